# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings in every supported form, behind one interface."""

from .capture import Capture
from .opening import capture_parameters, load_waveform, open_capture
from .options import Options

__all__ = ["Capture", "Options", "capture_parameters", "load_waveform", "open_capture"]
