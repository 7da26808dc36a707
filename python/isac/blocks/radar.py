# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole radar as one block."""

import os
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..calibration import Calibration
from ..captures.reception import reception_facts
from ..files import PathLike, check_writable
from ..frames import Frames, PassbandDoubt
from ..layout import Layout, mean_prefix_of
from ..native import Complex, InputError, Parameters, demodulator, kernel, tuning
from ..sensing import Dwell, Radar, RadarSettings
from ..sensing.recordings import summary_of
from ..sharing import Sharing, find_sharing, heard_together
from ..tracking import SignalWriter, TrackWriter
from ..views.summary import as_lines
from .base import python_block
from .failure import guarded
from .learner_status import StatusReporter
from .scan_messages import scan_message, signals_message, tracks_message, view_message
from .streams import CARRIER, DIRECT_PATH, frame_ports

_TIME, _DOUBT, _BREAK = map(pmt.intern, ("rx_time", "passband_doubt", "break"))
_TRACKS, _SCANS, _VIEWS, _SIGNALS = map(pmt.intern, ("tracks", "scans", "views", "signals"))
# A call of a Python block costs as much as the search of some 30 frames, so it lets frames gather.
_FEW_FRAMES, _GATHERING_S = 128, 0.004
_VIEW_INTERVAL_S = 0.1  # a view costs as much as a search, and no console draws more often


class _dwell_processor(python_block):
    """Inputs: Y, x and the slopes. It runs a `Radar`, and sends and stores what that finds."""

    def __init__(
        self,
        radar: Radar,
        settings: RadarSettings,
        tracks_path: PathLike | None,
        detections_path: PathLike | None,
        save: PathLike | None,
        signals_path: PathLike | None,
    ) -> None:
        super().__init__([*frame_ports(radar.params), frame_ports(radar.params)[0]])
        self._radar, self._save = radar, save and check_writable(save)
        self._tracks = TrackWriter(tracks_path) if tracks_path else None
        self._rows = (
            kernel.detection_writer(os.fsencode(detections_path)) if detections_path else None
        )
        if self._rows:
            self._rows.expect(radar.params, radar.grid.dwell_frames)
        carrier_hz = radar.params.carrier_hz or 0
        self._signals = SignalWriter(signals_path, carrier_hz) if signals_path else None
        self._status = StatusReporter(settings.anchor)
        self._tuning = tuning()
        self._view_due_s = 0.0
        self._doubt: PassbandDoubt | None = None
        self._direct_path: Complex | None = None
        for port in (_TRACKS, _SCANS, _VIEWS, _SIGNALS, pmt.intern("status")):
            self.message_port_register_out(port)

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        params, count = self._radar.params, len(inputs[0])
        shape = (count, params.elements, params.subcarriers)
        y, x, slopes = inputs[0].reshape(shape), inputs[1], inputs[2].reshape(shape)
        frames = Frames(y, x, np.array([params.sector_deg], float), slopes=slopes)
        first, done, time_s = self.nitems_read(0), 0, None
        tags = [tag for port in (0, 1) for tag in self.get_tags_in_window(port, 0, count)]
        for tag in sorted(tags, key=lambda tag: tag.offset):
            if tag.offset - first > done:
                self._process(frames[done : tag.offset - first], time_s)
                done, time_s = tag.offset - first, None
            if pmt.eq(tag.key, _TIME):
                time_s = sum(pmt.to_python(tag.value))
            elif pmt.eq(tag.key, CARRIER):
                self._follow_carrier(tag)
            elif pmt.eq(tag.key, _BREAK):
                self._process(replace(frames[:0], after_break=True), None)
            elif pmt.eq(tag.key, _DOUBT):
                self._doubt = PassbandDoubt(*pmt.f64vector_elements(tag.value))
            elif pmt.eq(tag.key, DIRECT_PATH):
                self._direct_path = np.array(pmt.c32vector_elements(tag.value), np.complex64)
        self._process(frames[done:], time_s)
        if count < min(_FEW_FRAMES, params.buffer_frames // 8):
            time.sleep(_GATHERING_S)
        return count

    def _follow_carrier(self, tag: Any) -> None:
        retuned, warning = self._tuning.follow(tag.value, tag.offset, self._radar.params)
        carrier_hz = self._tuning.applied_to(self._radar.params).carrier_hz
        if carrier_hz and (retuned or carrier_hz != self._radar.params.carrier_hz):
            self._radar.retune(carrier_hz, keep_kappa=not retuned)
        if warning:
            self.warn(warning + "; learning starts again" * retuned)

    def _process(self, frames: Frames, time_s: float | None) -> None:
        if time.monotonic() >= self._view_due_s and pmt.is_pair(self.message_subscribers(_VIEWS)):
            self._radar.request_view()
        frames = replace(frames, passband_doubt=self._doubt, direct_path=self._direct_path)
        for dwell in self._radar.process(frames, time_s):
            self._give_out(dwell)
        learner = self._radar.learner
        if self._status.is_out_of_date(learner.revision, frozen=False):
            self._status.send(self, learner.calibration(), learner.revision, frozen=False)

    def _give_out(self, dwell: Dwell) -> None:
        if self._tracks:
            self._tracks.write(dwell.tracks)
        if self._rows:
            self._rows.write(dwell.scan.detections)
        if pmt.is_pair(self.message_subscribers(_SCANS)):
            self.message_port_pub(_SCANS, scan_message(dwell.scan))
        if pmt.is_pair(self.message_subscribers(_TRACKS)):
            self.message_port_pub(_TRACKS, tracks_message(dwell.scan, dwell.tracks))
        if self._signals:
            self._signals.write(self._radar.signals(dwell))
        if pmt.is_pair(self.message_subscribers(_SIGNALS)):
            pieces = self._radar.signals(dwell)
            self.message_port_pub(_SIGNALS, signals_message(dwell.scan, pieces, self._radar.params))
        if dwell.view is not None:
            self.message_port_pub(_VIEWS, view_message(dwell.view, dwell.scan))
            self._view_due_s = time.monotonic() + _VIEW_INTERVAL_S

    @guarded
    def stop(self) -> bool:
        """Called by the scheduler at the end. It puts the files in place."""
        if self.flowgraph_failed():
            return True
        for dwell in self._radar.finish():
            self._give_out(dwell)
        for writer in (self._tracks, self._rows, self._signals):
            if writer:
                writer.commit()
        if self._save and (learned := self._radar.learner.calibration()).learned:
            learned.save(self._save)
        for note in self._radar.warnings():
            self.warn(note)
        return True


def _study(
    params: Parameters, waveform: ArrayLike, mean_prefix: float | None
) -> tuple[Parameters, Complex, float | None, Sharing]:
    """Transmitters that send one stream count as one, which leaves the receivers as the array."""
    loops = np.atleast_2d(np.asarray(waveform, np.complex64))
    if loops.ndim != 2 or len(loops) != params.transmitters:
        raise InputError(
            f"the waveform must have a row for each of {params.transmitters} transmitter(s), not "
            f"the shape {list(np.shape(waveform))}"
        )
    together, size, prefix = (
        heard_together(loops),
        params.subcarriers,
        params.symbol_length - params.subcarriers,
    )
    if mean_prefix is None:
        mean_prefix = mean_prefix_of(together, size, prefix)
    sharing = find_sharing(loops, Layout(size, prefix, mean_prefix), whole=True)
    if sharing.streams > 1:
        return params, loops, mean_prefix, sharing
    places = params.element_positions_m
    if places is not None:
        places = places[: params.receivers] if params.receivers > 1 else None
    alone = params.replace(elements=params.receivers, transmitters=1, element_positions_m=places)
    return alone, together, mean_prefix, sharing


class radar(gr.hier_block2):
    """The whole radar: it locks to the samples, calibrates, finds movers and follows them.

    It has an input for each receive channel's samples. Without a `waveform`, one more input for
    each transmitter takes what that sent. It follows the tags `rx_time`, `rx_freq` and `rx_rate` on
    the first input. Times follow from the samples, so the parameters' frame interval is unused.

    Its message ports are all outputs, and have the names of the `console`'s inputs:

    - `tracks` gives the confirmed tracks after each dwell, as `tracker` does.
    - `scans` gives each dwell's detections, and `views` its maps, as `detector` does.
    - `learner` gives the calibration's status, and `receiver` that of the `demodulator`.
    - `signals` gives each dwell's piece of the tracks' signals. It is a dictionary of `frame`,
      `time_s`, `interval_s`, `carrier_hz` and `signals`, which is a vector with a dictionary of
      `track` and `signal` for each track. `Signal` describes those values.

    Args:
        params: The array, the waveform with its shortest prefix, the carrier and the region to
            search.
        waveform: The samples of the transmitter's loop, as `[M, samples]` for several, or None.
        delay: The samples that are received before an echo from zero range begins. With None, the
            direct path is taken as zero range.
        mean_prefix: In samples, if some prefixes are longer than that of `params`, as in LTE and
            5G NR. It is found from a `waveform`.
        tracks_path: A CSV file for the tracks. The files are written when the flowgraph stops,
            unless a block failed.
        detections_path: A CSV file for the detections.
        save: A file for the calibration.
        signals_path: A `.npz` file for the tracks' signals, which `read_signals` reads.
        turn_symbols: If several transmitters take turns, the symbols after which each has had its
            turn. It is found from a `waveform`.
        **settings: The fields of `RadarSettings`.

    Attributes:
        demodulator: The `demodulator` inside.
        engine: The `Radar` inside.
    """

    def __init__(
        self,
        params: Parameters,
        waveform: ArrayLike | None = None,
        delay: float | None = None,
        *,
        mean_prefix: float | None = None,
        tracks_path: PathLike | None = None,
        detections_path: PathLike | None = None,
        save: PathLike | None = None,
        signals_path: PathLike | None = None,
        turn_symbols: int | None = None,
        **settings: Any,
    ) -> None:
        inputs = params.receivers + params.transmitters * (waveform is None)
        streams = gr.io_signature(inputs, inputs, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "radar", streams, gr.io_signature(0, 0, 0))
        chosen = RadarSettings(**settings)
        notes: list[str] = []
        if waveform is not None:
            params, waveform, mean_prefix, sharing = _study(params, waveform, mean_prefix)
            notes, turn_symbols = sharing.notes(), turn_symbols or sharing.turn_symbols
        framing: dict[str, Any] = chosen.framing() | {
            "mean_prefix": mean_prefix,
            "turn_symbols": turn_symbols,
        }
        self.engine = Radar(params, kernel.frame_grid(params, **framing), chosen)
        self.demodulator = demodulator(params, waveform, delay, **framing)
        self._delay_given = delay is not None
        self._processor = _dwell_processor(
            self.engine, chosen, tracks_path, detections_path, save, signals_path
        )
        for note in notes:
            self._processor.warn(note)
        for port in range(inputs):
            self.connect((self, port), (self.demodulator, port))
        for port in range(3):
            self.connect((self.demodulator, port), (self._processor, port))
        sources = {"learner": (self._processor, "status"), "receiver": (self.demodulator, "status")}
        for name in ("tracks", "scans", "views", "learner", "receiver", "signals"):
            self.message_port_register_hier_out(name)
            self.msg_connect(*sources.get(name, (self._processor, name)), self, name)

    def calibration(self) -> Calibration:
        """Gives the present estimate. Call it while the flowgraph is not running.

        Returns:
            κ̂ as `[N]`, and how far it can be trusted.
        """
        return self.engine.learner.calibration()

    def summary(self) -> str:
        """Tells what was found in the signal, what can be seen, and what has been.

        Returns:
            The lines that `gr_isac track` prints.
        """
        seen = self.demodulator.report()
        reception = reception_facts(seen, delay_given=self._delay_given) if seen.frames else {}
        return as_lines(summary_of(self.engine, reception))
