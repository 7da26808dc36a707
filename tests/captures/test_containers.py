# SPDX-License-Identifier: GPL-3.0-or-later
"""One scene must give the same detections from every form of file."""

import io
import json
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import reference
import scipy.io
import sigmf
from containers import WRITERS, save_npz, save_v73
from gnuradio import isac
from helpers import SMALL, assert_located, assert_same

FRAMES = isac.Simulator(SMALL, snr_db=30).frames(12)
ARRAYS = {
    "Y": FRAMES.y,
    "x": FRAMES.x,
    "sector_deg": FRAMES.sectors,
    "subcarrier_spacing_hz": 960e3,
    "range_m": SMALL.range_m,
}


FORMS = {
    "as is": (lambda y: y, ""),
    "double, big-endian": (lambda y: y.astype(">c16"), ""),
    "Fortran": (np.asfortranarray, ""),
    "unit axes": (lambda y: y[None, ..., None], ""),
    "reordered": (lambda y: y.transpose(2, 1, 0), "--axes subcarriers,elements,frames"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", WRITERS)
def test_frequency_domain_forms(gr_isac, name, form):
    save_npz("reference.npz", ARRAYS)
    gr_isac("detect reference.npz -o expected.csv")
    change, options = FORMS[form]
    WRITERS[name](name, ARRAYS | {"Y": change(FRAMES.y)})
    gr_isac(f"detect -o out.csv {options}", name)
    assert_same(isac.read_detections("out.csv"), isac.read_detections("expected.csv"))


@pytest.mark.parametrize("shape", [(16, 64), (1, 16, 64), (16, 64, 1)])
def test_one_bare_frame(gr_isac, shape):
    np.save("y.npy", reference.echo(SMALL, 1, 100, -40).reshape(shape))
    gr_isac("detect y.npy -o out.csv --subcarrier-spacing 960e3")
    assert_located(isac.read_detections("out.csv"), [(100, -40)], 1e-3, 1e-3)


def test_options_override_the_file_and_captures_follow_each_other(gr_isac):
    params = SMALL.replace(element_spacing_m=0.002)
    y = reference.echo(params, 1, 60, 50) + reference.echo(params, 1, 20, 0, gamma=0.5)
    np.savez("c.npz", Y=y, subcarrier_spacing_hz=1, range_m=(0, 30), sector_deg=(-5, 5))
    gr_isac(
        "detect c.npz c.npz -o out.csv --subcarrier-spacing 960e3 --range 50 70 --sector 30 60 "
        "--carrier 60e9 --element-spacing 0.002"
    )
    found = isac.read_detections("out.csv")
    assert found["frame"].tolist() == [0, 1]
    assert_located(found, [(60, 50)], 0.05, 0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Y": FRAMES.y.real}, "not complex"),
        ({"Y": FRAMES.y[0, 0]}, "shape"),
        ({"Y": FRAMES.y[:, :1]}, "--axes"),
        ({"Y": FRAMES.y.transpose(0, 2, 1)}, "--axes"),
        ({"Y": FRAMES.y[:0]}, "no frames"),
        ({"x": FRAMES.x[:5]}, "x must"),
        ({"sector_deg": (9, 9)}, "empty"),
        ({"sector_deg": FRAMES.sectors[:, ::-1]}, "frame 0"),
        ({"version": 4}, "version"),
        ({"Y": np.array([{}])}, "unpickled"),
        ({"subcarrier_spacing_hz": -1}, "positive"),
        ({"Y": FRAMES.y * np.nan}, "NaN"),
    ],
)
def test_bad_arrays_are_named_and_outputs_kept(gr_isac, changes, cause):
    np.savez("c.npz", **ARRAYS | changes)
    for command in ("detect", "calibrate"):
        Path("out").write_text("earlier")
        assert cause in gr_isac(f"{command} c.npz -o out", status=2)
        assert Path("out").read_text() == "earlier"
    assert {path.name for path in Path().iterdir()} == {"c.npz", "out"}


def test_a_flipped_bit_in_an_archive_is_noticed(gr_isac):
    np.savez("c.npz", **ARRAYS)
    data = bytearray(Path("c.npz").read_bytes())
    data[5000] ^= 1
    Path("c.npz").write_bytes(data)
    assert "CRC" in gr_isac("detect c.npz -o out.csv", status=2)


RADIO = (
    "--channels 4 --frames 40 --target 20 10 --snr 45 --delay 90 --phase-error 0 --gain-error 1 1"
)
RAW = "--tx c.tx.cf32 --subcarriers 256 --cp 18 --sample-rate 61.44e6 --range 10 43.75"
DATATYPES = [
    "ci8",
    "cu8",
    *(
        f"c{kind}_{end}"
        for kind in ("f32", "f64", "i16", "u16", "i32", "u32")
        for end in ("le", "be")
    ),
]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("c.sigmf", "c.sigmf"),
        ("c.sigmf-collection", "c.sigmf-collection"),
        ("c.sigmf-data", "c.sigmf-data"),
        ("c.sigmf-collection", "c_0.sigmf-meta c_1.sigmf-meta c_2.sigmf-meta c_3.sigmf-meta"),
        ("c.bin --split", f"c_0.bin c_1.bin c_2.bin c_3.bin {RAW}"),
        *(
            (f"c.bin --datatype {name}", f"c.bin --channels 4 --datatype {name} {RAW}")
            for name in DATATYPES
        ),
        *((f"c.sigmf-meta --datatype {name}", "c.sigmf-meta") for name in DATATYPES),
    ],
)
def test_time_domain_forms(gr_isac, written, read):
    gr_isac(f"simulate reference.sigmf-meta {RADIO}")
    gr_isac("detect reference.sigmf-meta --delay 90 -o expected.csv")
    gr_isac(f"simulate {written} {RADIO}")
    assert "warning" not in gr_isac(f"detect {read} --delay 90 -o out.csv")
    found, expected = isac.read_detections("out.csv"), isac.read_detections("expected.csv")
    assert len(found) == 40
    assert_located(found, [(20, 10)])
    np.testing.assert_allclose(found["angle_deg"], expected["angle_deg"], atol=0.03)


@pytest.mark.parametrize(
    "name",
    ["c.sigmf-meta", "c.sigmf", "c.sigmf-meta --cp 18 --datatype ci16_le", "c.sigmf-collection"],
)
def test_the_sigmf_package_reads_and_validates_what_we_write(gr_isac, name):
    gr_isac(f"simulate {name} --channels 2 --frames 3")
    opened = sigmf.fromfile(name.split()[0])
    recording = opened.get_SigMFFile(stream_index=1) if "collection" in name else opened
    recording.validate()
    assert np.abs(recording.read_samples()).max() > 0


def foreign_recording(name="r", header=(), captures=None):
    """Made with NumPy alone: a target at 24 m and -20°, behind leakage and 123.4 samples."""
    rng = np.random.default_rng(0)
    x = reference.qpsk(rng, 10, 128) * (np.abs(np.arange(128) - 64) < 55) * (np.arange(128) != 64)
    sent = reference.ofdm_waveform(x, 32)
    sent.astype("<c8").tofile("tx.bin")
    echo = np.outer(
        reference.a(-20, 4), reference.delayed_loop(sent, 123.4 + 2 * 24 / reference.C * 50e6, 9000)
    )
    leakage = np.outer(100 * reference.qpsk(rng, 4), reference.delayed_loop(sent, 123.4, 9000))
    (echo + leakage + 0.1 * reference.gaussian(rng, 4, 9000)).T.astype("<c8").tofile(
        f"{name}.sigmf-data"
    )
    values = {
        "core:datatype": "cf32_le",
        "core:num_channels": 4,
        "core:sample_rate": 50e6,
        "core:version": "1.2.0",
    }
    segments = captures or [{"core:sample_start": 0}]
    meta = {"global": values | dict(header), "captures": segments, "annotations": []}
    text = json.dumps(meta, indent=1)
    Path(f"{name}.sigmf-meta").write_text(text)
    return text


def check_foreign(gr_isac, name):
    gr_isac("detect -o out.csv --tx tx.bin --subcarriers 128 --cp 32 --max-targets 1", name)
    found = isac.read_detections("out.csv")
    assert len(found) >= 55
    assert_located(found, [(24, -20)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_recording_from_elsewhere(gr_isac, encoding):
    text = foreign_recording("salle é 1")
    Path("salle é 1.sigmf-meta").unlink()
    Path("salle é 1.SIGMF-META").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    Path("salle é 1.sigmf-data").rename("salle é 1.SIGMF-DATA")
    check_foreign(gr_isac, "salle é 1.SIGMF-META")


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf"])
def test_inspect_checks_the_checksum_that_the_sigmf_package_writes(gr_isac, name):
    foreign_recording()
    recording = sigmf.fromfile("r.sigmf-meta")
    recording.calculate_hash()
    recording.tofile(name, overwrite=True)
    inspect = f"inspect {name} --tx tx.bin --subcarriers 128 --cp 32"
    assert "sha512" not in gr_isac(inspect)

    holder = Path(name.replace("-meta", "-data"))
    data = bytearray(holder.read_bytes())
    data[100_000] ^= 1
    holder.write_bytes(data)
    assert "r.sigmf-data does not match its core:sha512" in gr_isac(inspect)


def test_headers_inside_the_data_are_passed_over(gr_isac):
    segments = [{"core:sample_start": start, "core:header_bytes": 5} for start in (0, 4000)]
    foreign_recording(header={"core:dataset": "r.dat", "core:trailing_bytes": 3}, captures=segments)
    data = Path("r.sigmf-data").read_bytes()
    Path("r.dat").write_bytes(b"hello" + data[: 4000 * 32] + b"again" + data[4000 * 32 :] + b"end")
    check_foreign(gr_isac, "r.sigmf-meta")


@pytest.mark.parametrize("key", ["core:dataset", "isac:waveform"])
@pytest.mark.parametrize("name", ["../tx.bin", "link"])
def test_metadata_cannot_lead_out_of_its_folder(gr_isac, key, name):
    Path("inner").mkdir()
    Path("inner/link").symlink_to("../tx.bin")
    foreign_recording("inner/r", {key: name})
    assert "folder" in gr_isac("inspect inner/r.sigmf-meta --subcarriers 128 --cp 32", status=2)


def test_links_in_an_archive_are_not_followed(gr_isac):
    text = foreign_recording().encode()
    meta, link = tarfile.TarInfo("r/r.sigmf-meta"), tarfile.TarInfo("r/r.sigmf-data")
    meta.size, link.type, link.linkname = (
        len(text),
        tarfile.SYMTYPE,
        str(Path("r.sigmf-data").absolute()),
    )
    with tarfile.open("r.sigmf", "w") as archive:
        archive.addfile(meta, io.BytesIO(text))
        archive.addfile(link)
    assert "no regular file" in gr_isac("inspect r.sigmf", status=2)


def test_a_mat_file_cannot_point_at_another_file(gr_isac):
    save_v73("other.mat", ARRAYS)
    with h5py.File("c.mat", "w") as file:
        file["Y"] = h5py.ExternalLink("other.mat", "Y")
    assert "inside that file" in gr_isac("inspect c.mat", status=2)


def test_matlab_axes_in_doubt_are_asked_for(gr_isac):
    scipy.io.savemat("c.mat", {"Y": FRAMES.y.transpose(1, 2, 0), "subcarrier_spacing_hz": 960e3})
    assert "--axes" in gr_isac("inspect c.mat", status=2)
    assert "16 elements" in gr_isac("inspect c.mat --axes elements,subcarriers,frames")
