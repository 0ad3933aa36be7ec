"""Reading CSV text as people and spreadsheets save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array
from llpsfs._errors import InputError
from llpsfs._files import PathLike, read_text

_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?%?")
_FRACTION, _GROUPED = re.compile(r"[+-]?\d*+[.,]\d++"), re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NAMED_SEPARATOR = re.compile(r'"?sep=([^\w\n"])"?[^\w\n]*+\n', re.IGNORECASE)
# A spreadsheet's error value, such as #N/A, is a bad cell and not a comment.
COMMENT = re.compile(r'["\s]*#(?![A-Z]{1,5}[/!?])')

#: A line's number in its file, and its cells.
Row = tuple[int, list[str]]


def separator_of(line: str) -> str:
    """Return what separates the cells of a line."""
    return next((mark for mark in ";\t," if mark in _QUOTED.sub("", line)), " ")


def split_cells(line: str, separator: str, number: int) -> list[str]:
    """Return the trimmed cells of a line, with decimal commas turned into points."""
    return _with_points(_cells(line, separator, number), separator)


def split_rows(text: str) -> list[Row]:
    """Return every line but the comments."""
    separator, rows = _as_written(text)
    return [(number, _with_points(cells, separator)) for number, cells in rows]


def _cells(line: str, separator: str, number: int) -> list[str]:
    try:
        row = next(
            csv.reader([line.strip(" \x1a")], delimiter=separator, skipinitialspace=True), []
        )
    except csv.Error as error:
        raise InputError(f"line {number}: not CSV ({error})") from None
    return list(map(str.strip, row))


def _with_points(cells: list[str], separator: str) -> list[str]:
    return [
        cell.replace(",", ".") if separator != "," and _DECIMAL_COMMA.fullmatch(cell) else cell
        for cell in cells
    ]


def _as_written(text: str) -> tuple[str, list[Row]]:
    """Return the separator, which Excel may name in a first line, and the other lines' cells."""
    lines = [item for item in enumerate(text.split("\n"), start=1) if not COMMENT.match(item[1])]
    if named := _NAMED_SEPARATOR.match(text):
        separator, lines = named[1], lines[1:]
    else:
        separator = separator_of(next((line for _, line in lines if line.strip()), ""))
    return separator, [(number, _cells(line, separator, number)) for number, line in lines]


def _check_marks(rows: list[Row], separator: str, counts: Collection[str]) -> None:
    """Refuse a number whose point or comma may group its thousands."""
    numbers = [cell for _, cells in rows for cell in cells if _FRACTION.fullmatch(cell)]
    marks = {"," if "," in cell else "." for cell in numbers}
    for number, cells in rows[1:] if separator != "," else ():
        for header, cell in zip(rows[0][1], cells, strict=False):
            if _GROUPED.fullmatch(cell) and (len(marks) > 1 or header.lower() in counts):
                raise InputError(
                    f"line {number}: {cell} may be a fraction, or {re.sub('[.,]', '', cell)} with "
                    "its thousands grouped. Write it without grouping, or with one more decimal"
                )


def read_records(path: PathLike, counts: Collection[str] = ()) -> dict[int, dict[str, str]]:
    """Return the cells under each header, by the number of their line.

    `counts` names, in lower case, the columns that usually hold whole numbers.
    """
    text = read_text(path)
    with checks.within(str(path)):
        separator, rows = _as_written(text)
        rows = [(number, cells) for number, cells in rows if any(cells)]
        _check_marks(rows, separator, counts)
        rows = [(number, _with_points(cells, separator)) for number, cells in rows]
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
