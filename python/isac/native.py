# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled part of the module, under one name for the rest of the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import isac_python as _compiled
from .call_errors import explain_wrong_calls
from .isac_python import kernel as kernel
from .stub_docstrings import copy_docstrings

explain_wrong_calls(_compiled)
copy_docstrings(_compiled, "__init__.pyi")
copy_docstrings(kernel, "kernel.pyi")

Complex: TypeAlias = NDArray[np.complex64]
Real: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[Any]  # structured, as DETECTION or TRUTH
Pair: TypeAlias = tuple[float, float]
Parameters: TypeAlias = _compiled.parameters

DETECTION = _compiled.DETECTION
SPEED_OF_LIGHT = _compiled.SPEED_OF_LIGHT
TRUTH = _compiled.TRUTH
InputError = _compiled.InputError
version = _compiled.version

check_sector = _compiled.check_sector
draw_kappa = _compiled.draw_kappa
parameters = _compiled.parameters
random_targets = _compiled.random_targets

count_owners = _compiled.count_owners
failure_count = _compiled.failure_count
failure_watch = _compiled.failure_watch
longest_queue = _compiled.longest_queue
report_failure = _compiled.report_failure
take_failures = _compiled.take_failures
tuning = _compiled.tuning

demodulator = _compiled.demodulator
detection_sink = _compiled.detection_sink
detector = _compiled.detector
frame_aligner = _compiled.frame_aligner
frame_source = _compiled.frame_source
impairment = _compiled.impairment
modulator = _compiled.modulator
noise = _compiled.noise
payload_source = _compiled.payload_source
radio = _compiled.radio
scene = _compiled.scene
stream_impairment = _compiled.stream_impairment
stream_scene = _compiled.stream_scene
