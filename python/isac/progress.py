# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress bars, which show only on a terminal and only for long work."""

from typing import Any

from tqdm import tqdm


def progress_bar(total: int, description: str, unit: str = " frames") -> Any:
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        unit_scale=total > 999,
        disable=None,
        delay=0.5,
        leave=False,
    )
