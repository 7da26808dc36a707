# SPDX-License-Identifier: GPL-3.0-or-later
"""Ordinary mistakes in files and options give the clean result, an error or a warning."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import reference
import scipy.io
from frame_scenes import SPACING, assert_clean_frames, hint_in, scene
from gnuradio import isac
from gnuradio.isac.captures.matlab import mat_variables
from helpers import rejects
from recorded import TARGET, WAVEFORM, assert_clean, samples

RAW = f"{WAVEFORM} --sample-rate 20M"
SAVERS = {
    "c.npz": lambda name, arrays: np.savez(name, **{k: np.copy(v, "C") for k, v in arrays.items()}),
    "c.mat": scipy.io.savemat,
}


def mover(frames, doppler, amplitude=3.0, used=True, elements=8):
    """[frames, N, 64] with one echo, on an array that is not calibrated."""
    rng = np.random.default_rng(0)
    delay = np.exp(-4j * np.pi * 240e3 * TARGET[0] / reference.C * np.arange(64)) * used
    phases = np.exp(2j * np.pi * (doppler * np.arange(frames)[:, None] + rng.random(elements)))
    return amplitude * phases[:, :, None] * delay + reference.gaussian(rng, frames, elements, 64)


def said_of_axes(name, **arrays):
    SAVERS[name](name, arrays | SPACING)
    try:
        return " ".join(note for note in isac.open_capture(name).notes() if "--axes" in note)
    except isac.InputError as error:
        return str(error)


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("amplitude", [3, 0.2])
@pytest.mark.parametrize("doppler", [-0.2, 0.13])
@pytest.mark.parametrize("frames", [40, 100, 250])
def test_a_lone_mover_with_the_frames_last(name, frames, doppler, amplitude):
    y = mover(frames, doppler, amplitude)
    assert said_of_axes(name, Y=y) == ""
    assert "--axes subcarriers,elements,frames" in said_of_axes(name, Y=y.T)
    assert "--axes elements,subcarriers,frames" in said_of_axes(name, Y=y.transpose(1, 2, 0))


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("frames", [32, 72, 128])
def test_a_file_whose_order_cannot_be_told(name, frames):
    y = mover(frames, -0.2)  # its transpose is as good a recording, of another mover
    assert "fit as well" in said_of_axes(name, Y=y)
    assert "--axes subcarriers,elements,frames" in said_of_axes(name, Y=y.T)
    assert said_of_axes(name, Y=y, version=1) == ""


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    ("frames", "subcarriers", "paths"), [(960, 100, 1), (960, 100, 6), (256, 100, 6), (256, 30, 1)]
)
@pytest.mark.parametrize("turn", [0, -0.07, 0.2])
def test_channel_estimates_whose_delay_was_taken_out(name, frames, subcarriers, paths, turn):
    rng = np.random.default_rng(0)
    delays = np.exp(-2j * np.pi * np.outer(np.arange(paths) / 150, np.arange(subcarriers)))
    gains = reference.gaussian(rng, 16, paths) * 0.6 ** np.arange(paths)
    y = np.exp(2j * np.pi * turn * np.arange(frames))[:, None, None] * (gains @ delays)
    SAVERS[name](name, {"Y": y + 0.05 * reference.gaussian(rng, *y.shape), **SPACING})
    capture = isac.open_capture(name)
    assert (capture.frames, capture.params.subcarriers) == (frames, subcarriers)
    assert any("--axes" in note for note in capture.notes()) == (turn != 0)


@pytest.mark.parametrize("modulated", [False, True])
def test_a_still_scene_with_the_frames_last_is_no_channel_estimate(modulated):
    y, x = (each[:96].T for each in scene(modulated=modulated))  # 96 is eight resource blocks
    assert "fits better" in said_of_axes("c.npz", Y=y, **({"x": x} if modulated else {}))


GUARDED = abs(np.arange(64) - 32) <= 26
EVIDENCE = {
    "guard bands": {"Y": mover(128, -0.2, used=GUARDED)},
    "the shape of x": {"x": np.ones(64)},
    "a repeated symbol": {"x": np.tile(np.linspace(1, 2, 64), (128, 1))},
    "the shape of the sectors": {"sector_deg": np.tile([-60, 60], (128, 1))},
    "the range window": {"range_m": np.array([10, 100])},
    "a weak still echo": {"Y": mover(128, -0.2) + mover(128, 0, 1)},
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("evidence", EVIDENCE)
def test_other_evidence_settles_the_order(name, evidence):
    arrays = {"Y": mover(128, -0.2)} | EVIDENCE[evidence]
    assert said_of_axes(name, **arrays) == ""
    transposed = {key: values.T for key, values in arrays.items()}
    assert "--axes subcarriers,elements,frames" in said_of_axes(name, **transposed)


@pytest.mark.parametrize("name", SAVERS)
def test_a_few_frames_of_a_large_array_with_a_near_still_echo(name):
    y, _ = scene(ranges=8, angles=20, elements=64, modulated=False)
    assert said_of_axes(name, Y=y[:10]) == ""


def test_the_frames_of_one_element_are_no_array():
    assert "elements are alike" in said_of_axes("c.npz", Y=scene(modulated=False)[0][:40, 0])


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_files_give_what_scipy_wrote(compressed):
    rng = np.random.default_rng(0)
    values = {t: (99 * rng.random((2, 3, 4))).astype(t) for t in ("f4", "f8", "i1", "u2", "i8")}
    values |= {"c8": reference.gaussian(rng, 3, 1).astype("c8"), "one": np.uint8([[7]])}
    values["large"] = reference.gaussian(rng, 300, 300)
    document = {"text": "abc", "s": {"cell": np.array([1, "a"], object), "t": values}, **values}
    scipy.io.savemat("c.mat", document, do_compression=compressed)
    read = dict(mat_variables(Path("c.mat")))
    assert [name for name, array in read.items() if not array.holds_numbers] == ["text", "s.cell"]
    for name, expected in values.items():
        for array in (read[name], read[f"s.t.{name}"]):
            np.testing.assert_array_equal(array.whole(), expected, strict=True)


def test_a_mat_file_of_version_4():
    y = mover(1, 0)[0]
    scipy.io.savemat("c.mat", {"note": "abc", "Y": y, **SPACING}, format="4")
    np.testing.assert_array_equal(next(isac.open_capture("c.mat").batches()).y[0], y.astype("c8"))


def test_a_flipped_bit_in_a_compressed_mat_file():
    scipy.io.savemat("c.mat", {**SPACING, "Y": mover(4, 0)}, do_compression=True)
    data = bytearray(Path("c.mat").read_bytes())
    data[-1] ^= 1  # in the checksum, so that all else is sound
    Path("c.mat").write_bytes(data)
    with rejects("not a readable"):
        isac.open_capture("c.mat")


def test_what_h5py_writes(gr_isac):
    with h5py.File("c.h5", "w") as file:
        file["Y"], file["x"] = scene()
        file.attrs.update(SPACING)
        file["Y"].attrs["site"] = "yard"
    assert "not used: Y.site" in assert_clean_frames(gr_isac, "c.h5")


Y, X = scene()
H = scene(modulated=False)[0]
CONTENTS = {
    "symbols x are missing": {"Y": Y},
    "x is not what was sent": {"Y": Y, "x": X[0]},
    "conjugate of x": {"Y": Y, "x": X.conj()},
    "fftshift applied to x": {"Y": Y, "x": np.fft.fftshift(X, -1)},
    "x one frame earlier": {"Y": Y, "x": np.roll(X, 1, 0)},
    "--variable x=": {"Y": H, "x": X},
    "indices": {"Y": Y, "x": np.angle(X) // (np.pi / 2) % 4},
    "time-domain symbols": {"Y": np.fft.ifft(Y), "x": X},
    "range profiles": {"Y": np.fft.ifft(H)},
    "no imaginary part": {"Y": H.real + 0j},
    "--conjugate": {"Y": Y.conj(), "x": X.conj()},
    "apply fftshift to both": {"Y": np.fft.ifftshift(H * GUARDED, -1)},
    "taken in degrees": {"Y": H, "sector_deg": np.radians([-60, 60])},
    "taken in metres": {"Y": H, "range_m": [0, 0.1]},
}


@pytest.mark.parametrize("warning", CONTENTS)
def test_arrays_that_hold_something_else(warning):
    np.savez("c.npz", **CONTENTS[warning], **SPACING)
    (note,) = isac.open_capture("c.npz").notes()
    assert warning in note


def test_real_symbols_and_plain_noise_are_not_doubted():
    bpsk = np.sign(X.real) * GUARDED
    noise = reference.gaussian(np.random.default_rng(0), *Y.shape)
    for arrays in ({"Y": H * bpsk[:, None], "x": bpsk}, {"Y": noise, "x": X}, {"Y": noise}):
        np.savez("c.npz", **arrays, **SPACING)
        assert isac.open_capture("c.npz").notes() == []


def test_units_in_the_names_of_arrays():
    units = {"subcarrier_spacing_kHz": 240, "carrierGHz": 5.8, "element_spacing_mm": 25}
    np.savez("c.npz", Y=H, pri_us=50, sector_rad=[-1, 1], d_lambda=0.5, **units)
    params = isac.capture_parameters("c.npz", variables={"frame_interval_s": "pri_us"})
    read = (params.subcarrier_spacing_hz, params.carrier_hz, params.element_spacing_m)
    assert (*read, params.frame_interval_s) == pytest.approx((240e3, 5.8e9, 0.025, 50e-6))
    assert params.sector_deg == pytest.approx(np.degrees([-1, 1]))
    with rejects("in wavelengths"):
        isac.capture_parameters("c.npz", variables={"element_spacing_m": "d_lambda"})


def test_what_is_left_over_or_repeated_is_named():
    with open("c.npy", "wb") as file:
        np.save(file, H)
        np.save(file, H)
    notes = " ".join(isac.open_capture(["c.npy", "./c.npy"], **SPACING).notes())
    assert "named 2 times" in notes
    assert "after the first array" in notes


@pytest.mark.parametrize(("dtype", "channels"), [("c8", 2), ("c8", 8), ("c16", 8)])
def test_a_wrong_number_of_channels(gr_isac, dtype, channels):
    samples().T.astype(dtype).tofile("rx")
    said = gr_isac(f"inspect rx {RAW} --channels {channels}", status=2)
    assert_clean(gr_isac, "rx", *said.partition("waveform with")[2].split(), options=RAW)
    assert hint_in(said, "--channels") == ["--channels", "4"]


def test_one_file_with_the_samples_and_the_waveform(gr_isac):
    np.savez("c.npz", Y=samples(), tx=np.fromfile("tx.cf32", "c8"))
    assert "not used" not in assert_clean(gr_isac, "c.npz", options=RAW.replace("tx.cf32", "c.npz"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_is_not_read_as_samples(gr_isac, encoding):
    samples()[0].tofile("rx.0")
    Path("rx.log").write_text("Überlauf\r\n" * 1000, encoding)
    assert "rx.log is a text file" in gr_isac(f"inspect rx.0 rx.log {RAW}", status=2)


def test_a_forgotten_output_name_overwrites_no_channel(gr_isac):
    rx = samples()
    for n, channel in enumerate(rx):
        channel.tofile(f"rx{n}")
    assert "seems to be a capture" in gr_isac(f"detect -o rx0 rx1 rx2 rx3 {RAW}", status=2)
    assert Path("rx0").read_bytes() == rx[0].tobytes()


@pytest.mark.parametrize(
    "line",
    [
        "detect c.npz -o out.csv --array in.csv --tracks in.csv",
        "calibrate c.npz -o out.json --calibration in.csv --report in.csv",
    ],
)
def test_no_output_replaces_an_input(gr_isac, line):
    Path("in.csv").write_text("x,y\n")
    assert "also reads" in gr_isac(line, status=2)


@pytest.mark.parametrize(
    "options",
    ["--target 20 0 --hold 4", "--loop 4", "--jump 9", "--tag-drops", "--wander-period 1"],
)
def test_options_of_simulate_that_have_no_effect(gr_isac, options):
    said = gr_isac(f"simulate c.sigmf-meta --frames 4 --elements 2 --subcarriers 64 {options}")
    assert f"--{options.rpartition('--')[2].split()[0]}: not used" in said


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?"])
def test_a_failed_cell_of_a_spreadsheet_is_no_comment(cell):
    Path("array.csv").write_text(f"x,y\n0,0\n{cell},0.1\n0,0.2\n")
    with rejects("line 3.*not a number"):
        isac.arrays.read("array.csv")


def test_detections_with_a_row_of_units_under_a_reworded_header():
    header = "Frame,Angle (deg),Range m,x_m,y_m,snr_db,peak,pfa,gamma_re,gamma_im,version"
    Path("d.csv").write_text(f"{header}\n-,deg,m,m,m,dB,-,-,-,-,-\n3,-25,60,54,-25,9,1,0,1,0,1\n")
    assert isac.read_detections("d.csv")[["frame", "angle_deg", "range_m"]].item() == (3, -25, 60)
