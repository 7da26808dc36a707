# SPDX-License-Identifier: GPL-3.0-or-later
"""What reaches a detector block from a learner and in tags, however they are wired."""

import numpy as np
import pmt
import pytest
import street_scenes as scenes
from gnuradio import blocks, gr, isac
from helpers import assert_same, attach, into_csv

PARAMS = scenes.street(4, 64, frame_interval_s=None)


def rows(y, wire, x_tags=()):
    """What the block that `wire` makes and connects finds in `y`, with x all ones."""
    top = gr.top_block()
    sources = [
        blocks.vector_source_c(y.ravel(), False, PARAMS.frame_length),
        blocks.vector_source_c(np.ones(len(y) * 64), False, 64, x_tags),
    ]
    into_csv(top, wire(top, sources))
    isac.run(top)
    return isac.read_detections("out.csv")


def by_hand(**settings):
    def wire(top, sources):
        learner = attach(top, sources, isac.em_learner(PARAMS))
        return attach(top, [*sources, learner], isac.detector(PARAMS, **settings))

    return wire


def ready_made(**settings):
    return lambda top, sources: attach(
        top, sources, isac.self_calibrating_detector(PARAMS, **settings)
    )


def test_blocks_wired_by_hand_hear_of_the_misfit():
    rng = np.random.default_rng(6)
    y = scenes.passers_by(rng, PARAMS, scenes.Array(rng, 4, 0.3), 600, 45)
    y += scenes.noise(rng, PARAMS, 600)
    found = rows(y, by_hand(max_targets=3))
    assert_same(found, rows(y, ready_made(max_targets=3)))
    assert np.sum(found["frame"] >= 200) < 1.03 * 400  # without it, one in ten has a ghost


@pytest.mark.parametrize("wiring", [by_hand, ready_made])
def test_a_tag_on_x_gives_the_frame_interval(wiring):
    rng = np.random.default_rng(0)
    turns = scenes.amplitude(20, PARAMS) * np.exp(2j * np.pi * 0.1 * np.arange(256))
    y = scenes.echoes(PARAMS, scenes.line(20, 4), 60, turns) + scenes.noise(rng, PARAMS, 256)
    tag = gr.tag_utils.python_to_tag(
        (0, pmt.intern("frame_interval"), pmt.from_double(1e-3), pmt.PMT_F)
    )
    found = rows(y, wiring(integrate=64, pfa=1e-4), [tag])
    assert found["time_s"] == pytest.approx([0, 0.064, 0.128, 0.192])
    assert found["velocity_mps"] == pytest.approx(-0.1 * 0.0517 / 2e-3, rel=0.01)
