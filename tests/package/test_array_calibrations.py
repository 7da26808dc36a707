# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations of any array and of coupling: their file, the command line and the blocks."""

import json
from pathlib import Path

import numpy as np
import pmt
import pytest
from array_scenes import Array, circle
from gnuradio import blocks, gr, isac
from gnuradio.isac import arrays
from helpers import rejects
from reference import C

STORED = Path(__file__).parents[1] / "stored"


def save(name, array, y):
    about = {"subcarrier_spacing_hz": 1e6, "carrier_hz": C, "range_m": (5, 145)}
    np.savez(name, Y=y, element_positions_m=array.positions, **about)


def test_a_stored_file_of_version_2_opens_whole():
    result = isac.Calibration.load(STORED / "v2/calibration.json")
    document = json.loads((STORED / "v2/calibration.json").read_text())
    assert (result.state, result.slope_source) == ("converged", "directions")
    np.testing.assert_allclose(result.element_positions_m, circle(5), atol=1e-9)
    np.testing.assert_allclose(result.kappa, np.array(document["kappa"]) @ [1, 1j], atol=1e-6)
    np.testing.assert_array_equal(result.coupling, np.array(document["coupling"]) @ [1, 1j])
    again = result.as_json()
    assert {key: again[key] for key in document if key != "kappa"} == {
        key: value for key, value in document.items() if key != "kappa"
    }


def test_only_what_an_older_release_would_misread_gets_version_2():
    line, ring = Array(0, "line"), Array(0, "circle4")
    plain = isac.calibrate(line.passing(100), line.params)
    assert plain.as_json()["version"] == 1
    assert isac.calibrate(ring.passing(100), ring.params).as_json()["version"] == 2
    assert isac.Calibration.given(plain.kappa, coupling=np.eye(4)).as_json()["version"] == 2
    assert plain.check(line.params.replace(element_positions_m=None)) == []
    assert "apart" in plain.check(line.params.replace(element_positions_m=line.positions / 2))[0]


def test_a_calibration_is_refused_on_another_geometry():
    path, ring = STORED / "v2/calibration.json", Array(0, "circle5").params
    saved = isac.Calibration.load(path)
    assert saved.check(ring.replace(element_positions_m=circle(5).round(3) + 2)) == []
    for positions in (1.1 * circle(5), circle(5)[::-1], None):
        other = ring.replace(element_positions_m=positions, sector_deg=None)
        with rejects("another geometry"):
            saved.check(other)
        with rejects("another geometry"):
            isac.em_learner(other, load=path)
    square = Array(0, "circle4").params
    with rejects("for a uniform line"):
        isac.Calibration.load(STORED / "v1/calibration.json").check(square)
    assert isac.Calibration.given(np.ones(4)).check(square) == []


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("coupling", [[[1, 0]]], "5 rows of 5"),
        ("coupling", [[[2, 0]] * 5] * 5, "ones on its diagonal"),
        ("coupling", [[[1, "x"]] * 5] * 5, "coupling"),
        ("element_positions_m", [[0, 0, 0]] * 4, "5 rows"),
        ("version", 4, "version 1 to 3"),
    ],
)
def test_a_damaged_file_names_its_fault(key, value, words):
    document = json.loads((STORED / "v2/calibration.json").read_text())
    Path("bad.json").write_text(json.dumps(document | {key: value}))
    with rejects(words):
        isac.Calibration.load("bad.json")


def test_calibrate_says_how_many_known_angles_coupling_needs(gr_isac):
    array = Array(1, "line", coupling=0.2)
    save("scene", array, array.passing(300, 40))
    save("known", array, array.frames(np.full(40, 10), db=40))
    said = gr_isac("calibrate scene.npz -o cal.json --coupling --known known.npz 10")
    assert "needs 3 known angle(s)" in said
    assert "give 2 more" in said
    assert isac.Calibration.load("cal.json").coupling is None


def test_calibrate_warns_of_an_array_that_confuses_directions(gr_isac):
    array = Array(1, "circle4")
    array.positions = circle(4, 0.75)
    save("scene", array, array.passing(100))
    (note,) = arrays.ambiguities(array.params.replace(element_positions_m=array.positions))
    assert note in gr_isac("calibrate scene.npz -o cal.json")


def coupling_tags(block, y):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(y.shape[1])
    frames = blocks.vector_source_c(y.ravel(), False, y[0].size)
    sent = blocks.vector_source_c(np.ones(y.shape[2]), True, y.shape[2])
    flowgraph.connect(frames, block, sink)
    flowgraph.connect(sent, (block, 1))
    flowgraph.run()
    return [
        (tag.offset, np.reshape(pmt.c32vector_elements(tag.value), (5, 5)))
        for tag in sink.tags()
        if pmt.symbol_to_string(tag.key) == "coupling"
    ]


def test_the_block_tags_each_coupling_where_it_begins():
    array = Array(2, "circle5", coupling=0.25)
    y = array.passing(500, 40).astype(np.complex64)
    learner = isac.EmLearner(array.params, coupling=True)
    learner.learn(isac.Frames.of(y, None, (-180, 180)))
    expected = learner.coupling_changes()[1:]
    tags = coupling_tags(isac.em_learner(array.params, coupling=True), y)
    assert [frame for frame, _ in tags] == [frame for frame, _ in expected]
    np.testing.assert_array_equal(tags[-1][1], expected[-1][1])
    assert abs(tags[-1][1] - array.coupling).max() < 0.05

    learner.calibration().save("cal.json")
    ((frame, held),) = coupling_tags(
        isac.em_learner(array.params, load="cal.json", learning=False), y
    )
    assert frame == 0
    np.testing.assert_array_equal(held, expected[-1][1])
