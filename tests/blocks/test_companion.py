# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user sees while editing a flowgraph, asked of GRC's own core."""

import inspect
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
import yaml
from gnuradio import gr, isac
from gnuradio.grc.core.platform import Platform
from gnuradio.isac import arrays
from helpers import ROOT, shell

DESCRIPTIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]
WITH_PARAMETERS = [
    each["id"]
    for each in DESCRIPTIONS
    if any(field["id"] == "params" for field in each.get("parameters", []))
]
RELEASED = ROOT / "tests/released"
POSITIONS = np.random.default_rng(0).uniform(-0.03, 0.03, (6, 3))


@pytest.fixture(scope="module")
def platform():
    needs_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
    prefix = {"install_prefix": gr.prefix()} if needs_prefix else {}
    made = Platform(name="test", prefs=gr.prefs(), version=gr.version(), **prefix)
    made.build_library(os.environ["GRC_BLOCKS_PATH"].split(os.pathsep) + made.config.block_paths)
    return made


@pytest.fixture
def canvas(platform):
    flowgraph = platform.make_flow_graph()
    flowgraph.options_block.params["id"].set_value("test")
    return flowgraph


def add(flowgraph, key, name, **fields):
    block = flowgraph.new_block(key)
    for field, value in {"id": name, **fields}.items():
        block.params[field].set_value(value)
    return block


def errors(flowgraph):
    flowgraph.rewrite()
    flowgraph.validate()
    return [text for _, text in flowgraph.iter_error_messages() if "not connected" not in text]


def test_the_ports_follow_the_transmitters_and_the_receivers(canvas):
    fields = {"elements": 3, "transmitters": 2, "tx_spacing_m": 0.01, "transmitter_m": "30, -55"}
    variable = add(canvas, "variable_isac_parameters", "params", **fields)
    street, scene = add(canvas, "isac_street", "street"), add(canvas, "isac_stream_scene", "scene")
    assert errors(canvas) == []
    assert (len(street.sources), len(scene.sinks), len(scene.sources)) == (5, 2, 3)
    made = eval(variable.templates.render("var_make").split("=", 2)[2], {"isac": isac})
    assert (made.elements, made.transmitters, made.transmitter_m) == (6, 2, (30, -55, 0))
    assert np.subtract(*made.element_positions_m[::3])[1] == pytest.approx(0.01)
    variable.params["tx_spacing_m"].set_value("-1")
    assert "spacing must be positive" in " ".join(errors(canvas))
    assert len(street.sources) == 5


@pytest.mark.parametrize("key", WITH_PARAMETERS)
def test_parameters_are_shown_and_red_until_they_are_set(canvas, key):
    add(canvas, "variable_isac_parameters", "radar", elements=4)
    field = add(canvas, key, "block").params["params"]
    assert all("param" in text for text in errors(canvas))
    assert not field.is_valid()
    assert field.hide == "none"
    field.set_value("")
    assert len(errors(canvas)) == 1
    field.set_value("radar")
    assert errors(canvas) == []
    assert str(field.get_evaluated()) == "radar"


def test_the_ports_follow_a_capture(canvas, gr_isac):
    add(canvas, "variable_isac_parameters", "params", path="capture.npz", elements=3)
    block = add(canvas, "isac_demodulator", "block")
    assert (errors(canvas), len(block.active_sinks)) == ([], 3)  # not yet recorded
    gr_isac("simulate capture.npz --frames 1 --channels 5")
    assert (errors(canvas), len(block.active_sinks)) == ([], 5)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("cyclic_prefix", "0.07", "a whole number or None for 'cyclic_prefix', not 0.07"),
        ("cyclic_prefix", "300", "cyclic prefix must be 0 to 256"),
        ("range_m", "(0, 5000)", "past the unambiguous range"),
        ("sector_deg", "(-120, 120)", "must lie within"),
        ("carrier_hz", "-1", "carrier must be positive"),
    ],
)
def test_a_wrong_parameter_is_one_error_and_the_ports_stay(canvas, field, value, cause):
    add(canvas, "variable_isac_parameters", "params", elements=4, **{field: value})
    add(canvas, "isac_em_learner", "learner", anchor="(20, 10)")
    block = add(canvas, "isac_demodulator", "block")
    [error] = errors(canvas)
    assert cause in error
    assert len(block.active_sinks) == 4


@pytest.mark.parametrize("key", ["em_learner", "gradient_learner", "self_calibrating_detector"])
@pytest.mark.parametrize("anchor", ["(20, 120)", "(-1, 0)", "(5000, 0)", "20", "(1, 2, 3)"])
def test_an_anchor_out_of_view_is_one_error(canvas, key, anchor):
    add(canvas, "variable_isac_parameters", "params")
    add(canvas, f"isac_{key}", "block", anchor=anchor)
    [error] = errors(canvas)
    assert "field of view" in error


@pytest.mark.parametrize("description", DESCRIPTIONS, ids=lambda each: each["id"])
def test_a_search_for_radar_finds_the_block_and_its_help_flows(description):
    assert "radar" in description["label"].lower(), "GRC searches only labels and ids"
    broken = [line for line in description["documentation"].splitlines() if line[-1:] not in ".:"]
    assert broken == [], "write `documentation: >-`, with two empty lines between paragraphs"


@pytest.mark.parametrize("description", DESCRIPTIONS, ids=lambda each: each["id"])
def test_the_help_names_every_field(description):
    labels = {field.get("label", "").split(" (")[0] for field in description.get("parameters", [])}
    usual = {"Parameters", "Title", "GUI Hint"}
    assert {label for label in labels - usual if label not in description["documentation"]} == set()


@pytest.mark.parametrize("key", ["detector", "self_calibrating_detector", "display"])
def test_pfa_is_shown_as_it_was_typed(canvas, key):
    canvas.options_block.params["generate_options"].set_value("qt_gui")
    add(canvas, "variable_isac_parameters", "params")
    add(canvas, "variable", "pfa", value="0.002")
    block = add(canvas, f"isac_{key}", "block")
    for typed in ("0.002", "2e-5", "pfa", "pfa / 10"):
        block.params["pfa"].set_value(typed)
        assert errors(canvas) == []
        assert block.params["pfa"].get_evaluated() == typed  # the canvas rewrites only numbers
        assert f"pfa={typed}," in block.templates.render("make")
        assert f"self.block.set_pfa({typed})" in block.get_callbacks()
    for typed in ("2", "0", "-1e-3", "0,01", "2m", ""):
        block.params["pfa"].set_value(typed)
        assert len(errors(canvas)) == 1


def test_the_gradient_learner_takes_a_function(canvas):
    add(canvas, "variable_isac_parameters", "params")
    block = add(canvas, "isac_gradient_learner", "block", loss="own")
    assert len(errors(canvas)) == 1
    block.params["function"].set_value("lambda *batch: 0")
    assert errors(canvas) == []
    assert "loss=lambda *batch: 0," in block.templates.render("make")


@pytest.mark.parametrize(
    "path",
    sorted(RELEASED.glob("*/examples/*.grc")),
    ids=lambda path: f"{path.parts[-3]}-{path.stem}",
)
def test_a_released_flowgraph_loads_whole(platform, path):
    flowgraph = platform.make_flow_graph(str(path))
    assert errors(flowgraph) == []
    assert flowgraph.is_valid()
    assert len(flowgraph.connections) == len(yaml.safe_load(path.read_text())["connections"])


def test_a_released_flowgraph_that_left_the_parameters_alone_runs():
    saved = yaml.safe_load((RELEASED / "4e4239c/examples/simulation.grc").read_text())
    saved["blocks"] = [block for block in saved["blocks"] if block["name"] != "params"]
    for fields in (block["parameters"] for block in saved["blocks"]):
        if "params" in fields:
            fields["params"] = "isac.parameters()"  # as GRC saved the field's default
    Path("simulation.grc").write_text(yaml.safe_dump(saved, sort_keys=False))
    shell("grcc", "-o", ".", "simulation.grc")
    shell(sys.executable, "simulation.py")
    assert len(isac.read_detections("detections.csv")) > 1500


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"shape": "circle", "radius_m": "0.002"}, arrays.circle(6, 0.002)),
        ({"shape": "panel", "element_spacing_m": "0.002"}, arrays.panel(2, 3, 0.002)),
        ({"shape": "panel", "rows": "3"}, arrays.panel(3, 2, reference.C / 120e9)),
        ({"shape": "given", "given_m": repr(POSITIONS.tolist())}, POSITIONS),
        ({"shape": "file", "array_file": "array.csv", "sector_deg": "-60, 60"}, POSITIONS),
    ],
)
def test_grc_describes_each_shape(canvas, fields, expected):
    np.savetxt("array.csv", POSITIONS)
    block = add(canvas, "variable_isac_parameters", "params", elements=6, **fields)
    assert errors(canvas) == []
    names = {"isac": isac, "self": type("Flowgraph", (), {})}
    exec(block.templates.render("var_make"), names)
    np.testing.assert_allclose(names["params"].element_positions_m, expected)
    assert canvas.namespace["params"] == names["params"]


def test_a_wrong_shape_is_one_error_in_grc(canvas):
    add(canvas, "variable_isac_parameters", "params", elements=5, shape="panel")
    block = add(canvas, "isac_demodulator", "block")
    [error] = errors(canvas)
    assert "5 elements do not make 2 equal rows" in error
    assert len(block.active_sinks) == 5
