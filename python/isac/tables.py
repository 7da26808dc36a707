# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a table of numbers as people, scripts and spreadsheets save it."""

import codecs
import csv
import re
from dataclasses import dataclass

import numpy as np

from .files import PathLike, existing_file, reading
from .native import InputError, Real

#: A spreadsheet's mark of a failed cell, such as #DIV/0! or #N/A, starts no comment.
_HASH = r"#(?![A-Z/0-9]+[!?]|N/A\b)"
_COMMENT = re.compile(rf"\s*\"?({_HASH}|%|//|```)+")
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_MINUS_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
LATEST_TIME_S = 1e11  # the year 5138; a count of milliseconds since 1970 is larger
_LINES_TO_SNIFF = 20  # the last ones, which are clear of any title


@dataclass(frozen=True)
class Table:
    """The cells of a text table, trimmed, without its empty rows and columns."""

    path: PathLike
    header: list[str]  #: a name for each column, or nothing
    rows: list[list[str]]  #: all of one length
    lines: list[int]  #: where each row is in the file, from 1
    notes: list[str]  #: comments, and any title above the header

    @property
    def names(self) -> list[str]:
        """The header as our own files spell it: "Range (m)" is range_m."""
        return [re.sub(r"\W+", "_", name.lower()).strip("_") for name in self.header]

    def is_numeric(self, column: int) -> bool:
        """Whether any cell of a column is a number."""
        return any(_is_number(row[column]) for row in self.rows)

    def numbers(self, column: int, empty: float | None = None) -> Real:
        """A column, with decimal points or commas. `empty` stands for an empty cell, if given."""
        cells = [row[column].translate(_MINUS_SIGNS) for row in self.rows]
        has_points = any("." in cell for cell in cells)
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            if not cell and empty is not None:
                values[i] = empty
            elif _NUMBER.fullmatch(cell) and not (has_points and "," in cell):
                values[i] = float(cell.replace(",", "."))
            else:
                name = self.header[column] if self.header else column + 1
                advice = ": use one decimal mark, and no other" if "," in cell else ""
                raise InputError(
                    f"{self.path}, line {self.lines[i]}, column {name!r:.40}: "
                    f"{cell!r:.40} is not a number{advice}"
                )
        if self.names[column : column + 1] == ["time_s"] and (abs(values) > LATEST_TIME_S).any():
            raise InputError(f"{self.path}: time_s must be in seconds, not {np.nanmax(values):g}")
        return values


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_MINUS_SIGNS)))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # numbers are the same in every code page
        return data.decode("cp1252", errors="replace")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the name before it
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    """The one that leaves the most cells as numbers, and the fewest as anything else."""

    def merit(separator: str) -> tuple[float, int]:
        cells = [cell for line in lines for cell in _split(line, separator) if cell]
        numbers = sum(map(_is_number, cells))
        if not any(separator in line.strip() for line in lines):
            return 0, 0
        return numbers / max(len(cells), 1), len(cells)

    for separator in ";\t|":  # these are never part of a number, as a comma may be
        if merit(separator)[0] > 0 and separator in lines[-1].strip():
            return separator
    return max(",;\t ", key=merit)


def read_table(path: PathLike) -> Table:
    """Reads a CSV file or one of its kin.

    It may be in UTF-8, UTF-16 or a code page, and separated by commas, semicolons, tabs or spaces.
    It may have a title, a header and comments. The header is the last line above the numbers that
    has a cell for each column, even if it is a comment, as NumPy writes it.
    """
    with reading(path, "table"):
        text = _decode(existing_file(path).read_bytes()).replace("\N{NO-BREAK SPACE}", " ")
        lines = {
            number: line
            for number, line in enumerate(text.rstrip("\x1a").splitlines(), 1)
            if line.strip(' \t,;"') and not line.lower().startswith("sep=")
        }
        plain = {
            n: re.split(f" {_HASH}", line)[0]
            for n, line in lines.items()
            if not _COMMENT.match(line)
        }
        separator = _separator(list(plain.values())[-_LINES_TO_SNIFF:])
        cells = {n: _split(line, separator) for n, line in plain.items()}
        first = next((n for n, row in cells.items() if _holds_numbers(row)), max(lines or [0]) + 1)
        rows = {n: row for n, row in cells.items() if n >= first}
        above = {
            n: cells.get(n) or _split(_COMMENT.sub("", line, count=1), separator)
            for n, line in lines.items()
            if n < first
        }
    header_line = _header_line(above, set(plain), max(map(_width, rows.values()), default=0))
    header = above.get(header_line, [])
    width = max(map(len, [header, *rows.values()]))
    padded = [row + [""] * (width - len(row)) for row in (header, *rows.values())]
    used = [column for column in range(width) if any(row[column] for row in padded)]
    names, *body = ([row[column] for column in used] for row in padded)
    notes = [line for n, line in lines.items() if n not in rows and n != header_line]
    return Table(path, names if header else [], body, list(rows), notes)


def _width(row: list[str]) -> int:
    return sum(map(bool, row))


def _holds_numbers(row: list[str]) -> bool:
    return 2 * sum(map(_is_number, row)) >= max(_width(row), 1)


def _header_line(above: dict[int, list[str]], plain: set[int], columns: int) -> int:
    """Its number, or 0. An index column may have no name, and a row of units is no header."""
    named = [n for n, row in above.items() if len(set(row) - {"", "-"}) > min(columns - 1, 1)]
    uncommented = [n for n in named if n in plain and len(above[n]) >= columns]
    if uncommented:  # names differ from each other, while units repeat
        return max(uncommented, key=lambda n: (min(len(set(above[n]) - {""}), columns), n))
    return max([n for n in named if len(above[n]) == columns] or [0])
