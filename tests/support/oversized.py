# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are past each limit, and the memory that this process has taken."""

import gzip
import json
import math
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
from recorded import WAVEFORM, samples, save_by_meta_sink, save_sigmf


def sparse(name, size):
    with open(name, "wb") as file:
        file.truncate(size)
    return name


def frames(shape, options=""):
    def make():
        np.lib.format.open_memmap("c.npy", "w+", np.complex64, shape)
        return f"detect c.npy -o out.csv --subcarrier-spacing 240k {options}"

    return make


def large_metadata():
    return "inspect " + sparse("large.sigmf-meta", 129 << 20)


def long_collection():
    streams = [{"name": f"c{n}"} for n in range(1026)]
    Path("c.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    return "inspect c.sigmf-collection"


def many_channels():
    save_sigmf("wide", samples(), core_num_channels=60_000)
    return f"inspect wide.sigmf-meta {WAVEFORM}"


def crowded_tar():
    Path("c.sigmf").write_bytes(b"".join(tarfile.TarInfo(str(n)).tobuf() for n in range(9000)))
    return "inspect c.sigmf"


def crowded_zip():
    with zipfile.ZipFile("c.npz", "w") as archive:
        for n in range(9000):
            archive.writestr(f"{n}.npy", "")
    return "inspect c.npz"


def swelling_tar(kind):
    def make():
        member = tarfile.TarInfo("r.sigmf-data")
        member.size, member.type = 1 << 32, kind
        zeros = gzip.compress(bytes(1 << 22))
        Path("c.sigmf.gz").write_bytes(gzip.compress(member.tobuf()) + 1024 * zeros)
        return "inspect c.sigmf.gz"

    return make


def swelling_zip():
    with zipfile.ZipFile("c.sigmf.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(sparse("r.sigmf-data", 65 << 20))
    return "inspect c.sigmf.zip"


def long_header():
    data = bytearray(Path(save_by_meta_sink("rx", samples())).read_bytes())
    data[data.index(b"strt\x0b") + 9] = 0x7F
    Path("rx").write_bytes(data)
    return f"inspect rx {WAVEFORM}"


def element(kind, data, more=0):
    """A data element of a .mat file, of which `more` bytes are still to come."""
    return struct.pack("<II", kind, len(data) + more) + data + bytes(-len(data) % 8)


def matrix(name, flags, shape, data, more=0):
    header = element(6, struct.pack("<II", flags, 0)) + element(5, np.int32(shape).tobytes())
    return element(14, header + element(1, name) + data, more)


def zeros_in_mat(shape, in_struct=False, compressed=True):
    """A single-precision Y. A compressed one is a few megabytes that unpack to gigabytes."""

    def make():
        part = 4 * math.prod(shape)
        rest = 2 * part + 8
        start = matrix(b"" if in_struct else b"Y", 0x807, shape, element(7, b"", part), rest)
        if in_struct:
            names = element(5, struct.pack("<I", 4)) + element(1, b"Y\0\0\0x\0\0\0")
            start = matrix(b"run", 2, (1, 1), names + start, rest + 8)
        with open("c.mat", "wb") as file:
            file.write(b"MATLAB 5.0".ljust(124) + b"\0\1IM")
            if compressed:
                packer = zlib.compressobj()
                head, zeros = (
                    packer.compress(each) + packer.flush(zlib.Z_FULL_FLUSH)
                    for each in (start, bytes(1 << 20))
                )
                packed = head + zeros * ((rest >> 20) + 1)
                file.write(struct.pack("<II", 15, len(packed)) + packed)
            else:
                file.write(start)
                file.truncate(file.tell() + rest)
        return "detect c.mat -o out.csv --subcarrier-spacing 240k"

    return make


OVER_THE_LIMITS = {
    "elements": (frames((2, 1025, 2048)), "1 to 1024 elements"),
    "subcarriers": (frames((2, 4, 65_537)), "2 to 65536 subcarriers"),
    "samples in a frame": (frames((4, 1024, 65_536)), "over the limit"),
    "channels": (many_channels, "1 to 1024 elements"),
    "wavelengths": (frames((2, 512, 512), "--carrier 30G --element-spacing 5cm"), "limit of 2048"),
    "default grid": (frames((4, 1024, 16_384)), "too large"),
    "given grid": (frames((2, 4, 64), "--grid 9000 9000"), "2^26"),
    "targets": (frames((2, 4, 64), "--max-targets 257"), "256"),
    "frames to integrate": (frames((2, 4, 64), "--integrate 32769"), "32768"),
    "memory of a run": (frames((4096, 64, 1024), "--integrate 4096"), "GiB"),
    "metadata": (large_metadata, "128 MiB"),
    "recordings in a collection": (long_collection, "1025"),
    "members of a tar file": (crowded_tar, "8192"),
    "members of a zip file": (crowded_zip, "8192"),
    "a tar file's swelling": (swelling_tar(tarfile.REGTYPE), "100 times"),
    "a tar file's header": (swelling_tar(tarfile.XHDTYPE), "header claims"),
    "a zip file's swelling": (swelling_zip, "100 times"),
    "elements in a .mat": (zeros_in_mat((100, 1025, 2048)), "1 to 1024 elements"),
    "elements in a plain .mat": (zeros_in_mat((100, 1025, 2048), compressed=False), "1 to 1024"),
    "subcarriers in a struct": (zeros_in_mat((100, 16, 65_537), True), "2 to 65536 subcarriers"),
    "default grid of a .mat": (zeros_in_mat((16, 1024, 16_384)), "too large"),
    "a .mat file's swelling": (zeros_in_mat((500_000, 8, 64)), "100 times"),
    "a struct's swelling": (zeros_in_mat((500_000, 8, 64), True), "100 times"),
    "a File Meta Sink's header": (long_header, "1048576"),
}


def peak_memory_kb():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
