# SPDX-License-Identifier: GPL-3.0-or-later
"""The two learner blocks, which differ only in their learner."""

import threading
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..calibration import Calibration, load_for
from ..files import PathLike, check_writable
from ..frames import Frames
from ..learning import make_learner
from ..learning.check import STALE, CalibrationCheck
from ..learning.learner import CouplingChanges
from ..native import Complex, InputError, Pair, Parameters, kernel, tuning
from ..views.summary import coupling_note, misfit_note
from .base import python_block
from .buttons import as_command
from .failure import guarded
from .streams import CARRIER, FrameReader, frame_ports, kappa_port

CONTROL = pmt.intern("control")
STATUS = pmt.intern("status")
COUPLING = pmt.intern("coupling")
_ROUTINE_STATUS_S = 0.05  # a message costs more than learning from many frames
_ANCHOR_PATIENCE = 256  # frames with an echo: twice what the first fit takes


def status_message(calibration: Calibration, frozen: bool = False) -> Any:
    """A dictionary of the calibration's fields; those that are not known are left out."""
    fields = vars(calibration) | {
        "dead_channels": np.array(calibration.dead_channels, np.int32),
        "channel_order": np.array(calibration.channel_order, np.int32),
        "slope_note": calibration.slope_note,
        "frozen": frozen,
    }
    for key in ("coupling", "element_positions_m"):  # by rows
        if (rows := getattr(calibration, key)) is not None:
            fields[key] = np.ravel(rows)
    return pmt.to_pmt({key: value for key, value in fields.items() if value is not None})


class _learner_block(python_block):
    """Inputs: Y and x. Output: κ̂ for each frame, learned from earlier frames only.

    The tag "coupling" on the output is the coupling that goes with κ̂ from that frame on.
    """

    def __init__(
        self,
        params: Parameters,
        method: str,
        learning: bool,
        load: PathLike | None,
        save: PathLike | None,
        **options: Any,
    ) -> None:
        super().__init__(frame_ports(params), [kappa_port(params)])
        self._learner: Any = make_learner(params, method, **options)
        self._reader = FrameReader(params)
        self._learning = learning
        self._save_path = check_writable(save) if save else None
        self._tuning = tuning()
        self._retuned = False  # and not started again yet, as learning is frozen
        self._frames = 0
        self._lock = threading.RLock()
        self._told = -1
        self._tagged: Complex = np.empty(0, np.complex64)  # the coupling, by rows
        self._news = ("", "", 0, False)
        self._check: CalibrationCheck | None = None  # while frozen
        self._missing_anchor: Pair | None = options["anchor"]  # until that is said
        self._anchor_due = _ANCHOR_PATIENCE
        self._quiet_until = 0.0
        if load:
            self.load(load)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, 2 * params.buffer_frames)
        self.message_port_register_out(STATUS)
        self.message_port_register_in(CONTROL)
        self.set_msg_handler(CONTROL, self._obey)

    def set_learning(self, learning: bool) -> None:
        """False freezes κ̂."""
        self._learning = bool(learning)

    def set_anchor(self, anchor: Pair | None) -> None:
        with self._lock:
            self._learner.set_anchor(anchor)
            self._missing_anchor = anchor
            self._anchor_due = self._learner.calibration().frames_used + _ANCHOR_PATIENCE

    def set_known_angle(self, angle_deg: float | None) -> None:
        """From now on each frame's strongest echo comes from this angle; None ends that."""
        with self._lock:
            self._learner.set_known_angle(angle_deg)

    def set_parameters(self, params: Parameters) -> None:
        with self._lock:
            self._learner.set_parameters(self._tuning.applied_to(params))
            self._reader.params = params

    def reset(self) -> None:
        with self._lock:
            self._start_again(None)

    def load(self, path: PathLike) -> None:
        guess = load_for(path, self._tuning.applied_to(self._reader.params))
        with self._lock:
            self._start_again(guess)

    def save(self, path: PathLike) -> None:
        self.calibration().save(path)

    def calibration(self) -> Calibration:
        with self._lock:
            calibration: Calibration = self._learner.calibration()
            if self._check and self._check.refuted:
                return replace(calibration, state="changed")
        return calibration

    @guarded
    def work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        with self._lock:
            frames = self._reader.read(self, *inputs)
            first, done = self.nitems_read(0), 0
            for tag in self.get_tags_in_range(0, first, first + len(frames), CARRIER):
                before = slice(done, done := tag.offset - first)
                self._learn(frames[before], outputs[0][before], before.start)
                self._follow(tag.value)
            self._learn(frames[done:], outputs[0][done:], done)
        return len(frames)

    @guarded
    def stop(self) -> bool:
        with self._lock:
            if self._learning:
                self._learner.finish()
            result = self.calibration()
            self._miss_anchor(result, patience=1)
            if result.known_angles_needed:
                self.warn(coupling_note(result))
        if self._save_path and not self.flowgraph_failed():
            if result.learned:
                result.save(self._save_path)
            else:
                self.warn(f"{self._save_path} is not written: there were too few echoes")
        return True

    def _learn(self, frames: Frames, kappas: Complex, offset: int) -> None:
        if len(frames) == 0:
            return
        if self._retuned and self._learning:
            self._start_again(None)
            self._tell()
        if self._learning:
            kappas[:] = self._estimates(frames, offset)
            self._tag_couplings(self._learner.coupling_changes(), offset)
        else:
            frozen = self.calibration()
            kappas[:] = frozen.kappa
            self._tag_couplings([(0, frozen.coupling)], offset)
        self._frames += len(frames)
        self._keep_checking(frames)
        if self._learner.revision != self._told or self._news[3] == self._learning:
            self._tell()

    def _estimates(self, frames: Frames, offset: int) -> Complex:
        """κ̂ before each of `frames`, which begin so far into this call's items."""
        kappas: Complex = self._learner.learn(frames)
        return kappas

    def _tag_couplings(self, changes: CouplingChanges, offset: int) -> None:
        for frame, coupling in changes:
            values = np.ravel([] if coupling is None else coupling).astype(np.complex64)
            if not np.array_equal(values, self._tagged):
                self._tagged = values
                tag = pmt.init_c32vector(len(values), values.tolist())
                self.add_item_tag(0, self.nitems_written(0) + offset + frame, COUPLING, tag)

    def _keep_checking(self, frames: Frames) -> None:
        if self._learning:
            self._check = None
            return
        if self._check is None:
            frozen = self.calibration()
            if frozen.loss_db is None and frozen.slope_source == "none":
                return  # nothing was learned or loaded
            self._check = CalibrationCheck(self._tuning.applied_to(self._reader.params), frozen)
        if not self._check.refuted:
            self._check.observe(frames)
            if self._check.refuted:
                self.warn(f"learning is frozen, and {STALE}")
                self._tell()

    def _miss_anchor(self, result: Calibration, patience: int) -> None:
        if (
            self._missing_anchor
            and self._learning
            and result.learned
            and result.frames_used >= patience
        ):
            if result.slope_source != "anchor":
                range_m = self._missing_anchor[0]
                self.warn(f"no steady echo was found at the anchor's range of {range_m:g} m")
            self._missing_anchor = None

    def _follow(self, carrier: Any) -> None:
        """A retune changes every channel's phase, so what was learned no longer holds."""
        before = self._tuning.applied_to(self._reader.params)
        retuned, warning = self._tuning.follow(carrier, self._frames, self._reader.params)
        if retuned:
            self._retuned = True
            warning += (
                "; learning starts again"
                if self._learning
                else "; the frozen calibration no longer fits, and is learned again once unfrozen"
            )
        elif (tuned := self._tuning.applied_to(before)).carrier_hz != before.carrier_hz:
            self._learner.set_parameters(tuned)
        if warning:
            self.warn(warning)

    def _start_again(self, guess: Calibration | None) -> None:
        if self._retuned:
            self._learner.set_parameters(self._tuning.applied_to(self._reader.params))
        self._learner.reset(guess)
        self._check = None
        self._retuned = False
        self._quiet_until = 0.0

    def _tell(self) -> None:
        result = self.calibration()
        news = (result.state, result.slope_source, result.changes, not self._learning)
        if news == self._news and time.monotonic() < self._quiet_until:
            return
        self._miss_anchor(result, self._anchor_due)
        if result.state == "misfit" and self._news[0] != "misfit":
            self.warn(misfit_note(result))
        if result.changes > self._news[2]:
            self.warn(f"the array changed before frame {result.frames}; learning it again")
            if result.state != "changed":  # it was all over within one call
                self.message_port_pub(STATUS, status_message(replace(result, state="changed")))
        self.message_port_pub(STATUS, status_message(result, not self._learning))
        self._told, self._news = self._learner.revision, news
        self._quiet_until = time.monotonic() + _ROUTINE_STATUS_S

    def _obey(self, message: Any) -> None:
        try:
            command = as_command(pmt.to_python(message))
            if command in ("freeze", "learn"):
                self.set_learning(command == "learn")
            elif command == "reset":
                self.reset()
            elif isinstance(command, tuple) and command[0] in ("save", "load"):
                getattr(self, command[0])(command[1])
            elif command == "unknown":
                self.set_known_angle(None)
            elif isinstance(command, tuple) and command[0] == "known":
                self.set_known_angle(float(command[1]))
            else:
                raise InputError(
                    "use freeze, learn, reset, (save . FILE), (load . FILE), (known . DEGREES) "
                    "or unknown"
                )
        except Exception as error:  # it would otherwise silence the port for good
            self.warn(f"the command {pmt.write_string(message)} failed: {error}")


class em_learner(_learner_block):
    """Learns κ̂ by expectation-maximisation. `memory` is in frames that hold an echo."""

    def __init__(
        self,
        params: Parameters,
        *,
        memory: float = kernel.DEFAULT_MEMORY,
        anchor: Pair | None = None,
        learning: bool = True,
        load: PathLike | None = None,
        save: PathLike | None = None,
        integrate: int | None = None,
        coupling: bool = False,
    ) -> None:
        super().__init__(
            params,
            "em",
            learning,
            load,
            save,
            memory=memory,
            anchor=anchor,
            integrate=integrate,
            coupling=coupling,
        )
        self._projections: Any = None

    def work_for(self, detector: Any, integrate: int = 1) -> None:
        """Shares work with the detector block that it feeds, which gets the same frames."""
        self._projections = kernel.projection_queue()
        detector.use_projections(self._projections)
        with self._lock:
            self._learner.set_run_length(integrate)

    def start(self) -> bool:
        if self._projections is not None:
            self._projections.clear()
        return super().start()

    def _estimates(self, frames: Frames, offset: int) -> Complex:
        first = self.nitems_written(0) + offset
        kappas: Complex = self._learner.learn_for(frames, self._projections, first)
        return kappas

    def set_memory(self, memory: float) -> None:
        with self._lock:
            self._learner.set_memory(memory)


class gradient_learner(_learner_block):
    """Learns κ̂ by the paper's Algorithm 1, with the loss "max" or "reconstruction"."""

    def __init__(
        self,
        params: Parameters,
        *,
        loss: str = "max",
        learning_rate: float = 0.01,
        batch: int = 64,
        max_targets: int = 4,
        anchor: Pair | None = None,
        learning: bool = True,
        load: PathLike | None = None,
        save: PathLike | None = None,
        integrate: int | None = None,
        coupling: bool = False,
    ) -> None:
        if loss not in ("max", "reconstruction"):
            raise InputError(f'the loss must be "max" or "reconstruction", not {loss!r}')
        super().__init__(
            params,
            loss,
            learning,
            load,
            save,
            learning_rate=learning_rate,
            batch=batch,
            max_targets=max_targets,
            anchor=anchor,
            integrate=integrate,
            coupling=coupling,
        )

    def set_learning_rate(self, learning_rate: float) -> None:
        with self._lock:
            self._learner.set_learning_rate(learning_rate)
