# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files, packed samples, and bytes of the wrong sign."""

import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
from gnuradio import blocks, gr, isac
from gnuradio.isac.captures import Options
from gnuradio.isac.captures.datatypes import Datatype
from gnuradio.isac.captures.sigmf_reader import open_sigmf
from helpers import rejects
from hypothesis import given, settings
from hypothesis import strategies as st
from recorded import RATE, WAVEFORM, assert_clean, samples, save_sigmf

RAW = f"{WAVEFORM} --sample-rate 20M"


def tracks(rx):
    """[samples, 2·N], at a tenth of full scale."""
    return 100 * np.atleast_2d(rx).T.copy().view("f4")


def shorts(rx):
    return np.round(2**15 * tracks(rx)).astype("<i2")


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(values, size=None, before=b"", after=b"", magic=b"RIFF"):
    """Of shorts, in the extensible format that more than two channels call for."""
    count = values.shape[1]
    form = struct.pack("<HHIIHHHHIH14x", 0xFFFE, count, int(RATE), 0, 2 * count, 16, 22, 16, 0, 1)
    body = before + chunk(b"fmt ", form) + chunk(b"data", values.tobytes(), size) + after
    Path("rx.wav").write_bytes(chunk(magic, b"WAVE" + body))
    return "rx.wav"


def notes_on(name, **options):
    about = {"waveform": "tx.cf32", "subcarriers": 64, "cyclic_prefix": 16, "delay": 37.4}
    capture = isac.open_capture(name, **about, **options)
    assert capture.frames == 120
    return capture.params, " ".join(capture.notes())


@pytest.mark.parametrize("container", ["WAV", "RF64"])
@pytest.mark.parametrize("kind", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_what_gnu_radios_wav_file_sink_writes(gr_isac, container, kind):
    rx = samples()
    for name, values in (("all.wav", tracks(rx)), ("one.wav", tracks(rx[0]))):
        formats = (getattr(blocks, f"FORMAT_{each}") for each in (container, kind))
        top, sink = gr.top_block(), blocks.wavfile_sink(name, values.shape[1], int(RATE), *formats)
        for port, column in enumerate(values.T):
            top.connect(blocks.vector_source_f(column), (sink, port))
        top.run()
        sink.close()
    step = {"PCM_U8": 2**-6, "PCM_16": 2**-14}.get(kind, 1e-6)
    np.testing.assert_allclose(isac.load_waveform("one.wav"), 100 * rx[0], atol=step)
    assert "all.wav" not in assert_clean(gr_isac, "all.wav").replace("out.csv", "")


@pytest.mark.parametrize("convert", [tracks, shorts])
def test_a_file_for_each_channel_and_one_for_the_waveform(gr_isac, convert):
    for n, channel in enumerate(samples()):
        scipy.io.wavfile.write(f"RX{n}.WAV", int(RATE), convert(channel))
    scipy.io.wavfile.write("tx.wav", int(RATE), convert(1e-3 * np.fromfile("tx.cf32", "c8")))
    options = WAVEFORM.replace("tx.cf32", "tx.wav")
    assert_clean(gr_isac, *(f"RX{n}.WAV" for n in range(4)), options=options)


def test_other_chunks_are_no_samples():
    values = shorts(samples())
    extra = {"before": chunk(b"JUNK", b"odd"), "after": chunk(b"LIST", bytes(9999))}
    assert "header" not in notes_on(wav(values, **extra))[1]
    extra["before"] = chunk(b"ds64", struct.pack("<QQQI", 0, values.nbytes, 0, 0))
    assert "header" not in notes_on(wav(values, 2**32 - 1, **extra, magic=b"RF64"))[1]


@pytest.mark.parametrize("size", [0, 4000, 10**9, 2**32 - 1])
def test_a_length_that_the_recorder_never_put_right(size):
    _, said = notes_on(wav(shorts(samples()), size))
    assert ("read to its end" in said) == (size != 2**32 - 1)  # which states that it is unknown


def test_the_carrier_of_sdr_programs():
    name = wav(shorts(samples()), before=chunk(b"auxi", struct.pack("<32xI128x", 2_450_000_000)))
    params, said = notes_on(name)
    assert params.carrier_hz == 2.45e9
    assert "needs --carrier" in said
    assert notes_on(name, carrier_hz=5.8e9)[0].carrier_hz == 5.8e9


def test_wav_files_that_hold_no_radar_samples(gr_isac):
    with rejects("not complex: it has 3 audio"):
        notes_on(wav(shorts(samples())[:, :3]))
    samples().tofile("rx.wav")
    with rejects("not a readable WAV file"):
        notes_on("rx.wav")
    assert "not written" in gr_isac("simulate out.wav --delay 0 --frames 2", status=2)


@settings(max_examples=150)
@given(st.integers(0, 90), st.binary(min_size=1, max_size=4), st.integers(0, 200))
def test_a_damaged_header_is_read_or_refused(place, damage, length):
    data = bytearray(Path(wav(np.ones((20, 2), "<i2"), magic=b"RF64")).read_bytes())
    data[place : place + len(damage)] = damage
    Path("rx.wav").write_bytes(data[:length])
    try:
        count = len(isac.load_waveform("rx.wav"))
    except isac.InputError as error:
        said = str(error)
    else:
        said = "rx.wav" * (0 < count <= len(data) // 2)
    assert "rx.wav" in said


def test_twelve_bits_are_packed_as_soapysdr_packs_them():
    packed = bytes([0x23, 0xC1, 0xAB, 0x00, 0xF8, 0x7F])
    values = np.array([0x123 + 1j * (0xABC - 4096), -2048 + 2047j], np.complex64) / 2048
    decoded = np.empty((1, 2), np.complex64)
    Datatype.named("ci12_le").decode(np.frombuffer(packed, np.uint8), decoded)
    np.testing.assert_array_equal(decoded, [values])
    assert Datatype.named("ci12_le").encode(values) == packed


@pytest.mark.parametrize(
    ("suffix", "datatype"),
    [("cs12", "ci12_le"), ("sc16", "ci16_le"), ("CS8", "ci8"), ("cu8", "cu8"), ("cf64", "cf64_le")],
)
def test_the_name_of_a_raw_file_states_its_type_and_an_option_overrides_it(
    gr_isac, suffix, datatype
):
    data = Datatype.named(datatype).encode(100 * samples().T)
    for name in (f"rx.{suffix}", "rx.cs32", "rx"):
        Path(name).write_bytes(data)
    assert_clean(gr_isac, f"rx.{suffix}", "--channels", 4, options=RAW)
    assert_clean(gr_isac, "rx.cs32", "--channels", 4, "--datatype", datatype, options=RAW)
    assert f"--datatype {datatype}" in gr_isac(f"inspect rx --channels 4 {RAW}", status=2)


@pytest.mark.parametrize("rms", [0.02, 0.1, 0.3])
@pytest.mark.parametrize(("true", "stated"), [("cu8", "ci8"), ("ci8", "cu8")])
def test_bytes_of_the_wrong_sign(gr_isac, true, stated, rms):
    Path("rx").write_bytes(Datatype.named(true).encode(1e3 * rms * samples().T))
    said = gr_isac(f"inspect rx --channels 4 --datatype {stated} {RAW}", status=2)
    assert f"--datatype {true}" in said


@pytest.mark.parametrize("rms", [0.5, 1, 30])
def test_bytes_that_clip_are_not_of_the_wrong_sign(gr_isac, rms):
    Path("rx.cs8").write_bytes(Datatype.named("ci8").encode(1e3 * rms * samples().T))
    assert "--datatype" not in gr_isac(f"inspect rx.cs8 --channels 4 {RAW}")


def test_a_sigmf_recording_by_its_stem_and_with_the_settings_of_track(gr_isac):
    name = save_sigmf("rx", samples(), isac_track={"dwell": 0.1})
    assert "isac:track" not in assert_clean(gr_isac, "rx")
    assert open_sigmf(Path(name), Options(), None)[0].track_settings == {"dwell": 0.1}
