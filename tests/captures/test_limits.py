# SPDX-License-Identifier: GPL-3.0-or-later
"""Input past each limit in docs/formats.md is refused before it takes memory."""

from pathlib import Path

import pytest
from gnuradio import isac
from helpers import rejects
from oversized import OVER_THE_LIMITS, peak_memory_kb, sparse


@pytest.mark.parametrize("limit", OVER_THE_LIMITS)
def test_input_past_a_limit(gr_isac, limit):
    make, cause = OVER_THE_LIMITS[limit]
    line = make()
    Path("/proc/self/clear_refs").write_text("5")
    before = peak_memory_kb()
    assert cause in gr_isac(line, status=2)
    assert peak_memory_kb() - before < 100_000


def test_a_loop_too_long_for_a_block():
    with rejects("over the limit"):
        isac.load_waveform(sparse("tx", 8 * (2**25 + 1)))
