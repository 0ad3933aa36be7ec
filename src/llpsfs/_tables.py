"""Reading CSV text as people and spreadsheets save it."""

from __future__ import annotations

import csv
import re

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array
from llpsfs._errors import InputError
from llpsfs._files import PathLike, read_text

_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?%?")
# A spreadsheet's error value, such as #N/A, is a bad cell and not a comment.
COMMENT = re.compile(r'["\s]*#(?![A-Z]{1,5}[/!?])')

#: A line's number in its file, and its cells.
Row = tuple[int, list[str]]


def separator_of(line: str) -> str:
    """Return what separates the cells of a line."""
    return next((mark for mark in ";\t," if mark in _QUOTED.sub("", line)), " ")


def split_cells(line: str, separator: str, number: int) -> list[str]:
    """Return the trimmed cells of a line, with decimal commas turned into points."""
    try:
        row = next(
            csv.reader([line.strip(" \x1a")], delimiter=separator, skipinitialspace=True), []
        )
    except csv.Error as error:
        raise InputError(f"line {number}: not CSV ({error})") from None
    return [
        cell.replace(",", ".") if separator != "," and _DECIMAL_COMMA.fullmatch(cell) else cell
        for cell in map(str.strip, row)
    ]


def split_rows(text: str) -> list[Row]:
    """Return every line but the comments."""
    lines = [item for item in enumerate(text.split("\n"), start=1) if not COMMENT.match(item[1])]
    separator = separator_of(next((line for _, line in lines if line.strip()), ""))
    return [(number, split_cells(line, separator, number)) for number, line in lines]


def read_records(path: PathLike) -> dict[int, dict[str, str]]:
    """Return the cells under each header, by the number of their line."""
    text = read_text(path)
    with checks.within(str(path)):
        rows = [(number, cells) for number, cells in split_rows(text) if any(cells)]
        if len(rows) < 2:
            raise InputError("a table needs a line of headers, and rows below it")
        (first, header), *rows = rows
        names = [name for name in header if name]
        if len({name.lower() for name in names}) < len(names):
            raise InputError(f"line {first}: a header is repeated")
        for number, cells in rows:
            if any(cells[len(header) :]) or len(cells) < len(names):
                raise InputError(f"line {number}: {len(cells)} cells under {len(names)} headers")
    return {
        number: {name: cell for name, cell in zip(header, cells, strict=False) if name}
        for number, cells in rows
    }


def read_table(path: PathLike) -> dict[str, Array]:
    """Read a CSV file with a line of headers, in which ``#`` starts a comment line.

    Parameters
    ----------
    path : path
        The file, of at most 16 MiB. Cells may be separated by commas, semicolons or tabs.

    Returns
    -------
    dict of str to numpy.ndarray
        The columns by name: floats, with NaN for a blank, where all are numbers, and else text.
    """
    rows = list(read_records(path).values())
    return {name: _column([row.get(name, "") for row in rows]) for name in rows[0]}


def _column(cells: list[str]) -> Array:
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)
