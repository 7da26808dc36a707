# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated captures, made by the same kernels as the blocks use."""

from .faults import Faults
from .frames import Simulator
from .radio import RadioSimulator
from .standards import standard_signal
from .transmitter import make_waveform

__all__ = ["Faults", "RadioSimulator", "Simulator", "make_waveform", "standard_signal"]
