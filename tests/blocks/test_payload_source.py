# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, isac

PARAMS = isac.parameters(2, 16)
UNUSED = [0, 8, 15]  # so that no frame holds whole bytes, but for 256-QAM


def frames_of(payload, order, max_items=10_000, params=PARAMS):
    top, sink = gr.top_block(), blocks.vector_sink_c(params.subcarriers)
    source = blocks.vector_source_b(payload)
    source.set_max_output_buffer(4096)
    top.connect(source, isac.payload_source(params, order, UNUSED), sink)
    isac.run(top, max_items)
    return np.reshape(sink.data(), (-1, params.subcarriers))


def bits_of(x, order):
    """Gray-coded levels, I and then Q, lowest bit first."""
    used, levels = np.delete(x, UNUSED, axis=1), round(np.sqrt(order))
    unit = np.sqrt(x.shape[1] / used.shape[1] * 1.5 / (order - 1))
    steps = (np.stack([used.real, used.imag], axis=-1).ravel() / unit + levels - 1) / 2
    np.testing.assert_allclose(steps, steps.round(), atol=1e-4)
    steps = steps.round().astype(int)
    return ((steps ^ steps >> 1)[:, None] >> np.arange(levels.bit_length() - 1) & 1).ravel()


@pytest.mark.parametrize("order", [4, 16, 64, 256])
@pytest.mark.parametrize(("length", "max_items"), [(0, 9), (1, 9), (39, 1), (20_003, 10_000)])
def test_every_byte_is_sent_once_and_the_last_frame_is_filled(order, length, max_items):
    payload = np.random.default_rng(length).integers(256, size=length, dtype=np.uint8)
    x = frames_of(payload, order, max_items)
    assert len(x) == np.ceil(8 * length / (13 * np.log2(order)))
    assert np.packbits(bits_of(x, order)[: 8 * length], bitorder="little").tolist() == list(payload)
    assert not x[:, UNUSED].any()


def test_a_frame_may_hold_more_than_the_input_buffer_and_is_filled_at_random():
    x = frames_of([0] * 9000, 256, params=isac.parameters(2, 8192, 1e3))
    sent, filling = np.split(bits_of(x, 256), [8 * 9000])
    assert len(x) == 2
    assert not sent.any()
    assert filling.mean() == pytest.approx(0.5, abs=2 / np.sqrt(len(filling)))
