"""From the user's index file and its tables to binned maps."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs._files import PathLike, read_text
from llpsfs.maps.binned import BinnedMap
from llpsfs.maps.hepdata import delimited, index, nested
from llpsfs.maps.hepdata.grid import Cell, Span, lay_out, tidy_edge
from llpsfs.maps.hepdata.table import Column, Series, reads_as, select
from llpsfs.maps.hepdata.units import to_number, unit_of

_READERS = {
    ".yaml": nested.from_yaml,
    ".yml": nested.from_yaml,
    ".json": nested.from_json,
    ".csv": delimited.from_csv,
}
_NO_VALUE = ("", "-", "--", "---", "–", "—", "nan", ".nan")
_DIMENSIONS = {
    **dict.fromkeys(("r", "z", "d0", "dz", "abs_d0", "production_r", "production_z"), "length"),
    **dict.fromkeys(("pt", "et", "e", "m", "mass"), "energy"),
}
# Published bin centres are often rounded to three or four digits.
_SPACING_TOLERANCE = 0.02


def load_maps(path: PathLike) -> Mapping[str, BinnedMap]:
    """Build binned maps from tables downloaded from HEPData as YAML, JSON or CSV.

    Parameters
    ----------
    path
        A TOML file that says which table and columns make each map. Its table files are found
        relative to it.

    Returns
    -------
    Mapping[str, BinnedMap]
        The maps by name, with lengths in mm, energies in GeV and percentages as fractions.

    Raises
    ------
    InputError
        If a table, column or unit is not understood, bins overlap, or bins have no value and the
        file gives none for them.
    """
    text = read_text(path, index.MAX_INDEX_BYTES)
    read = functools.lru_cache(maxsize=1)(_read_table)
    with checks.within(str(path)):
        entries = index.parse_index(text)
    maps = {}
    for name, entry in entries.items():
        with checks.within(f"{path}, map {name!r}"):
            maps[name] = _build(index.map_source(entry, Path(path).parent), read)
    return checks.FrozenMapping(maps)


def _read_table(path: Path) -> list[Series]:
    if path.suffix.lower() not in _READERS:
        raise InputError(f"{path}: a table's name must end in one of {', '.join(_READERS)}")
    text = read_text(path)
    with checks.within(str(path)):
        return _READERS[path.suffix.lower()](text)


def _build(source: index.MapSource, read: Callable[[Path], list[Series]]) -> BinnedMap:
    cells = []
    for part in source.tables:
        table = read(part.file)
        with checks.within(str(part.file)):
            used = [*(axis.column for axis in part.axes.values()), *part.rows]
            table = [one for series in table for one in series.unpacked(used, part.value)]
            cells += _cells(select(table, part.value, part.qualifiers), part, source)
    edges, values = lay_out(source.axis_names, cells, source.missing)
    return BinnedMap(edges, values, outside=source.outside)


def _cells(series: Series, part: index.TableSource, source: index.MapSource) -> list[Cell]:
    rows = _chosen_rows(series, part)
    spans = {name: [span] * len(rows) for name, span in part.bins.items()}
    for name, axis in part.axes.items():
        spans[name] = _spans(name, series.axis(axis.column), axis, rows)
    size = unit_of(series.values.header, part.unit).size
    cells = []
    for row, *ranges in zip(rows, *(spans[name] for name in source.axis_names), strict=True):
        value = _value(series.values, row, size)
        if value is not None and source.complement:
            value = 1 - value
        cells.append(Cell(f"row {row + 1} of {part.file.name}", tuple(ranges), value))
    return cells


def _chosen_rows(series: Series, part: index.TableSource) -> list[int]:
    rows = list(range(len(series.values.cells)))
    for axis in series.axes:
        if len(axis.cells) != len(rows):
            raise InputError(
                f"{axis.header!r} has {len(axis.cells)} rows, "
                f"but {series.values.header!r} has {len(rows)}"
            )
    for name, wanted in part.rows.items():
        cells = series.axis(name).cells
        rows = [row for row in rows if all(reads_as(text, wanted) for text in cells[row])]
    if not rows:
        raise InputError(f"no row has {dict(part.rows)}" if part.rows else "the table has no rows")
    return rows


def _value(column: Column, row: int, size: float) -> float | None:
    text = " to ".join(column.cells[row])
    if text.lower() in _NO_VALUE:
        return None
    value = to_number(text.removesuffix("%"))
    if value is None or math.isinf(value):
        raise InputError(f"row {row + 1}: {text[:40]!r} in {column.header!r} is not a number")
    return value * (0.01 if text.endswith("%") else size)


def _spans(name: str, column: Column, axis: index.AxisSource, rows: list[int]) -> list[Span]:
    unit = unit_of(column.header, axis.unit)
    if unit.dimension and _DIMENSIONS.get(name.lower(), unit.dimension) != unit.dimension:
        raise InputError(f"{column.header!r} has the wrong kind of unit for the axis {name!r}")
    spans = []
    for row in rows:
        texts = column.cells[row]
        low, high = to_number(texts[0]), to_number(texts[-1])
        if low is None or high is None or low > high:
            cell = " to ".join(texts)[:40]
            raise InputError(f"row {row + 1}: {cell!r} in {column.header!r} is not a bin")
        spans.append((tidy_edge(low * unit.size), tidy_edge(high * unit.size)))
    points = sorted({low for low, high in spans if low == high})
    if not points:
        return spans
    with checks.within(repr(column.header)):
        around = _bins_around(points, axis.edges)
    return [around[low] if low == high else (low, high) for low, high in spans]


def _bins_around(points: list[float], edges: tuple[float, ...] | str | None) -> dict[float, Span]:
    if edges is None:
        raise InputError(
            f"{points[0]:g} is a point, not a bin. Give this axis 'edges': a list, or \"centres\" "
            "if the points are the centres of equal bins"
        )
    if isinstance(edges, str):
        steps = np.diff(points)
        if not len(steps) or not np.ptp(steps) <= _SPACING_TOLERANCE * steps.min():
            raise InputError("the points are not evenly spaced. Give 'edges' as a list")
        evenly = points[0] + steps.mean() * (np.arange(len(points) + 1) - 0.5)
        edges = tuple(map(tidy_edge, evenly))
    bins = {}
    for point in points:
        if not edges[0] <= point <= edges[-1]:
            raise InputError(f"{point:g} lies outside the given edges, which are in mm or GeV")
        above = min(bisect.bisect_right(edges, point), len(edges) - 1)
        bins[point] = edges[above - 1], edges[above]
    return bins
