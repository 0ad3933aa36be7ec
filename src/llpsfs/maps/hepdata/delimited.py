"""Tables in HEPData's CSV: `#:` lines, then one block of rows for each dependent variable."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from llpsfs._errors import InputError
from llpsfs._tables import COMMENT, separator_of, split_cells
from llpsfs.maps.hepdata.table import Column, Series

_METADATA = re.compile(r"(table_doi|name|description|data_file|data_license|keyword [^:]*):")
_EDGES = (" LOW", " HIGH")
_ERRORS = (" +", " -")
_ALL = -1

#: By name: the value for all columns and, where there are several values, that of each column.
_Qualifiers = dict[str, dict[int, str]]


@dataclass
class _Block:
    headers: list[str]
    qualifiers: _Qualifiers
    rows: list[list[str]] = field(default_factory=list)


def from_csv(text: str) -> list[Series]:
    """Read a CSV table, also one that a spreadsheet has saved with another separator."""
    lines = _numbered_lines(text)
    last_row = next((line for _, line in reversed(lines) if re.search(r"\w", line)), "")
    separator = separator_of(last_row).replace(" ", ",")
    blocks: list[_Block] = []
    qualifiers: _Qualifiers = {}
    for number, line in lines:
        if COMMENT.match(line):
            qualifiers |= _qualifier(line, separator)
        elif len(cells := _cells(line, separator, number)) < (1 if blocks else 2):
            continue
        elif not blocks or cells[0].lower() == blocks[-1].headers[0].lower():
            blocks.append(_Block(cells, qualifiers))
            qualifiers = {}
        elif len(cells) > len(blocks[-1].headers):
            width = len(blocks[-1].headers)
            raise InputError(f"line {number}: {len(cells)} cells under {width} headers")
        else:
            blocks[-1].rows.append(cells)
    if not blocks:
        raise InputError("not a HEPData table: it has no row of headers")
    return [_series(block, may_be_packed=len(blocks) == 1) for block in blocks]


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    """Leave out the description, whose later lines are not marked as comments."""
    lines = list(enumerate(text.replace("\x1a", "").split("\n"), start=1))
    start, stop = (
        next((i for i, (_, line) in enumerate(lines) if line.lstrip('"').startswith(mark)), 0)
        for mark in ("#: description:", "#: data_file:")
    )
    return lines[:start] + lines[stop:] if start < stop else lines


def _qualifier(line: str, separator: str) -> _Qualifiers:
    """Read "#: NAME [unit],,,value", in which nothing is quoted."""
    separator = separator if separator in line.rstrip(separator) else ","
    body = line.replace('"', "").strip().rstrip(",;\t")
    if not body.startswith("#:") or _METADATA.match(body := body[2:].strip()):
        return {}
    name, _, value = body.partition(separator * 2 if separator * 2 in body else separator)
    unit = name.rpartition("[")[2].removesuffix("]") if name.endswith("]") else ""
    cells = {place: x for place, x in enumerate(body.split(separator)) if place and x.strip()}
    values = {_ALL: value.lstrip(separator)} | (
        cells if len(cells) > 1 and name.count(separator) == 0 else {}
    )
    return {name: {place: f"{text} {unit}".strip() for place, text in values.items()}}


def _cells(line: str, separator: str, number: int) -> list[str]:
    # Older downloads put cells in single quotes.
    cells = [
        cell[1:-1] if cell.startswith("'") and cell.endswith("'") else cell
        for cell in split_cells(line, separator, number)
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _series(block: _Block, *, may_be_packed: bool) -> Series:
    """Take the last column, errors aside, as the dependent variable, as hepdata.net writes it."""
    columns: list[Column] = []
    for place, header in enumerate(block.headers):
        name = header[: -len(_EDGES[0])]
        pair = [text.upper() for text in block.headers[place : place + 2]]
        if pair == [name.upper() + edge for edge in _EDGES]:
            if columns and columns[-1].header == name and len(columns[-1].cells[0]) == 1:
                columns.pop()  # The bin centres.
            columns.append(Column(name, _slice(block, place, 2)))
        elif not header.upper().endswith((_EDGES[1], *_ERRORS)):
            # The commas within a single value do not reach from one column to another.
            own = {
                name: x[place]
                if may_be_packed and place in x and max(x) < len(block.headers)
                else x[_ALL]
                for name, x in block.qualifiers.items()
            }
            has_errors = pair[-1].endswith(_ERRORS)
            columns.append(Column(header, _slice(block, place, 1), own, has_errors))
    if len(columns) < 2:
        raise InputError(f"the headers {block.headers} lack an independent or dependent variable")
    return Series(columns[-1], columns[:-1], may_be_packed)


def _slice(block: _Block, start: int, width: int) -> list[tuple[str, ...]]:
    if not block.rows:
        raise InputError("the table has no rows")
    return [(*row[start : start + width], "", "")[:width] for row in block.rows]
