# SPDX-License-Identifier: GPL-3.0-or-later
"""One self-contained HTML page about a run."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from matplotlib.figure import Figure

from ..calibration import Calibration
from ..files import PathLike, write_text
from ..frames import Frames
from ..native import Parameters, Rows, version
from ..processing import angle_range_map
from . import plots
from .summary import calibration_facts, parameter_facts

_LISTED_DETECTIONS = 20
_COLUMNS = {
    "frame": "d",
    "angle_deg": ".2f",
    "range_m": ".2f",
    "x_m": ".2f",
    "y_m": ".2f",
    "snr_db": ".1f",
    "doppler": ".4f",
    "velocity_mps": ".2f",
}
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
    title: str
    sources: Sequence[str]
    params: Parameters
    example: Frames | None  # its first frame is the one whose maps are shown
    calibration: Calibration | None
    detections: Rows
    detections_note: str
    warnings: Sequence[str]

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
            *self._maps(),
            *self._calibration(),
            *self._detections(),
            "<h2>Capture</h2>",
            _facts(parameter_facts(self.params).items()),
            "</html>\n",
        ]
        write_text(path, "\n".join(parts))

    def _maps(self) -> list[str]:
        if self.example is None:
            return []
        grid = (600, 600)
        maps = {"Uncalibrated": angle_range_map(self.example, self.params, grid=grid)}
        if self.calibration:
            maps["Calibrated"] = angle_range_map(
                self.example, self.params, self.calibration.kappa, grid
            )
        canvas, panels = plots.figure(1, len(maps))
        plots.draw_maps(np.atleast_1d(panels), maps)
        return ["<h2>The frame with the strongest echo</h2>", _picture(canvas, "angle-range maps")]

    def _calibration(self) -> list[str]:
        if self.calibration is None:
            return []
        canvas, (gains, phases) = plots.figure(1, 2, 2.8)
        plots.draw_kappa(gains, phases, self.calibration.kappa)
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
        canvas, (above, history) = plots.figure(1, 2)
        plots.draw_detections(above, history, found, self.params)
        columns = {
            name: style for name, style in _COLUMNS.items() if np.isfinite(found[name]).any()
        }
        strongest = found[np.argsort(-found["snr_db"], kind="stable")[:_LISTED_DETECTIONS]]
        return [
            *parts,
            _picture(canvas, "detections from above and over time"),
            f'<p>The strongest {len(strongest)}:</p><table class="numbers">',
            "<tr>" + "".join(f"<th>{name}" for name in columns),
            *(
                "<tr>" + "".join(f"<td>{row[name]:{style}}" for name, style in columns.items())
                for row in strongest
            ),
            "</table>",
        ]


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
