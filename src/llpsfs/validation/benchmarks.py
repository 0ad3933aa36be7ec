"""A search's file of benchmarks, read and checked. docs/adding-a-search.md gives the format."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path, read_text
from llpsfs._tables import read_records
from llpsfs._toml import parse_toml
from llpsfs.models.registry import BUILDERS, coupled_lifetime

#: The second has limits on a strength or a scale, region_factors, couplings in place of ctau_mm,
#: cards, cross sections, invisible codes and ranges of regions.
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
    "scale_limit",
    "expected_scale_limit",
)

_NUMBERS = ("mass_gev", "ctau_mm", "experiment", "experiment_error", "recast", "xsec_pb", "power")
_TEXTS = ("model", "region", "cut", "file", "card")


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
    #: In place of the benchmark's.
    card: Path | None = None
    xsec_pb: float | None = None
    #: For a limit on a scale, the cross section goes as mass_gev to minus this power.
    power: float | None = None
    #: The model's options or the card's placeholders, from the other columns.
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """Published numbers of one kind, and how near to them a search must come."""

    title: str
    points: tuple[Point, ...]
    quantity: str
    tolerance: float
    model: str | None = None
    #: A Pythia card or a spectrum, in place of a model. Its name may hold {mass}.
    card: Path | None = None
    #: For every mass, or by mass.
    events: int | Mapping[float, int] = 10_000
    #: The same, in place of the sample's own.
    xsec_pb: float | Mapping[float, float] | None = None
    invisible: tuple[int, ...] = ()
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
            events=_by_mass("events", self.events, checks.count),
            xsec_pb=self.xsec_pb and _by_mass("xsec_pb", self.xsec_pb, checks.positive),
            invisible=tuple(
                checks.pdg_code("invisible", x) for x in checks.items("invisible", self.invisible)
            ),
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
        if self.card_of(point):
            return ""
        return checks.choice("model", point.model, BUILDERS) if point.model else self.model or ""

    def card_of(self, point: Point) -> Path | None:
        """Return a point's card or spectrum, if it has one."""
        return point.card or (None if point.model else self.card)

    def xsec_of(self, point: Point, mass: float) -> float | None:
        """Return the cross section in pb that is given for one of a point's samples, if any."""
        if point.xsec_pb or not isinstance(self.xsec_pb, Mapping):
            return point.xsec_pb or self.xsec_pb  # type: ignore[return-value]
        if mass not in self.xsec_pb:
            raise InputError(f"xsec_pb has no entry for {mass:g} GeV")
        return self.xsec_pb[mass]

    def ctau_of(self, point: Point) -> float | None:
        """Return a point's c tau in mm, which may follow from its coupling."""
        values = {"mass": point.mass_gev, "ctau": point.ctau_mm, **point.options}
        return (point.mass_gev and coupled_lifetime(self.model_of(point), values)) or point.ctau_mm

    def _check(self, point: Point) -> None:
        model, card = self.model_of(point), self.card_of(point)
        if point.card and point.model:
            raise InputError("a row takes a model or a card, not both")
        if self.quantity.endswith("scale_limit") and not (point.mass_gev and point.power):
            raise InputError("a limit on a scale needs that scale as mass_gev, and its power")
        if (point.cut or self.least_recoil) and self.quantity != "efficiency":
            raise InputError("only an efficiency can be taken at a cut, or after least_recoil")
        if self.quantity in ("efficiency", "signal") and not point.region:
            raise InputError(f"the {self.quantity} of which region?")
        if self.quantity == "mass_limit":
            has_masses = len(self.sizes(point)) > 1
            if not ((model or card) and has_masses and (point.ctau_mm or self.lifetimes)):
                raise InputError(
                    "a mass limit needs a model or a card, events by mass or masses, and ctau_mm "
                    "or lifetimes"
                )
        elif not point.file:
            if not (card or (model and point.mass_gev and self.ctau_of(point))):
                raise InputError(
                    "a row needs a file or a card, or else a model, mass_gev and ctau_mm"
                )
            if isinstance(self.events, Mapping) and point.mass_gev not in self.events:
                raise InputError(f"events has no entry for {point.mass_gev or 0:g} GeV")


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
    if "card" in entry:
        entry["card"] = folder / checks.instance("card", entry["card"], str)
    rows = read_records(table).items()
    return Benchmark(points=tuple(_point(table, *row) for row in rows), **entry)


def _point(table: Path, line: int, record: Mapping[str, str]) -> Point:
    place = f"{table}, line {line}"
    cells = {name.lower(): cell for name, cell in record.items() if cell}
    known: dict[str, Any] = {name: cells.pop(name) for name in _TEXTS if name in cells}
    known |= {name: table.parent / known[name] for name in ("file", "card") if name in known}
    with checks.within(place):
        masses = cells.pop("masses", "").split()
        known["masses"] = tuple(checks.positive("each of masses", _value(x)) for x in masses)
        for name in (name for name in _NUMBERS if name in cells or name == "experiment"):
            or_zero = name in ("recast", "experiment_error")
            value, is_ctau = _value(cells.pop(name, "")), name == "ctau_mm"
            known[name] = checks.positive(name, value, or_zero=or_zero, allow_infinite=is_ctau)
    return Point(place=place, options={name: _value(x) for name, x in cells.items()}, **known)


def _by_mass(name: str, given: Any, check: Callable[[str, Any], Any]) -> Any:
    if not isinstance(given, Mapping):
        return check(name, given)
    return {
        checks.positive(f"a mass in {name}", _value(mass)): check(name, value)
        for mass, value in given.items()
    }


def _value(cell: str) -> float | str:
    with contextlib.suppress(ValueError):
        return float(cell)
    return cell
