# SPDX-License-Identifier: GPL-3.0-or-later
"""The Street block, sending samples that it is given."""

import numpy as np
import pytest
from gnuradio import blocks, gr, isac
from gnuradio.isac.experiments.street import PARAMS
from helpers import attach


def outputs(top, street, count):
    sinks = [blocks.vector_sink_c() for _ in range(count)]
    for port, sink in enumerate(sinks):
        top.connect((street, port), sink)
    isac.run(top)
    return [np.array(sink.data()) for sink in sinks]


@pytest.mark.parametrize(("transmitters", "frames"), [(1, 0), (2, 60)])
def test_its_own_samples_give_the_same_echoes(transmitters, frames):
    params = PARAMS.replace(transmitters=transmitters)
    count = params.receivers + transmitters
    own = outputs(gr.top_block(), isac.street(params, frames=60), count)
    top = gr.top_block()
    sources = [blocks.vector_source_c(sent, frames > 0) for sent in own[params.receivers :]]
    street = attach(top, sources, isac.street(params, frames=frames, tx_input=True))
    for found, expected in zip(outputs(top, street, count), own, strict=True):
        assert len(expected) > 50 * params.symbol_length
        np.testing.assert_allclose(found, expected, atol=1e-5)
