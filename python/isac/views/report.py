# SPDX-License-Identifier: GPL-3.0-or-later
"""One self-contained HTML page about a run."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import bistatic
from ..calibration import Calibration
from ..files import PathLike, write_text
from ..frames import Frames
from ..native import Parameters, Real, Rows, version
from ..processing import AngleRangeMap, angle_range_map
from ..tracking import Signal
from . import plots, scan_plots
from .listings import reflectors, track_summaries
from .micro_doppler import micro_doppler
from .summary import calibration_facts, parameter_facts

_WIDTH_INCHES = 10.8  # that of two panels
_MAP_GRID = (600, 600)  # about a point for each pixel of a panel
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2rem; border-bottom: 1px solid #d5dbe2 }
img { width: 100%; margin-top: .6rem } table { border-collapse: collapse }
th, td { padding: .15rem 1.5rem .15rem 0; text-align: left; vertical-align: top }
th { color: #566372; font-weight: 500; white-space: nowrap }
.numbers th, .numbers td { text-align: right; font-variant-numeric: tabular-nums }
.warning { background: #fff4dd; border-left: 4px solid #e69f00; padding: .4rem .8rem }
.quiet { color: #566372; margin-top: 0 }
"""


@dataclass(frozen=True)
class Report:
    """What a report shows. A section whose data is None or empty is left out."""

    title: str
    sources: Sequence[str]
    params: Parameters
    example: Frames | None  # its first frame is the one whose maps are shown
    calibration: Calibration | None
    detections: Rows
    detections_note: str
    warnings: Sequence[str]
    view: Any = None  # a `kernel.search_view` of a run, shown in place of `example`
    integrate: int = 1
    tracks: Rows | None = None
    learning: Real | None = None  # as `draw_learning` takes it
    reception: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    signals: Mapping[int, Signal] = field(default_factory=dict)  # by track

    def save(self, path: PathLike) -> None:
        parts = [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
            "img-src data:; style-src 'unsafe-inline'\">",
            f"<title>{escape(self.title)}</title><style>{_STYLE}</style>",
            f"<h1>{escape(self.title)}</h1>",
            f'<p class="quiet">{escape(", ".join(self.sources))} · gr-isac {version}</p>',
            *(f'<p class="warning">{escape(note)}</p>' for note in self.warnings),
            *self._tracks(),
            *self._signals(),
            *self._maps(),
            *self._movers(),
            *self._calibration(),
            *self._detections(),
            *_section("Receiver", self.reception),
            *_section("Capture", parameter_facts(self.params)),
            *_section("Settings", self.settings),
            "</html>\n",
        ]
        write_text(path, "\n".join(parts))

    def _maps(self) -> list[str]:
        if self.example is None or self.params.elements == 1:
            return []
        maps = {"Uncalibrated": angle_range_map(self.example, self.params, grid=_MAP_GRID)}
        if self.calibration:
            maps["Calibrated"] = angle_range_map(
                self.example, self.params, self.calibration, _MAP_GRID
            )
        canvas, panels = plots.figure(1, len(maps))
        plots.draw_maps(np.atleast_1d(panels), maps, up=bistatic.delay_axis(self.params))
        return ["<h2>The frame with the strongest echo</h2>", _picture(canvas, "angle-range maps")]

    def _movers(self) -> list[str]:
        if self.view is None:
            return []
        power, view = self.view.range_angle, self.view
        (left_deg, right_deg), (near_m, far_m) = view.sector_deg, view.range_m
        angles = np.linspace(left_deg, right_deg, power.shape[0], dtype=float)
        ranges = np.linspace(near_m, far_m, power.shape[1], dtype=float)
        canvas, panels = plots.figure(1, 2 if self.params.elements > 1 else 1)
        *left, right = np.atleast_1d(panels)
        if left:
            maps = {"Range and angle": AngleRangeMap(power, angles, ranges)}
            plots.draw_maps(left, maps, up=bistatic.delay_axis(self.params))
        seen = scan_plots.DopplerMap(view.range_doppler, view.range_m)
        scan_plots.draw_doppler_map(right, seen, self.params, "Range and Doppler")
        return ["<h2>The search with the strongest echo</h2>", _picture(canvas, "its maps")]

    def _tracks(self) -> list[str]:
        if self.tracks is None:
            return []
        if len(self.tracks) == 0:
            return ["<h2>Tracks</h2>", "<p>No track was confirmed.</p>"]
        canvas, (above, speeds) = plots.figure(1, 2)
        if self.params.elements > 1:
            scan_plots.draw_tracks(above, self.tracks, self.detections)
            plots.draw_transmitter(above, self.params)
        else:
            scan_plots.draw_ranges(above, self.tracks, self.params)
        scan_plots.draw_speeds(speeds, self.tracks)
        picture = _picture(canvas, "tracks from above, and their speeds")
        return ["<h2>Tracks</h2>", picture, _numbers(track_summaries(self.tracks))]

    def _signals(self) -> list[str]:
        if not self.signals:
            return []
        columns = min(len(self.signals), 2)
        canvas, panels = plots.figure(-(-len(self.signals) // columns), columns, 2.8)
        canvas.set_figwidth(_WIDTH_INCHES)
        panels = np.ravel(panels)
        start_s = min(signal.time_s[0] for signal in self.signals.values())
        if self.tracks is not None:
            start_s = self.tracks["time_s"].min(initial=start_s)
        for axes, (track, signal) in zip(panels, self.signals.items(), strict=False):
            scan_plots.draw_spectrogram(
                axes,
                micro_doppler(signal._replace(time_s=signal.time_s - start_s)),
                f"Track {track}",
                "seconds since the first track",
                bistatic.speed_axis(self.params),
            )
        for unused in panels[len(self.signals) :]:
            unused.remove()
        return ["<h2>Micro-Doppler</h2>", _picture(canvas, "each track's speeds over time")]

    def _calibration(self) -> list[str]:
        if self.calibration is None or self.params.elements == 1:
            return []
        curve = self.learning if self.learning is not None and len(self.learning) > 1 else None
        canvas, panels = plots.figure(1, 2 if curve is None else 3, 2.8)
        canvas.set_figwidth(_WIDTH_INCHES)
        plots.draw_kappa(panels[0], panels[1], self.calibration.kappa)
        if curve is not None:
            scan_plots.draw_learning(panels[2], curve)
        facts = calibration_facts(self.calibration).items()
        return [
            "<h2>Calibration</h2>",
            _facts(facts),
            _picture(canvas, "gain and phase of each element"),
        ]

    def _detections(self) -> list[str]:
        found = self.detections
        parts = ["<h2>Detections</h2>", f"<p>{escape(self.detections_note)}</p>"]
        if len(found) == 0:
            return parts
        moving = np.isfinite(found["doppler"]).any()
        placed = self.params.elements > 1
        canvas, panels = plots.figure(1, 1 + placed + int(moving))
        canvas.set_figwidth(_WIDTH_INCHES * (1.2 if moving and placed else 1))
        panels = np.atleast_1d(panels)
        plots.draw_detections(
            panels[0] if placed else None, panels[int(placed)], found, self.params
        )
        if moving:
            scan_plots.draw_movers(panels[-1], found, self.params)
        parts.append(_picture(canvas, "detections from above and over time"))
        if self.tracks is not None and len(self.tracks):  # whose table lists each mover once
            return parts
        return [
            *parts,
            "<p>The strongest echoes, each once, with the number of searches that found it:</p>",
            _numbers(reflectors(found, self.params, self.integrate)),
        ]


def _section(title: str, facts: Mapping[str, str]) -> list[str]:
    return [f"<h2>{title}</h2>", _facts(facts.items())] if facts else []


def _numbers(rows: Sequence[Mapping[str, str]]) -> str:
    lines = ["".join(f"<th>{name}" for name in rows[0])]
    lines += ["".join(f"<td>{cell}" for cell in row.values()) for row in rows]
    return '<table class="numbers">' + "".join(f"\n<tr>{line}" for line in lines) + "</table>"


def _facts(rows: Iterable[tuple[str, str]]) -> str:
    return (
        "<table>"
        + "".join(f"<tr><th>{escape(key)}<td>{escape(value)}" for key, value in rows)
        + "</table>"
    )


def _picture(canvas: Figure, description: str) -> str:
    image = io.BytesIO()
    canvas.savefig(image, format="png")
    encoded = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
