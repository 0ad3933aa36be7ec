"""A search's file of benchmarks, read and checked. docs/adding-a-search.md gives the format."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path, read_text
from llpsfs._tables import read_records
from llpsfs._toml import parse_toml
from llpsfs.models.registry import BUILDERS, coupled_lifetime

#: The second has the quantity strength_limit, region_factors, and couplings in place of ctau_mm.
VERSIONS = (1, 2)
QUANTITIES = (
    "efficiency",
    "signal",
    "xsec_limit_pb",
    "expected_xsec_limit_pb",
    "events_limit",
    "branching_limit",
    "mass_limit",
    "strength_limit",
)

_NUMBERS = ("mass_gev", "ctau_mm", "experiment", "experiment_error", "recast")
_TEXTS = ("model", "region", "cut", "file")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One row of a table: a published number, and what it is of."""

    #: The file and the line.
    place: str
    experiment: float
    experiment_error: float | None = None
    recast: float | None = None
    #: In place of the benchmark's.
    model: str | None = None
    mass_gev: float | None = None
    #: For a mass limit, those to scan in place of the benchmark's.
    masses: tuple[float, ...] = ()
    ctau_mm: float | None = None
    region: str | None = None
    cut: str | None = None
    file: Path | None = None
    #: The model's options, from the other columns.
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """Published numbers of one kind, and how near to them a search must come."""

    title: str
    points: tuple[Point, ...]
    quantity: str
    tolerance: float
    model: str | None = None
    #: For every mass, or by mass.
    events: int | Mapping[float, int] = 10_000
    #: As for `generate`, in GeV.
    recoil: float = 0.0
    #: In GeV. Efficiencies are relative to the events whose stable new particles have more pT.
    least_recoil: float = 0.0
    factor: float = 1.0
    #: For a strength limit, what multiplies the signal of some regions.
    region_factors: Mapping[str, float] = field(default_factory=dict)
    max_error: float = math.inf
    lifetimes: tuple[float, ...] = ()
    recast: str = ""
    fitted: bool = False
    #: Whether it counts towards the search's one figure of accuracy.
    headline: bool = False
    search_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.instance("title", self.title, str)
        checks.instance("recast", self.recast, str)
        checks.pairs("search_options", self.search_options)
        for name in ("tolerance", "factor", "max_error"):
            checks.positive(name, getattr(self, name), allow_infinite=name == "max_error")
        checks.settle(
            self,
            quantity=checks.choice("quantity", self.quantity, QUANTITIES),
            model=self.model and checks.choice("model", self.model, BUILDERS),
            events=_events(self.events),
            recoil=checks.positive("recoil", self.recoil, or_zero=True),
            least_recoil=checks.positive("least_recoil", self.least_recoil, or_zero=True),
            lifetimes=tuple(
                checks.positive("lifetimes", x) for x in checks.items("lifetimes", self.lifetimes)
            ),
            region_factors={
                name: checks.positive("each of region_factors", factor)
                for name, factor in checks.pairs("region_factors", self.region_factors)
            },
            fitted=checks.switch("fitted", self.fitted),
            headline=checks.switch("headline", self.headline),
        )
        if self.region_factors and self.quantity != "strength_limit":
            raise InputError("region_factors are only for the quantity strength_limit")
        for point in self.points:
            with checks.within(point.place):
                self._check(point)

    def sizes(self, point: Point) -> dict[float, int]:
        """Return the number of events for each mass that a point may need."""
        if isinstance(self.events, Mapping):
            return dict(self.events)
        return dict.fromkeys(point.masses or [point.mass_gev or 0.0], self.events)

    def model_of(self, point: Point) -> str:
        """Return the name of a point's model, or nothing."""
        return checks.choice("model", point.model, BUILDERS) if point.model else self.model or ""

    def ctau_of(self, point: Point) -> float | None:
        """Return a point's c tau in mm, which may follow from its coupling."""
        values = {"mass": point.mass_gev, "ctau": point.ctau_mm, **point.options}
        return (point.mass_gev and coupled_lifetime(self.model_of(point), values)) or point.ctau_mm

    def _check(self, point: Point) -> None:
        model = self.model_of(point)
        if (point.cut or self.least_recoil) and self.quantity != "efficiency":
            raise InputError("only an efficiency can be taken at a cut, or after least_recoil")
        if self.quantity in ("efficiency", "signal") and not point.region:
            raise InputError(f"the {self.quantity} of which region?")
        if self.quantity == "mass_limit":
            has_masses = len(self.sizes(point)) > 1
            if not (model and has_masses and (point.ctau_mm or self.lifetimes)):
                raise InputError(
                    "a mass limit needs a model, events by mass or masses, and ctau_mm or lifetimes"
                )
        elif not point.file:
            if not (model and point.mass_gev and self.ctau_of(point)):
                raise InputError("a row needs a file, or else a model, mass_gev and ctau_mm")
            if isinstance(self.events, Mapping) and point.mass_gev not in self.events:
                raise InputError(f"events has no entry for {point.mass_gev:g} GeV")


_KEYS = ["table", *(item.name for item in dataclasses.fields(Benchmark) if item.name != "points")]


def read_benchmarks(path: PathLike) -> list[Benchmark]:
    """Return the benchmarks of a TOML file, in which keys at the top hold for all."""
    text = read_text(path)
    with checks.within(str(path)):
        shared = parse_toml(text, *VERSIONS)
        del shared["version"]
        entries = shared.pop("benchmark", None)
        if not (entries and isinstance(entries, list) and all(type(x) is dict for x in entries)):
            raise InputError("there is no [[benchmark]]")
    benchmarks = []
    for number, entry in enumerate(entries, start=1):
        with checks.within(f"{path}, benchmark {number}"):
            benchmarks.append(_benchmark(shared | entry, as_path(path).parent))
    return benchmarks


def _benchmark(entry: dict[str, Any], folder: Path) -> Benchmark:
    if unknown := [key for key in entry if key not in _KEYS]:
        raise InputError(f"unknown key {unknown[0]!r}. {suggestion(unknown[0], _KEYS)}")
    if missing := [key for key in ("title", "table", "quantity", "tolerance") if key not in entry]:
        raise InputError(f"the key {missing[0]!r} is missing")
    table = folder / checks.instance("table", entry.pop("table"), str)
    rows = read_records(table).items()
    return Benchmark(points=tuple(_point(table, *row) for row in rows), **entry)


def _point(table: Path, line: int, record: Mapping[str, str]) -> Point:
    place = f"{table}, line {line}"
    cells = {name.lower(): cell for name, cell in record.items() if cell}
    known: dict[str, Any] = {name: cells.pop(name) for name in _TEXTS if name in cells}
    if "file" in known:
        known["file"] = table.parent / known["file"]
    with checks.within(place):
        masses = cells.pop("masses", "").split()
        known["masses"] = tuple(checks.positive("each of masses", _value(x)) for x in masses)
        for name in (name for name in _NUMBERS if name in cells or name == "experiment"):
            or_zero = name in ("recast", "experiment_error")
            value, is_ctau = _value(cells.pop(name, "")), name == "ctau_mm"
            known[name] = checks.positive(name, value, or_zero=or_zero, allow_infinite=is_ctau)
    return Point(place=place, options={name: _value(x) for name, x in cells.items()}, **known)


def _events(given: Any) -> int | dict[float, int]:
    if not isinstance(given, Mapping):
        return checks.count("events", given)
    return {
        checks.positive("a mass in events", _value(mass)): checks.count("events", count)
        for mass, count in given.items()
    }


def _value(cell: str) -> float | str:
    with contextlib.suppress(ValueError):
        return float(cell)
    return cell
