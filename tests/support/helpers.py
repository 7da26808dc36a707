# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, isac

ROOT = Path(__file__).parents[2]
RECORDINGS = Path(os.environ.get("ISAC_RECORDINGS", ROOT.parent / "shared/data"))
PAPER = isac.parameters()
#: The paper's bandwidth and window, in frames a sixteenth the size.
SMALL = isac.parameters(16, 64, 960e3)
NOTHING = isac.random_targets(presence=0)
ANYWHERE = isac.random_targets(random_sector=False)


def sigmas(count, trials, probability):
    """How far a count is from what its probability gives."""
    return abs(count - trials * probability) / np.sqrt(trials * probability * (1 - probability))


def shell(*command, status=0, env=None, **options):
    done = subprocess.run(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=240,
        env=os.environ | (env or {}),
        check=False,
        **options,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def compile_example(name):
    shell("grcc", "-o", ".", ROOT / "examples" / f"{name}.grc")
    return f"{name}.py"


def assert_same(found, expected):
    assert len(expected) > 0
    for name in found.dtype.names:
        np.testing.assert_array_equal(found[name], expected[name], name)


def assert_located(found, places, metres=0.15, degrees=0.5):
    """Each place has a detection, and each detection a place."""
    ranges, angles = np.transpose(places)
    near = (np.abs(found["range_m"][:, None] - ranges) < metres) & (
        np.abs(found["angle_deg"][:, None] - angles) < degrees
    )
    assert near.any(axis=0).all(), found
    assert near.any(axis=1).all(), found[~near.any(axis=1)]


def tally(found, places, searches, metres=3, degrees=3):
    """The share of the places that were found in a search, and the other rows for each search."""
    ranges, angles = np.transpose(places)
    near = (np.abs(found["range_m"][:, None] - ranges) < metres) & (
        np.abs(found["angle_deg"][:, None] - angles) < degrees
    )
    hits = sum(len(set(found["frame"][each])) for each in near.T)
    return hits / len(places) / searches, np.sum(~near.any(axis=1)) / searches


def simulated(top, params, frames, seed=0, **scene):
    """Connects the usual chain, and returns the blocks that give Y and x."""
    source, noise = isac.frame_source(params, frames, seed), isac.noise(params, 15, seed)
    impairment = isac.impairment(params, isac.draw_kappa(params.elements, seed))
    top.connect(source, isac.scene(params, seed, **scene), impairment, noise)
    return noise, source


def attach(top, sources, block):
    for port, source in enumerate(sources):
        top.connect(source, (block, port))
    return block


def into_csv(top, detector, path="out.csv"):
    top.msg_connect(detector, "detections", isac.detection_sink(path), "detections")


def from_arrays(frames, tags=()):
    y, x, _ = frames.expanded().arrays
    return (
        blocks.vector_source_c(y.ravel(), False, y[0].size, tags),
        blocks.vector_source_c(x.ravel(), False, x.shape[1]),
    )


def messages(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def rejects(cause):
    return pytest.raises(isac.InputError, match=cause)


def built_program(name):
    """The path of a program of tests/programs, which is built as the module under test was."""
    build = Path(isac.__file__).parents[3]
    command = "/usr/bin/cmake", "--build", build, "--target", name
    shell("flock", build / "setup.lock", *command, env={"LD_PRELOAD": ""})
    return build / "tests/programs" / name
