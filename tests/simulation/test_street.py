# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated street, and the demo that runs the whole product in it."""

from pathlib import Path

import numpy as np
from gnuradio import isac
from gnuradio.isac.experiments.street import PARAMS, score
from gnuradio.isac.simulation.street import Street
from gnuradio.isac.simulation.street_radio import Echoes
from gnuradio.isac.tracking import read_tracks
from helpers import rejects
from PIL import Image


def test_the_demo_calibrates_and_follows_each_car_and_walker(gr_isac):
    said = gr_isac("demo street --seconds 1.5 --out here")
    assert "locked to the direct path" in said
    assert float(said.split("true loss:")[1].split()[0]) < 0.1
    scores = score(read_tracks("here/tracks.csv"))
    assert sorted(each.mover for each in scores) == [0, 1, 3, 4]  # the third car comes later
    for each in scores:
        assert each.seconds > 1
        assert each.position_error_m < 3
        assert each.stated_position_error_m < 3
    with Image.open("here/street.gif") as animation, Image.open("here/street.png") as picture:
        assert animation.n_frames >= 7
        assert picture.width > 1000
    page = Path("here/report.html").read_text()
    assert all(f"<h2>{title}" in page for title in ("Tracks", "Receiver", "Settings"))


def test_the_echoes_do_not_depend_on_the_batches():
    whole, parts = (Echoes(PARAMS, Street(PARAMS, 0), 0, 40, {}) for _ in range(2))
    sent = isac.make_waveform(PARAMS, 32)[: 8 * whole.hop]
    pieces = [parts.of(each) for each in np.split(sent, [3 * whole.hop])]
    np.testing.assert_allclose(np.hstack(pieces), whole.of(sent), atol=1e-3)


def test_a_street_needs_a_carrier():
    with rejects("carrier"):
        isac.street(isac.parameters(carrier_hz=None))
