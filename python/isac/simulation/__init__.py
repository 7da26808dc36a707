# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated captures, made by the same kernels as the blocks use."""

from .faults import Faults
from .frames import Simulator
from .radio import RadioSimulator
from .transmitter import make_waveform

from .standards import standard_signal

__all__ = ["standard_signal", "Faults", "RadioSimulator", "Simulator", "make_waveform"]
