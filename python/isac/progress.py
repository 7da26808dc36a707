# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress bars, which show only on a terminal and only for long work."""

from typing import Any

from tqdm import tqdm

_DELAY_S = 0.5  # work that ends sooner shows no bar


def progress_bar(total: int, description: str, unit: str = " frames") -> Any:
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        unit_scale=total >= 1000,  # with SI prefixes
        disable=None,  # unless the output is a terminal
        delay=_DELAY_S,
        leave=False,
    )
