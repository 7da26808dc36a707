# SPDX-License-Identifier: GPL-3.0-or-later
import sys

from gnuradio import isac
from helpers import compile_example, shell, tally


def test_it_plays_raw_samples_with_the_options_that_its_error_names(gr_isac):
    gr_isac(
        "simulate rx.cs16 --split --channels 4 --frames 200 --snr 30 --target 20 10 --leakage 40"
    )
    replay = [sys.executable, compile_example("replay"), "--capture"]
    given = {"--tx": "rx.tx.cf32", "--subcarriers": 256, "--cp": 18, "--sample-rate": "61.44M"}
    said = shell(*replay, "rx_0.cs16", status=1)
    assert all(option in said for option in (*given, "--channels"))
    files = ",".join(f"rx_{n}.cs16" for n in range(4))
    shell(*replay, files, "--channels", 4, *(f"{key}={value}" for key, value in given.items()))
    # Nothing fixes the slope, so the angle is not checked.
    found, wrong = tally(isac.read_detections("replay.csv"), [(20, 10)], 200, 0.5, 180)
    assert found > 0.95
    assert wrong < 0.02
