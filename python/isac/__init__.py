# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind array calibration and target detection for GNU Radio.

Blocks have lower-case names, as elsewhere in GNU Radio. `calibrate`, `detect` and
`Simulator` do the same work on plain arrays.
"""

import importlib
from typing import TYPE_CHECKING

from . import arrays, companion
from .blocks.adapters import status_value, to_json, to_pdu
from .blocks.capture_sink import capture_sink
from .blocks.capture_source import capture_source
from .blocks.console import console
from .blocks.display import display
from .blocks.failure import FlowgraphError, run
from .blocks.learner import em_learner, gradient_learner
from .blocks.radar import radar
from .blocks.radio_device import radio_device
from .blocks.sample_sink import sample_sink
from .blocks.self_calibrating_detector import self_calibrating_detector
from .blocks.street import street
from .blocks.tracker import tracker
from .calibration import Calibration, load_kappa
from .captures import Capture, capture_parameters, load_waveform, open_capture
from .captures.sample_recorder import SampleRecorder
from .detections import read_detections
from .device import Piece, Transceiver, sounding_loop
from .frames import Frames
from .layout import Layout, find_layout
from .learning import EmLearner, Known, make_learner
from .metrics import loss_db, match
from .native import (
    DETECTION,
    SPEED_OF_LIGHT,
    TRUTH,
    InputError,
    demodulator,
    detection_sink,
    detector,
    draw_kappa,
    frame_aligner,
    frame_source,
    impairment,
    kernel,
    modulator,
    noise,
    parameters,
    payload_source,
    radio,
    random_targets,
    scene,
    stream_impairment,
    stream_scene,
)
from .native import version as __version__
from .optional import need as _need
from .processing import angle_range_map, calibrate, detect
from .sensing import Radar, RadarSettings, track_capture, track_signals
from .simulation import Faults, RadioSimulator, Simulator, make_waveform, standard_signal
from .tracking import TRACK, Scan, Signal, Tracker, read_signals, read_tracks, track
from .views.micro_doppler import micro_doppler
from .views.notebook import plot_calibration, plot_map, plot_micro_doppler

if TYPE_CHECKING:
    from . import paper as paper
else:

    def __getattr__(name: str) -> object:
        """`isac.paper` waits for its first use, as PyTorch takes seconds to import."""
        if name != "paper":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _need("torch", "isac.paper")
        return importlib.import_module(".paper", __name__)


__all__ = [
    "DETECTION",
    "SPEED_OF_LIGHT",
    "TRACK",
    "TRUTH",
    "Calibration",
    "Capture",
    "EmLearner",
    "Faults",
    "FlowgraphError",
    "Frames",
    "InputError",
    "Known",
    "Layout",
    "Piece",
    "Radar",
    "RadarSettings",
    "RadioSimulator",
    "SampleRecorder",
    "Scan",
    "Signal",
    "Simulator",
    "Tracker",
    "Transceiver",
    "__version__",
    "angle_range_map",
    "arrays",
    "calibrate",
    "capture_parameters",
    "capture_sink",
    "capture_source",
    "companion",
    "console",
    "demodulator",
    "detect",
    "detection_sink",
    "detector",
    "display",
    "draw_kappa",
    "em_learner",
    "find_layout",
    "frame_aligner",
    "frame_source",
    "gradient_learner",
    "impairment",
    "kernel",
    "load_kappa",
    "load_waveform",
    "loss_db",
    "make_learner",
    "make_waveform",
    "match",
    "micro_doppler",
    "modulator",
    "noise",
    "open_capture",
    "parameters",
    "payload_source",
    "plot_calibration",
    "plot_map",
    "plot_micro_doppler",
    "radar",
    "radio",
    "radio_device",
    "random_targets",
    "read_detections",
    "read_signals",
    "read_tracks",
    "run",
    "sample_sink",
    "scene",
    "self_calibrating_detector",
    "sounding_loop",
    "standard_signal",
    "status_value",
    "stream_impairment",
    "stream_scene",
    "street",
    "to_json",
    "to_pdu",
    "track",
    "track_capture",
    "track_signals",
    "tracker",
]
