"""The user's TOML file that says which table and column is what."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._toml import parse_toml
from llpsfs.maps.binned import checked_edges
from llpsfs.maps.hepdata.grid import Span, tidy_edge
from llpsfs.maps.hepdata.table import Label

VERSION = 1
MAX_INDEX_BYTES = 2**18
MAX_AXES = 8

_TABLE_KEYS = ("file", "value", "unit", "qualifiers", "rows", "axes", "bins")
_MAP_KEYS = (*_TABLE_KEYS, "tables", "outside", "missing", "complement")


@dataclass(frozen=True)
class AxisSource:
    """The column of an axis, with what the table leaves unsaid about it."""

    column: str | int
    unit: str | None
    #: For a column of points: the edges around them, or "centres" if they are evenly spaced.
    edges: tuple[float, ...] | str | None


@dataclass(frozen=True)
class TableSource:
    """One dependent variable of one table, and the part of a map that it fills."""

    file: Path
    value: str | int
    unit: str | None
    qualifiers: Mapping[str, Label]
    rows: Mapping[str, Label]
    axes: Mapping[str, AxisSource]
    bins: Mapping[str, Span]


@dataclass(frozen=True)
class MapSource:
    """Everything that the file says about one map."""

    tables: list[TableSource]
    axis_names: list[str]
    outside: Any
    missing: float | None
    complement: bool


def parse_index(text: str) -> dict[str, Any]:
    """Return the unchecked entry of each map."""
    document = parse_toml(text, VERSION)
    _check_keys(document, ("version", "maps"), required=("maps",))
    return dict(checks.pairs("maps", document["maps"]))


def map_source(entry: Any, folder: Path) -> MapSource:
    """Check the entry of one map. Each of its `tables` inherits the entry's own settings."""
    _check_keys(entry, _MAP_KEYS)
    common = {key: entry[key] for key in _TABLE_KEYS if key in entry}
    tables = [
        _table_source(common | dict(checks.pairs("each of 'tables'", own)), folder)
        for own in checks.items("'tables'", entry.get("tables", [{}]))
    ]
    if not tables:
        raise InputError("'tables' is empty")
    names = [*tables[0].axes, *tables[0].bins]
    if not 0 < len(names) <= MAX_AXES:
        raise InputError(f"a map needs from 1 to {MAX_AXES} axes")
    if any(sorted([*table.axes, *table.bins]) != sorted(set(names)) for table in tables):
        raise InputError(f"every table must give each of {names} once, in 'axes' or in 'bins'")
    return MapSource(
        tables,
        names,
        entry.get("outside", "error"),
        checks.number("'missing'", entry["missing"]) if "missing" in entry else None,
        checks.switch("'complement'", entry.get("complement", False)),
    )


def _table_source(entry: dict[str, Any], folder: Path) -> TableSource:
    _check_keys(entry, _TABLE_KEYS, required=("file", "value", "axes"))
    if "\0" in checks.instance("'file'", entry["file"], str):
        raise InputError("'file' is not a file name")
    return TableSource(
        file=folder / entry["file"],
        value=_column("'value'", entry["value"]),
        unit=_unit(entry),
        qualifiers=dict(checks.pairs("'qualifiers'", entry.get("qualifiers", {}))),
        rows=dict(checks.pairs("'rows'", entry.get("rows", {}))),
        axes={name: _axis(name, axis) for name, axis in checks.pairs("'axes'", entry["axes"])},
        bins={
            name: _bin(name, span) for name, span in checks.pairs("'bins'", entry.get("bins", {}))
        },
    )


def _axis(name: str, given: Any) -> AxisSource:
    entry = given if isinstance(given, dict) else {"column": given}
    _check_keys(entry, ("column", "unit", "edges"), required=("column",))
    edges = entry.get("edges")
    if isinstance(edges, str):
        edges = checks.choice("kind of edges", edges, ("centres", "centers"))
    elif edges is not None:
        edges = tuple(map(tidy_edge, checked_edges(name, edges)))
    return AxisSource(_column(f"the column of {name!r}", entry["column"]), _unit(entry), edges)


def _bin(name: str, given: Any) -> Span:
    if len(edges := checked_edges(name, given)) != 2:
        raise InputError(f"the bin of {name!r} must be [low, high]")
    return tidy_edge(edges[0]), tidy_edge(edges[1])


def _column(what: str, given: Any) -> str | int:
    if not isinstance(given, str | int) or isinstance(given, bool):
        raise InputError(f"{what} must be a header in quotes, or a number from 1, not {given!r}")
    return given


def _unit(entry: dict[str, Any]) -> str | None:
    return checks.instance("'unit'", entry["unit"], str) if "unit" in entry else None


def _check_keys(entry: Any, known: Collection[str], required: Collection[str] = ()) -> None:
    for key, _ in checks.pairs("an entry", entry):
        if key not in known:
            raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
    for key in required:
        if key not in entry:
            raise InputError(f"the key {key!r} is missing")
