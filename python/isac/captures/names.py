# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts right a list of files that a shell's pattern has made."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path


def by_number(name: str) -> list[tuple[int, str]]:
    """A key that sorts rx_2 before rx_10."""
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if part.isdigit() else (0, part)
        for part in re.split(r"([0-9]+)", name)
    ]


def _numbers(names: Sequence[str]) -> list[int] | None:
    """Of names that differ in one number and in nothing else."""
    parts = [re.split(r"([0-9]+)", name) for name in names]
    if len(set(map(len, parts))) != 1:
        return None
    differing = [i for i, column in enumerate(zip(*parts, strict=True)) if len(set(column)) > 1]
    if len(differing) != 1 or differing[0] % 2 == 0:
        return None
    return [int(each[differing[0]]) for each in parts]


def in_order(paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
    """By their numbers if a shell has sorted them as text, or else as given; and notes."""
    names = [str(path) for path in paths]
    natural = sorted(paths, key=lambda path: by_number(str(path)))
    # Most locales sort as if there were no punctuation.
    as_text = (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name).lower()))
    alike = len({re.sub(r"[0-9]+", "0", name) for name in names}) == 1
    if natural == list(paths) or names not in as_text or not alike:
        return list(paths), []
    return natural, [
        f"the files are put in the order of their numbers, from "
        f"{natural[0].name} to {natural[-1].name}"
    ]


def missing_channel(names: Sequence[str]) -> list[str]:
    """A note if the channels' files are numbered in a row but for a hole."""
    numbers = sorted(_numbers(names) or [])
    steps = [after - before for before, after in pairwise(numbers)]
    if 1 not in steps or max(steps) == 1:
        return []
    hole = numbers[next(i for i, step in enumerate(steps) if step > 1)] + 1
    return [f"no file has the number {hole}, so its neighbours are taken as adjacent elements"]
