# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar on a whole recording."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..bistatic import is_bistatic
from ..calibration import Calibration
from ..captures import Capture, open_capture
from ..files import PathLike
from ..frames import Frames
from ..native import DETECTION, InputError, Rows, kernel
from ..progress import progress_bar
from ..tracking import TRACK, Signal
from ..tracking.signals import joined
from ..views.summary import as_lines, calibration_facts
from .radar import Dwell, Radar
from .recorded import recorded_settings
from .settings import RadarSettings


class Tracked(NamedTuple):
    """What `track_capture` found. It prints as the summary that `gr_isac track` gives.

    Attributes:
        tracks: A structured array `[rows]` of `TRACK`, with each confirmed track at each dwell.
        detections: A structured array `[detections]` of `DETECTION`.
        calibration: What was learned by the end.
        facts: What was found in the signal, what can be seen and what was, in words.
        warnings: A sentence for each fault, and for what the user should act on.
    """

    tracks: Rows
    detections: Rows
    calibration: Calibration
    facts: dict[str, str]
    warnings: list[str]

    def __str__(self) -> str:
        return "\n".join([as_lines(self.facts), *(f"warning: {note}" for note in self.warnings)])


def radar_for(capture: Capture, settings: RadarSettings) -> Radar:
    """For a capture that was opened with the settings' `framing`."""
    grid = capture.grid
    assert grid is not None
    if capture.frames < grid.dwell_frames:
        raise InputError(
            f"the capture lasts {capture.frames * grid.interval_s:.3g} s, which is less than a "
            f"dwell of {grid.dwell_frames * grid.interval_s:.3g} s: give a shorter --dwell"
        )
    return Radar(capture.params, grid, settings)


def dwells_of(capture: Capture, batches: Iterable[Frames], radar: Radar) -> Iterator[Dwell]:
    """Plays the capture's `batches` to the end."""
    for number, batch in enumerate(batches):
        start_s = (capture.start_time_s or 0) + capture.first_frame_s()
        yield from radar.process(batch, start_s if number == 0 else None)
    yield from radar.finish()


def summary_of(radar: Radar, reception: dict[str, str]) -> dict[str, str]:
    """From the signal to the tracks. `reception` is what the receiver found."""
    *reach, tracks = radar.facts().items()
    learned = calibration_facts(radar.learner.calibration())
    state = ", ".join(
        words.format(learned[key])
        for key, words in (("state", "{}"), ("estimated loss", "with an estimated loss of {}"))
        if key in learned
    )
    calibration = {"calibration": state or "none", "angles": learned["angles"]}
    if kernel.monostatic_equivalent(radar.params).elements == 1:
        x = "half its path" if is_bistatic(radar.params) else "its range"
        calibration = {"angles": f"one channel gives no angles, so a track's x is {x}"}
    return reception | dict(reach) | calibration | dict([tracks])


def track_capture(
    paths: PathLike | Sequence[PathLike], settings: RadarSettings | None = None, **options: Any
) -> Tracked:
    """Runs the whole radar on a recording, as `gr_isac track` does.

    It locks to the signal, calibrates the array as it goes, finds what moves and follows it.

    Args:
        paths: One capture, several to play in a row, or a file for each channel.
        settings: What the radar is to see. The defaults suit cars and people together.
        **options: What the files do not say, as for `open_capture`. Raw samples need `waveform`,
            `sample_rate_hz` and `carrier_hz`. The fields of `RadarSettings` may be given here too.

    Returns:
        The tracks, the detections, the calibration and a summary.

    Raises:
        InputError: If the files cannot give a right result. It names the cause.
    """
    return _run(paths, settings, options, lambda *_: None)


def track_signals(
    paths: PathLike | Sequence[PathLike], settings: RadarSettings | None = None, **options: Any
) -> tuple[dict[int, Signal], Tracked]:
    """Runs `track_capture`, and also gives each track's signal, as `track --signals` does.

    A signal is the echo in the track's beam and range gate, less the clutter, in each frame from
    the track's confirmation on. Its phase shows movements far smaller than a wavelength, and
    `micro_doppler` makes its spectrogram.

    Args:
        paths: As for `track_capture`.
        settings: As for `track_capture`.
        **options: As for `track_capture`.

    Returns:
        The `Signal` of each track by its number, and what `track_capture` returns.

    Raises:
        InputError: If the files cannot give a right result. It names the cause.
    """
    pieces: dict[int, list[Signal]] = {}

    def keep(radar: Radar, dwell: Dwell) -> None:
        for track, piece in radar.signals(dwell).items():
            pieces.setdefault(track, []).append(piece)

    tracked = _run(paths, settings, options, keep)
    return {track: joined(each) for track, each in pieces.items()}, tracked


def _run(
    paths: PathLike | Sequence[PathLike],
    settings: RadarSettings | None,
    options: dict[str, Any],
    watch: Callable[[Radar, Dwell], None],
) -> Tracked:
    first = paths if isinstance(paths, str | os.PathLike) else next(iter(paths), "")
    given = vars(settings or RadarSettings(**recorded_settings(first)))
    settings = RadarSettings(**{name: options.pop(name, value) for name, value in given.items()})
    capture = open_capture(paths, **options, **settings.framing())
    radar = radar_for(capture, settings)
    tracks, found = [np.empty(0, TRACK)], [np.empty(0, DETECTION)]
    with progress_bar(capture.frames, "tracking") as bar:
        for dwell in dwells_of(capture, capture.batches(), radar):
            tracks.append(dwell.tracks)
            found.append(dwell.scan.detections)
            watch(radar, dwell)
            bar.update(len(dwell.frames))
    return Tracked(
        np.concatenate(tracks),
        np.concatenate(found),
        radar.learner.calibration(),
        summary_of(radar, capture.timing()),
        capture.warnings() + radar.warnings(),
    )
