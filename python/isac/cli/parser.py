# SPDX-License-Identifier: GPL-3.0-or-later
"""The parser of every command. It reads each number in the unit that its option's name gives."""

import argparse
import re
import sys
from contextlib import suppress
from typing import Any, NoReturn

from ..native import InputError
from .arguments import number, whole
from .quantities import DEGREES, Kind, kind_named, read_quantity


def _kinds(action: argparse.Action, count: int) -> list[Kind]:
    """Of each of an option's values, from names such as HZ, RANGE_M and sector_deg."""
    names = list(action.metavar) if isinstance(action.metavar, tuple) else [action.metavar or ""]
    if action.metavar == "V":  # the help names them, as in "RANGE_M ANGLE_DEG [GAIN_DB]: ..."
        names = re.findall(r"[A-Z_]+", (action.help or "").partition(":")[0]) or names
    return [kind_named(names[min(i, len(names) - 1)], action.dest) for i in range(count)]


def _in_base_units(action: argparse.Action, text: str, kind: Kind) -> str:
    if action.type is None and kind is DEGREES:  # an angle beside a file's name
        with suppress(ValueError):
            return str(read_quantity(text, kind))
    if action.type not in (number, float):
        return text
    try:
        return str(read_quantity(text, kind))
    except ValueError as error:
        raise argparse.ArgumentError(action, str(error)) from None


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("type", int, whole(-(2**63), 2**63))
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e-2 is no option
        self._given: dict[argparse.Action, Any] = {}

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def _get_values(self, action: argparse.Action, arg_strings: list[str]) -> Any:
        if not action.option_strings:
            return super()._get_values(action, arg_strings)
        kinds = _kinds(action, len(arg_strings))
        plain = [_in_base_units(action, *each) for each in zip(arg_strings, kinds, strict=True)]
        values = super()._get_values(action, plain)
        if type(action) is argparse._StoreAction and self._given.get(action, values) != values:
            flag = max(action.option_strings, key=len)
            print(f"gr_isac: warning: {flag} is given twice; the last is used", file=sys.stderr)
        self._given[action] = values
        return values
