"""Published curves and points, from arrays or a CSV file."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path, read_text
from llpsfs._tables import Row, separator_of, split_rows
from llpsfs._units import units_of
from llpsfs.plot import canvas
from llpsfs.plot.scan_axis import stable_position
from llpsfs.reporting.files.contour_table import CONTOURS_HEADER

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = units_of("energy", "length", "time", "cross section")
# As in "ctau_cm", "c tau [cm]" and "c tau (cm)".
_UNIT = re.compile(r"[_\[(]\s*([a-z]+)\s*[\])]?$")
_MASS = re.compile(r"mass|^m(?![a-z])")
# A time without a unit must not pass for a length.
_TIME = re.compile(r"tau|τ|lifetime")
_LIFETIME = re.compile(r"(?<![a-z])(c?tau|cτ|τ|lifetime)")


def published(
    data: ArrayLike | PathLike,
    *,
    label: str | None = None,
    columns: tuple[str, str] | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Overlay a curve, or a point, on another plot.

    Parameters
    ----------
    data : array or path
        Rows of x and y in the plot's units: on an exclusion plot, mass in GeV and c tau in mm. Or a
        CSV file of such rows, in which ``#`` starts a comment and an empty line or cell is a gap.
    label : str, optional
        The entry in the legend.
    columns : pair of str, optional
        The file's columns for x and y. By default, the first that names a mass and the first that
        names a lifetime. A unit at the end of a name, as in ``ctau_cm``, is converted.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **style
        For `matplotlib.axes.Axes.plot`. ``linestyle="", marker="o"`` gives separate points.
    """
    if isinstance(data, str | os.PathLike):
        points = read_points(as_path(data), columns)
    elif columns is None:
        points = _checked_points(data)
    else:
        raise InputError("columns applies to a CSV file, not to an array")
    ax = canvas.axes(ax)
    points = np.where(np.isposinf(points), stable_position(ax), points)
    look = {"marker": "*", "markersize": 12, "linestyle": ""} if len(points) == 1 else {}
    style = canvas.line_style(style)
    name = None if label is None else canvas.plain(label)
    ax.plot(*points.T, label=name, **{"color": "black", "zorder": 4, **look, **style})
    canvas.legend(ax)
    return ax


def _checked_points(data: ArrayLike) -> Floats:
    try:
        points = np.atleast_2d(np.asarray(data, np.float64))
    except (TypeError, ValueError) as error:
        raise InputError("a curve must be rows of two numbers") from error
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(
            f"a curve must be rows of two numbers, not of shape {points.shape}; "
            "numpy.column_stack([x, y]) makes them"
        )
    return points


def read_points(path: Path, columns: Sequence[str] | None, *, any_two: bool = False) -> Floats:
    """Return the rows of x and y in a CSV file. With `any_two`, its only two columns will do."""
    text = read_text(path)
    is_own = text.startswith(CONTOURS_HEADER)
    with checks.within(str(path)):
        split = _own_rows if is_own else split_rows
        rows = list(itertools.dropwhile(lambda row: not row[1], split(text)))
    if not rows:
        raise InputError(f"{path}: holds no points")
    header, titles = rows[0][1], None
    if all(map(_is_number, header)):
        if columns is not None or len(header) != 2:
            raise InputError(f"{path}: without a header line, a file must be just x and y")
        chosen, factors = [0, 1], [1.0, 1.0]
    else:
        chosen = _chosen(path, header, columns, is_own or (any_two and len(header) == 2))
        factors = [_factor(path, header[position]) for position in chosen]
        titles = header  # HEPData repeats them before each further curve.
    # In our own files, the cells before the mass say which line a row belongs to.
    n_keys = chosen[0] if is_own else 0
    points = []
    for _, line in itertools.groupby(rows, key=lambda row: row[1][:n_keys]):
        points += [
            _point(f"{path}, line {number}", cells, chosen, len(header))
            for number, cells in line
            if cells != titles
        ]
        points.append([np.nan, np.nan])
    present = np.flatnonzero(~np.isnan(np.reshape(points, (-1, 2))).any(axis=1))
    if not len(present):
        raise InputError(f"{path}: holds no points")
    return np.array(points)[present[0] : present[-1] + 1] * factors


def _own_rows(text: str) -> list[Row]:
    """Split a file of contours, in which a search's name may hold line breaks or start with #."""
    _, *lines = io.StringIO(text)
    if not lines or separator_of(lines[0]) != ",":
        return split_rows(text)
    reader = csv.reader(lines)
    try:
        return [(reader.line_num + 1, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num + 1}: not CSV ({error})") from None


def _chosen(
    path: Path, header: list[str], columns: Sequence[str] | None, or_last_two: bool
) -> list[int]:
    names = [name.lower() for name in header]
    if columns is None:
        masses = [i for i, name in enumerate(names) if _MASS.search(name)]
        lifetimes = [
            i for i, name in enumerate(names) if _LIFETIME.search(name) and i not in masses
        ]
        if masses and lifetimes and not (or_last_two and len(header) > 2):
            return [masses[0], lifetimes[0]]
        if not or_last_two:
            raise InputError(f"{path}: name x and y with columns=, from: {', '.join(header)}")
        return [len(header) - 2, len(header) - 1]
    if isinstance(columns, str) or len(columns) != 2:
        raise InputError(f"columns must be the two names of x and y, not {columns!r}")
    for name in columns:
        if name.lower() not in names:
            raise InputError(f"{path}: no column {name!r}. {suggestion(name, header)}")
    return [names.index(name.lower()) for name in columns]


def _factor(path: Path, name: str) -> float:
    unit = _UNIT.search(name.lower())
    if unit and unit[1] in _UNITS:
        return _UNITS[unit[1]].size
    if name.endswith("]") or _TIME.match(name.lower()):
        raise InputError(f"{path}: the unit of {name!r} is none of {', '.join(_UNITS)}")
    return 1.0


def _point(place: str, cells: list[str], chosen: list[int], n_columns: int) -> list[float]:
    if not any(cells):
        return [np.nan, np.nan]
    if len(cells) != n_columns:
        raise InputError(f"{place}: expected {n_columns} cells, not {len(cells)}")
    try:
        return [float(cells[position] or "nan") for position in chosen]
    except ValueError as error:
        raise InputError(f"{place}: expected numbers for x and y") from error


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
