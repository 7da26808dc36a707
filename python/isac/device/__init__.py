# SPDX-License-Identifier: GPL-3.0-or-later
"""Real radios, through SoapySDR."""

from .transceiver import Piece, Transceiver
from .waveform import sounding_loop

__all__ = ["Piece", "Transceiver", "sounding_loop"]
