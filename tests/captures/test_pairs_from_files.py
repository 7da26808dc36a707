# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of several transmitters, from their files through the receiver."""

import numpy as np
import pytest
from air import CAR, CARRIER, RATE, WALLS, normal
from gnuradio import blocks, gr, isac
from helpers import rejects, tally
from pairs_air import PairsAir, streams

ABOUT = {"sample_rate_hz": RATE, "carrier_hz": CARRIER}
RADIOS = {"iris8": (8, 5e6), "ad9361": (2, 20e6)}


SHARINGS = [
    (2, "together", 1, "at once"),
    (3, "turns", 2, "every 6"),
    (2, "combs", 1, "subcarriers"),
]
CASES = [(*each, given) for each in SHARINGS for given in ("files", "cabled", "sigmf")]


@pytest.mark.parametrize(("count", "sharing", "turn", "words", "given"), CASES)
def test_the_pairs_see_the_scene(count, sharing, turn, words, given):
    rng = np.random.default_rng(22)
    sent, air = streams(rng, count, 384, sharing, turn), PairsAir(count, 2)
    received, kappa = air.record(rng, sent)
    if given == "sigmf":
        isac.SampleRecorder("rx", air.params).write(received, sent=sent)
        capture = isac.open_capture("rx")
    elif given == "files":
        received.T.tofile("rx.cf32")
        for m, row in enumerate(sent):
            row.astype("<c8").tofile(f"tx{m}.cf32")
        names = [f"tx{m}.cf32" for m in range(count)]
        capture = isac.open_capture("rx.cf32", channels=2, waveform=names, **ABOUT)
    else:
        cables = np.roll(sent, 91, axis=1) + 1e-3 * normal(rng, *sent.shape)
        np.vstack([cables, received]).T.astype("<c8").tofile("rx.cf32")
        capture = isac.open_capture(
            "rx.cf32", channels=count + 2, reference_channel=range(count), **ABOUT
        )
    assert words in capture.timing()["transmitters"]
    frames = isac.Frames.joined(list(capture.batches()))
    found = isac.detect(frames, capture.params, kappa=kappa, max_targets=4, pfa=1e-4)
    share, wrong = tally(found, [place[:2] for place in (*WALLS, CAR)], len(frames))
    assert share >= 0.95
    assert wrong <= 0.05
    assert capture.params.frame_interval_s == capture.grid.interval_s
    assert len(capture.direct_path()) == 2 * count
    assert not capture.warnings()


def test_the_capture_source_plays_the_pairs():
    rng = np.random.default_rng(22)
    sent, air = streams(rng, 2, 128), PairsAir(2, 2)
    isac.SampleRecorder("rx", air.params).write(air.record(rng, sent)[0], sent=sent)
    top, source = gr.top_block(), isac.capture_source(air.params, "rx")
    sink = blocks.vector_sink_c(air.params.frame_length)
    top.connect(source, sink)
    top.connect((source, 1), blocks.null_sink(8 * air.params.subcarriers))
    isac.run(top)
    expected = isac.Frames.joined(list(isac.open_capture("rx").batches()))
    np.testing.assert_array_equal(sink.data(), expected.y.ravel())
    with rejects("transmitters = 2, but the parameters say 1"):
        isac.capture_source(air.params.replace(elements=2, transmitters=1), "rx")


def real_capture(recordings, name, references):
    channels, rate_hz = RADIOS[name]
    files = [recordings / f"radios/{name}.{each}.cf32" for each in ("rx", *references)]
    return isac.open_capture(
        files[0], channels=channels, sample_rate_hz=rate_hz, waveform=files[1:]
    )


def left_db(capture):
    """The power that the frames keep, over that of the direct path that was taken out of them.

    These are links with no target, so all that is left is the direct path's, or noise.
    """
    frames = isac.Frames.joined(list(capture.batches()))
    left = np.sum(abs(frames.y) ** 2 * (frames.x != 0)[:, None])
    direct = np.sum(abs(capture.direct_path()) ** 2) * np.sum(abs(frames.x) ** 2)
    return 10 * np.log10(left / direct)


@pytest.mark.parametrize("name", RADIOS)
def test_real_radios_of_two_transmitters(recordings, name):
    both = real_capture(recordings, name, ["tx", "tx2"])
    assert "locked" in both.timing()["lock"]
    assert (both.params.transmitters, both.params.receivers) == (2, RADIOS[name][0])
    for reference in ("tx", "tx2"):
        try:
            one = real_capture(recordings, name, [reference])
        except isac.InputError as refusal:
            said = str(refusal)
        else:
            assert left_db(both) < left_db(one) - 6  # a frame sums four symbols
            said = " ".join(one.warnings())
        assert "waveform" in said
