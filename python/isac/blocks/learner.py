# SPDX-License-Identifier: GPL-3.0-or-later
"""The two learner blocks, which differ only in their learner."""

import threading
from dataclasses import replace
from typing import TYPE_CHECKING, Any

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
from .base import python_block
from .buttons import as_command
from .failure import guarded
from .learner_status import STATUS as STATUS
from .learner_status import StatusReporter
from .learner_status import status_message as status_message
from .streams import CARRIER, FrameReader, frame_ports, kappa_port

if TYPE_CHECKING:
    from ..paper import Loss

CONTROL = pmt.intern("control")
COUPLING = pmt.intern("coupling")
MISFIT = pmt.intern("misfit_db")
INTERVAL = pmt.intern("frame_interval")


class _learner_block(python_block):
    """The ports, commands and files of a learner block. `em_learner` describes them."""

    def __init__(
        self,
        params: Parameters,
        method: "str | Loss",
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
        self._tagged_coupling: Complex = np.empty(0, np.complex64)  # by rows
        self._tagged_misfit_db = 0.0
        self._interval_s: float | None = None  # from a tag
        self._check: CalibrationCheck | None = None  # while frozen
        self._status = StatusReporter(options["anchor"])
        if load:
            self.load(load)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # κ̂ is small, so its buffer should not be the one that holds the frames up.
        self.set_min_output_buffer(0, 2 * params.buffer_frames)
        self.message_port_register_out(STATUS)
        self.message_port_register_in(CONTROL)
        self.set_msg_handler(CONTROL, self._on_control)

    def set_learning(self, learning: bool) -> None:
        """Freezes or unfreezes κ̂.

        Args:
            learning: False holds κ̂ as it is, and True goes on learning.
        """
        self._learning = bool(learning)

    def set_anchor(self, anchor: Pair | None) -> None:
        """Sets the reflector that fixes the phase slope.

        Args:
            anchor: Its range in metres and its angle in degrees, or None for no anchor.
        """
        with self._lock:
            self._learner.set_anchor(anchor)
            self._status.expect_anchor(anchor, self._learner.calibration().frames_used)

    def set_known_angle(self, angle_deg: float | None) -> None:
        """Says where the strongest echo of each frame comes from, until further notice.

        Args:
            angle_deg: Its azimuth in degrees, which fixes the phase slope. None says that it is
                no longer known.
        """
        with self._lock:
            self._learner.set_known_angle(angle_deg)

    def set_parameters(self, params: Parameters) -> None:
        """Changes the range window, the sector or the carrier while running.

        Args:
            params: The new parameters, with the same N and S.
        """
        with self._lock:
            if self._interval_s:
                params = params.replace(frame_interval_s=self._interval_s)
            self._learner.set_parameters(self._tuning.applied_to(params))
            self._reader.params = params

    def reset(self) -> None:
        """Forgets all that was learned or loaded, and starts again from κ̂ = 1."""
        with self._lock:
            self._start_again(None)

    def load(self, path: PathLike) -> None:
        """Starts again from a stored calibration.

        Args:
            path: A calibration file for this array, or a `.npy` file that holds κ as `[N]`.
        """
        guess = load_for(path, self._tuning.applied_to(self._reader.params))
        with self._lock:
            self._start_again(guess)

    def save(self, path: PathLike) -> None:
        """Writes the present calibration.

        Args:
            path: The JSON file. An existing one is replaced only once the new one is complete.
        """
        self.calibration().save(path)

    def calibration(self) -> Calibration:
        """Gives the present estimate.

        Returns:
            κ̂ as `[N]`, and how far it can be trusted. The state is "changed" if a frozen κ̂ no
            longer fits the echoes.
        """
        with self._lock:
            calibration: Calibration = self._learner.calibration()
            if self._check and self._check.refuted:
                return replace(calibration, state="changed")
        return calibration

    @guarded
    def work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        with self._lock:
            for tag in self.get_tags_in_window(1, 0, len(inputs[1]), INTERVAL):
                self._interval_s = pmt.to_double(tag.value)
                self.set_parameters(self._reader.params)
            frames = self._reader.read(self, *inputs)
            first, done = self.nitems_read(0), 0
            for tag in self.get_tags_in_range(0, first, first + len(frames), CARRIER):
                before = slice(done, done := tag.offset - first)
                self._learn(frames[before], outputs[0][before], before.start)
                self._follow_carrier(tag.value)
            self._learn(frames[done:], outputs[0][done:], done)
        return len(frames)

    @guarded
    def stop(self) -> bool:
        """Called by the scheduler at the end. It finishes learning, and writes the file `save`."""
        with self._lock:
            if self._learning:
                self._learner.finish()
            result = self.calibration()
            self._status.conclude(self, result, frozen=not self._learning)
        if self._save_path and not self.flowgraph_failed():
            if result.learned:
                result.save(self._save_path)
            else:
                self.warn(f"{self._save_path} is not written: there were too few echoes")
        return True

    def _learn(self, frames: Frames, kappas: Complex, offset: int) -> None:
        """Fills `kappas` for `frames`, which begin `offset` items into this call of `work`."""
        if len(frames) == 0:
            return
        if self._retuned and self._learning:
            self._start_again(None)
            self._send_status()
        if self._learning:
            kappas[:] = self._estimates(frames, offset)
            self._tag_couplings(self._learner.coupling_changes(), offset)
            self._tag_misfits(self._learner.misfit_changes(), offset)
        else:
            frozen = self.calibration()
            kappas[:] = frozen.kappa
            self._tag_couplings([(0, frozen.coupling)], offset)
            self._tag_misfits([(0, frozen.misfit_db or 0)], offset)
        self._frames += len(frames)
        self._check_if_frozen(frames)
        if self._status.is_out_of_date(self._learner.revision, frozen=not self._learning):
            self._send_status()

    def _estimates(self, frames: Frames, offset: int) -> Complex:
        """Learns, and returns κ̂ before each of `frames`. `offset` is as for `_learn`."""
        kappas: Complex = self._learner.learn(frames)
        return kappas

    def _tag_couplings(self, changes: CouplingChanges, offset: int) -> None:
        for frame, coupling in changes:
            values = np.ravel([] if coupling is None else coupling).astype(np.complex64)
            if not np.array_equal(values, self._tagged_coupling):
                self._tagged_coupling = values
                tag = pmt.init_c32vector(len(values), values.tolist())
                self.add_item_tag(0, self.nitems_written(0) + offset + frame, COUPLING, tag)

    def _tag_misfits(self, changes: list[tuple[int, float]], offset: int) -> None:
        for frame, misfit_db in changes:
            if misfit_db != self._tagged_misfit_db:
                self._tagged_misfit_db = misfit_db
                item = self.nitems_written(0) + offset + frame
                self.add_item_tag(0, item, MISFIT, pmt.from_double(misfit_db))

    def _check_if_frozen(self, frames: Frames) -> None:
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
                self._send_status()

    def _follow_carrier(self, carrier: Any) -> None:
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
        self._status.send_next_at_once()

    def _send_status(self) -> None:
        self._status.send(self, self.calibration(), self._learner.revision, not self._learning)

    def _on_control(self, message: Any) -> None:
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
        except Exception as error:  # GNU Radio would otherwise drop all later messages
            self.warn(f"the command {pmt.write_string(message)} failed: {error}")


class em_learner(_learner_block):
    """Learns the channels' gains κ by expectation-maximisation, as `EmLearner` does.

    Inputs, with one item for each frame:

    - Y, complex `[N·S]`, element by element.
    - x, complex `[S]`.

    The output is κ̂ for each frame, complex `[N]`, learned from earlier frames only.

    Tags:

    - `sector` on Y, the least and the greatest azimuth in degrees, replaces the parameters' sector.
    - `rx_freq` on Y is the carrier in hertz. A retune starts the learning again.
    - `frame_interval` on x, in seconds, replaces that of the parameters.
    - `coupling` on the output is the C that goes with κ̂ from that frame on, as complex `[N·N]` by
      rows, or empty for none.
    - `misfit_db` on the output is the misfit that goes with κ̂ from that frame on.

    Message ports:

    - `control` takes the symbols `freeze`, `learn`, `reset` and `unknown`, and the pairs
      `(save . FILE)`, `(load . FILE)` and `(known . DEGREES)`.
    - `status` gives a dictionary with the attributes of `Calibration` that are known, and `frozen`.
      A change of state is sent at once, and other updates at most 20 times a second.

    Args:
        params: The array, the waveform, the sector and the range window.
        memory: The time constant with which old echoes fade, in frames that hold an echo.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope.
        learning: False freezes κ̂. A frozen κ̂ is still checked against the echoes.
        load: A calibration file to start from.
        save: A file for the calibration. It is written when the flowgraph stops, unless a block
            failed or there were too few echoes.
        integrate: The number of frames in a run in which movers are sought; 1 seeks none. By
            default it is chosen from the parameters.
        coupling: Whether to learn the coupling between the elements as well.
    """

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
        self._projections: kernel.projection_queue | None = None

    def work_for(self, detector: Any, integrate: int = 1) -> None:
        """Shares each frame's range profiles with a detector, so that they are computed once.

        Args:
            detector: The `detector` block that gets the same frames, and this block's κ̂.
            integrate: The number of frames in that detector's runs.
        """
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
        """Changes how fast old echoes fade.

        Args:
            memory: The time constant, in frames that hold an echo.
        """
        with self._lock:
            self._learner.set_memory(memory)


class gradient_learner(_learner_block):
    """Learns the channels' gains κ by the paper's Algorithm 1. It needs PyTorch.

    Adam minimises the mean over a batch of frames of one of two losses::

        max:             −Σ |aᴴ(θ̂; κ̂)·Y·(b(τ̂) ⊙ x)*|²
        reconstruction:  ‖Y − Σ γ̂·a(θ̂; κ̂)·(b(τ̂) ⊙ x)ᵀ‖

    The sums are over a frame's peaks (θ̂, τ̂), and Y is in units of the noise. The phase slope, the
    state and any coupling come from an EM learner that runs beside it.

    The inputs are Y as complex `[N·S]` and x as complex `[S]`, and the output is κ̂ as complex
    `[N]`, with one item for each frame. The tags and the message ports `control` and `status` are
    those of `em_learner`.

    Args:
        params: The array, the waveform, the sector and the range window.
        loss: "max", "reconstruction", or a function like the losses of `isac.paper`.
        learning_rate: The size of Adam's step, above 0 and at most 1.
        batch: The number of frames in a step.
        max_targets: The most peaks to take from a frame.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope.
        learning: False freezes κ̂. A frozen κ̂ is still checked against the echoes.
        load: A calibration file to start from.
        save: A file for the calibration. It is written when the flowgraph stops, unless a block
            failed or there were too few echoes.
        integrate: The number of frames in a run in which movers are sought; 1 seeks none. By
            default it is chosen from the parameters.
        coupling: Whether to learn the coupling between the elements as well.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        loss: "str | Loss" = "max",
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
        if loss not in ("max", "reconstruction") and not callable(loss):
            raise InputError(
                f'the loss must be "max", "reconstruction" or a function, not {loss!r}'
            )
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
        """Changes the size of Adam's step.

        Args:
            learning_rate: The size, above 0 and at most 1.
        """
        with self._lock:
            self._learner.set_learning_rate(learning_rate)
