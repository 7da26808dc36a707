# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables, calibrations and figures, as they are written and as they are read again."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, isac
from gnuradio.isac import arrays
from gnuradio.isac.captures.frame_writer import FrameWriter
from gnuradio.isac.views import plots, scan_plots
from helpers import attach, from_arrays, into_csv, rejects

LINE = isac.parameters(4, 64)
SET_UPS = {
    "line": LINE,
    "timed": LINE.replace(frame_interval_s=1e-4),
    "no carrier": LINE.replace(frame_interval_s=1e-4, carrier_hz=None),
    "panel": LINE.replace(element_positions_m=arrays.panel(2, 2, 0.0025)),
    "level panel": LINE.replace(
        element_positions_m=arrays.panel(2, 2, 0.0025), elevation_deg=(0, 0)
    ),
    "line that looks up": LINE.replace(elevation_deg=(20, 20)),
}


@pytest.mark.parametrize("integrate", [1, 8])
@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_table_has_the_same_columns_without_detections(gr_isac, set_up, integrate):
    params = SET_UPS[set_up]
    frames = isac.Simulator(params, random=isac.random_targets(presence=0)).frames(8)
    writer = FrameWriter("c.npz", params)
    writer.write(frames)
    writer.commit()
    tables = []
    for pfa in (1, 1e-9):
        gr_isac(f"detect c.npz -o command.csv --pfa {pfa} --integrate {integrate}")
        top, detector = gr.top_block(), isac.detector(params, pfa=pfa, integrate=integrate)
        into_csv(top, attach(top, from_arrays(frames), detector), "block.csv")
        isac.run(top)
        tables += [Path(name).read_text().splitlines() for name in ("command.csv", "block.csv")]
    assert [len(lines) > 1 for lines in tables] == [True, True, False, False]
    assert len({lines[0] for lines in tables}) == 1
    cells = dict(zip(*(line.split(",") for line in tables[0][:2]), strict=True))
    assert ("doppler" in cells) == (integrate > 1)
    assert {name for name in cells if cells[name] == "nan"} <= {"elevation_error_deg"}


@pytest.mark.parametrize("height", [2, 4])
def test_a_legend_is_clear_of_the_panel_and_its_labels_and_within_the_figure(height):
    canvas, axes = plots.figure(1, 1, height)
    scan_plots.draw_learning(axes, np.array([[10, 1, 1e-3], [1e4, 1e-3, 1]]))
    plots.save(canvas, "learning.png")
    legend = axes.get_legend().get_window_extent()
    assert 0 <= legend.y0 < legend.y1 <= axes.xaxis.label.get_window_extent().y0


def test_a_table_of_tracks_with_a_reworded_header_or_milliseconds():
    header = (
        "Track,Frame,Time (s),x (m),y (m),vx_mps,vy_mps,position_error_m,speed_error_mps,version"
    )
    Path("t.csv").write_text(f"{header}\n1,0,1767225600.5,25,-3,1,0,1,1,1\n")
    assert isac.read_tracks("t.csv")[["time_s", "y_m"]].item() == (1767225600.5, -3)
    Path("t.csv").write_text(f"{header}\n1,0,1767225600500,25,-3,1,0,1,1,1\n")
    with rejects("time_s must be in seconds"):
        isac.read_tracks("t.csv")


def test_the_keywords_of_a_calibration_hold_however_they_are_typed():
    isac.Calibration.given(np.ones(4), method=" EM", state="Misfit.").save("cal.json")
    loaded = isac.Calibration.load("cal.json")
    assert loaded.state == "misfit"
    with rejects("for a uniform line"):
        loaded.check(SET_UPS["panel"])
