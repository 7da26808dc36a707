# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of an OFDM signal is found from what was sent."""

import numpy as np
import pytest
import reference
from gnuradio import blocks, digital, dtv, gr, isac
from helpers import rejects


def output_of(*chain, samples=1 << 18):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(*chain, blocks.head(gr.sizeof_gr_complex, samples), sink)
    top.run()
    return np.array(sink.data(), np.complex64)


def random_bytes(count):
    return blocks.vector_source_b(np.random.default_rng(0).integers(256, size=count).tolist(), True)


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("plain", (256, 32, None)),
        ("nr", (768, 54, 768 / 14)),
        ("lte", (1024, 72, 512 / 7)),
        ("wifi", (64, 16, None)),
        ("dvbt", (2048, 64, None)),
    ],
)
@pytest.mark.parametrize("noise", [0, 0.03])
def test_each_standard(name, layout, noise):
    sent = np.concatenate([*isac.standard_signal(name, 1 << 18, seed=5)])[1234:]
    sent = sent + noise * reference.gaussian(np.random.default_rng(0), len(sent))
    assert isac.find_layout(sent) == pytest.approx(layout)


def test_gnu_radios_dvb_t_transmitter():
    mode = dtv.MOD_16QAM, dtv.NH
    cells = reference.qpsk(np.random.default_rng(0), 1512 * 136)
    pilots = dtv.dvbt_reference_signals(
        gr.sizeof_gr_complex, 1512, 2048, *mode, dtv.C2_3, dtv.C2_3, dtv.GI_1_16, dtv.T2k, 1, 0
    )
    prefixes = digital.ofdm_cyclic_prefixer(2048, 2048 + 128, 0, "")
    sent = output_of(blocks.vector_source_c(cells, True, 1512), pilots, prefixes)
    assert isac.find_layout(sent) == (2048, 128, None)


@pytest.mark.parametrize(("delay", "offset"), [(0.4, 0), (0.5, 0.1), (0, -0.4)])
def test_a_reference_from_an_antenna(delay, offset):
    """A delay between two samples blurs the ends of each prefix. The offset is in subcarriers."""
    sent = np.concatenate([*isac.standard_signal("dvbt", 1 << 18, seed=1)])
    late = np.fft.ifft(np.fft.fft(sent) * np.exp(-2j * np.pi * delay * np.fft.fftfreq(len(sent))))
    heard = late * np.exp(2j * np.pi * offset / 2048 * np.arange(len(sent)))
    heard += 0.003 * sent.std() * reference.gaussian(np.random.default_rng(0), len(sent))
    assert isac.find_layout(heard) == (2048, 64, None)


def test_a_real_packet_that_is_mostly_training(recordings):
    assert isac.find_layout(np.fromfile(recordings / "radios/ad9361.tx.cf32", "<c8")) == (
        128,
        32,
        None,
    )


def test_gnu_radios_packet_transmitter():
    packets = blocks.stream_to_tagged_stream(1, 1, 200, "length")
    sent = output_of(random_bytes(20_000), packets, digital.ofdm_tx(64, 16, "length"))
    assert isac.find_layout(sent) == (64, 16, None)


@pytest.mark.parametrize("symbols", [1, 2, 16])
@pytest.mark.parametrize(
    ("size", "prefix"), [(32, 8), (64, 8), (64, 16), (96, 12), (128, 16), (512, 64), (1200, 300)]
)
def test_a_short_loop(size, prefix, symbols):
    loop = reference.ofdm_waveform(reference.qpsk(np.random.default_rng(0), symbols, size), prefix)
    assert isac.find_layout(loop) == (size, prefix, None)


@pytest.mark.parametrize(("size", "prefix"), [(64, 8), (64, 16), (128, 8), (256, 32), (1024, 64)])
def test_our_own_sounding_loop(size, prefix):
    loop = isac.sounding_loop(isac.parameters(4, size, 1e5, cyclic_prefix=prefix))
    assert isac.find_layout(loop) == (size, prefix, None)


@pytest.mark.parametrize(
    "signal",
    [
        [],
        np.zeros(5000),
        np.full(5000, np.nan),
        np.exp(0.3j * np.arange(5000)),
        np.exp(2e-5j * np.arange(50_000) ** 2),
        reference.gaussian(np.random.default_rng(0), 50_000),
    ],
    ids=["empty", "silence", "nan", "tone", "chirp", "noise"],
)
def test_what_is_no_ofdm_is_refused(signal):
    with rejects("no OFDM symbols"):
        isac.find_layout(signal)
