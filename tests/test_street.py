# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated street, and the demo that runs the whole product in it."""

from pathlib import Path

import numpy as np
from gnuradio import isac
from gnuradio.isac.experiments.street import score
from gnuradio.isac.simulation.street import Traffic, street_parameters
from gnuradio.isac.tracking import read_tracks
from helpers import rejects
from PIL import Image


def test_the_demo_calibrates_and_follows_each_car(gr_isac):
    said = gr_isac("demo street --frames 4000 --out here")
    assert "locked to the direct path" in said
    assert float(said.split("true loss:")[1].split()[0]) < 0.1
    scores = score(read_tracks("here/tracks.csv"))
    assert sorted(each.car for each in scores) == [0, 1]
    for each in scores:
        assert each.seconds > 1.4
        assert each.position_error_m < 3
        assert each.stated_position_error_m < 1.2  # twice the 0.6 m that a whole demo shows
    with Image.open("here/street.gif") as animation, Image.open("here/street.png") as picture:
        assert animation.n_frames == 10
        assert picture.width > 1000
    page = Path("here/report.html").read_text()
    assert all(f"<h2>{title}" in page for title in ("Tracks", "Receiver", "Settings"))


def test_the_echoes_do_not_depend_on_the_batches():
    params = street_parameters()
    sent = isac.make_waveform(params, 8)
    whole, parts = (Traffic(params, 0, 61.4) for _ in range(2))
    pieces = [parts.echoes(each) for each in np.split(sent, [3 * params.symbol_length])]
    np.testing.assert_allclose(np.hstack(pieces), whole.echoes(sent), atol=1e-5)


def test_a_street_needs_a_carrier():
    with rejects("carrier"):
        Traffic(isac.parameters(carrier_hz=None), 0, 0)
