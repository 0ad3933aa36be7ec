"""Our own value for each published number of a benchmark."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from llpsfs import _checks as checks
from llpsfs._caveats import gathering
from llpsfs._errors import InputError
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.search import Search
from llpsfs.generator.user_files import placeholders_of
from llpsfs.models.registry import at_lifetime
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.results.exclusion import RegionResult
from llpsfs.results.result import Result, efficiencies_of
from llpsfs.results.views import grid_scan, lifetime_scan
from llpsfs.run.recasting import recast, scan_lifetime
from llpsfs.samples.lifetimes import GENERATED_CTAU
from llpsfs.searches.registry import instance_of
from llpsfs.validation import samples
from llpsfs.validation.benchmarks import Benchmark, Point

_LIMITS = ("xsec_limit_pb", "expected_xsec_limit_pb")
_THROUGH = ".."


class Measured(NamedTuple):
    """A number of ours, and its Monte Carlo error if that is known."""

    value: float
    error: float | None = None


@dataclass
class Bench:
    """Runs one search on benchmarks, which share their samples and scans."""

    kind: type[Search]
    workers: int = 1
    progress: bool | None = None
    #: Caps every generated sample, for a quick look.
    max_events: int | None = None
    fast: bool = False
    #: By options and sample, and then by lifetime.
    _results: dict[object, dict[float | None, Result]] = field(default_factory=dict)
    _wanted: dict[object, set[float | None]] = field(default_factory=lambda: defaultdict(set))

    def prepare(self, benchmark: Benchmark) -> list[dict[float, Path]]:
        """Return each point's samples, and note their lifetimes, so that one scan serves all."""
        stores = []
        for point in benchmark.points:
            with checks.within(point.place):
                stores.append(self._stores(benchmark, point))
            for store in stores[-1].values():
                self._wanted[_key(benchmark, store)].update(_lifetimes(benchmark, point))
        return stores

    def measure(self, benchmark: Benchmark) -> list[Measured]:
        """Return our value for each point."""
        search = instance_of(self.kind, dict(benchmark.search_options))
        if benchmark.least_recoil:
            search = _Filtered(search, benchmark.least_recoil)
        measured = []
        # The tables give every error, and may leave the validated range on purpose.
        with gathering():
            for point, by_mass in zip(benchmark.points, self.prepare(benchmark), strict=True):
                results = {m: self._run(benchmark, search, x) for m, x in by_mass.items()}
                with checks.within(point.place):
                    results = {m: _at(benchmark.xsec_of(point, m), x) for m, x in results.items()}
                    value, error = _read_off(benchmark, point, results)
                measured.append(
                    Measured(benchmark.factor * value, error and benchmark.factor * error)
                )
        return measured

    def _stores(self, benchmark: Benchmark, point: Point) -> dict[float, Path]:
        """Return the sample of each mass that a point needs."""
        if point.file:
            return {point.mass_gev or 0.0: point.file}
        found = {}
        for mass, count in sorted(benchmark.sizes(point).items()):
            if benchmark.quantity == "mass_limit" or mass == (point.mass_gev or 0.0):
                model, values = _source(benchmark, point, mass)
                found[mass] = samples.stored(
                    model,
                    events=min(count, self.max_events or count),
                    workers=self.workers,
                    progress=self.progress,
                    fast=self.fast,
                    recoil=benchmark.recoil,
                    **values,
                )
        return found

    def _run(self, benchmark: Benchmark, search: Search, store: Path) -> dict[float | None, Result]:
        lifetimes = self._wanted[_key(benchmark, store)]
        done = self._results.setdefault(_key(benchmark, store), {})
        how: dict[str, Any] = {"workers": self.workers, "progress": self.progress}
        how["invisible"] = benchmark.invisible
        if None in lifetimes and None not in done:
            done[None] = recast(store, search, **how)
        if missing := [ctau for ctau in lifetimes if ctau and ctau not in done]:
            done.update(scan_lifetime(store, search, ctau=missing, **how).items())
        return done


class _Filtered(Search):
    """Another search's cuts, after the generator-level filter of the experiment's sample."""

    def __init__(self, search: Search, least_recoil: float) -> None:
        self.name, self.detector, self.regions = search.name, search.detector, search.regions
        self._search, self._least_recoil = search, least_recoil

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        particles = reco.truth.particles
        recoil = particles[particles.is_new_physics].total().pt
        return self._search.select(reco, flow.cut("filter", recoil > self._least_recoil))


def _source(benchmark: Benchmark, point: Point, mass: float) -> tuple[str | Path, dict[str, Any]]:
    """Return what to generate at one mass, and with which parameters."""
    if not (card := benchmark.card_of(point)):
        model = benchmark.model_of(point)
        return model, {"mass": mass, **at_lifetime(model, point.options, GENERATED_CTAU)}
    card = card.with_name(card.name.replace("{mass}", f"{mass:g}"))
    if not card.exists():
        raise InputError(f"there is no card {card}")
    known, wanted = {"mass": mass or None, "ctau": GENERATED_CTAU}, placeholders_of(card, ())
    return card, {name: x for name, x in known.items() if x and name in wanted} | {**point.options}


def _at(xsec_pb: float | None, done: dict[float | None, Result]) -> dict[float | None, Result]:
    return {ctau: x.with_xsec(xsec_pb) for ctau, x in done.items()} if xsec_pb else done


def _key(benchmark: Benchmark, store: Path) -> object:
    return repr(benchmark.search_options), benchmark.least_recoil, benchmark.invisible, store


def _lifetimes(benchmark: Benchmark, point: Point) -> Sequence[float | None]:
    is_any = benchmark.quantity == "mass_limit" and not point.ctau_mm
    return benchmark.lifetimes if is_any else [benchmark.ctau_of(point)]


def _read_off(
    benchmark: Benchmark, point: Point, by_mass: Mapping[float, Mapping[float | None, Result]]
) -> Measured:
    if benchmark.quantity == "mass_limit":
        lifetimes = sorted(filter(None, _lifetimes(benchmark, point)))
        scans = {m: lifetime_scan({x: done[x] for x in lifetimes}) for m, done in by_mass.items()}
        reach = grid_scan(scans).mass_limit(region=point.region)
        if reach == max(scans):
            raise InputError(f"even {reach:g} GeV is excluded; add a higher mass to events")
        return Measured(reach or 0.0)
    (result,) = (done[benchmark.ctau_of(point)] for done in by_mass.values())
    if benchmark.quantity == "efficiency":
        cutflow = result.cutflows[checks.choice("cutflow", point.region, result.cutflows)]
        row = (
            cutflow.names.index(checks.choice("cut", point.cut, cutflow.names)) if point.cut else -1
        )
        whole = cutflow.efficiency[1] if benchmark.least_recoil else 1.0
        return Measured(cutflow.efficiency[row] / whole, cutflow.efficiency_error[row] / whole)
    if benchmark.quantity == "signal" and _THROUGH in (point.region or ""):
        return _summed_signal(result, point.region or "")
    fits = {**result.regions, **result.combinations}
    verdict = result if point.region is None else fits[checks.choice("region", point.region, fits)]
    if benchmark.quantity == "signal" and isinstance(verdict, RegionResult):
        return Measured(verdict.signal, verdict.signal_mc_error)
    if benchmark.quantity == "events_limit":
        return Measured(verdict.strength_limit * sum(verdict.model.signal))
    if benchmark.quantity == "strength_limit":
        return _strength_limit(result, point.region or result.best, benchmark.region_factors)
    if benchmark.quantity.endswith("scale_limit"):
        limit = getattr(verdict, benchmark.quantity.replace("scale_limit", "xsec_limit_pb"))
        power = point.power or 1.0
        scale = (point.mass_gev or 0.0) * (result.xsec_pb / limit) ** (1 / power)
        return Measured(scale, scale * result.mc_error / power)
    if benchmark.quantity == "branching_limit":
        if result.branching_limit is None:
            raise InputError("this model has no parent whose branching fraction could be limited")
        return Measured(result.branching_limit, result.branching_limit * result.mc_error)
    value = getattr(verdict, benchmark.quantity)
    has_error = benchmark.quantity in _LIMITS and verdict is result
    return Measured(value, value * result.mc_error if has_error else None)


def _summed_signal(result: Result, ends: str) -> Measured:
    """Add up the signal of a range of regions, which are taken to share no events."""
    names = list(result.regions)
    first, _, last = ends.partition(_THROUGH)
    start, end = sorted(names.index(checks.choice("region", x, names)) for x in (first, last))
    regions = [result.regions[name] for name in names[start : end + 1]]
    errors = (region.signal_mc_error for region in regions)
    return Measured(sum(region.signal for region in regions), math.hypot(*errors))


def _strength_limit(result: Result, name: str, factors: Mapping[str, float]) -> Measured:
    """Return the limit of a region or a combination, with some regions' signals scaled."""
    found = efficiencies_of(result)
    by_region = dict(found.by_region)
    for region, factor in factors.items():
        by_region[checks.choice("each of region_factors", region, by_region)] *= factor
    if not result.xsec_pb:
        raise InputError("a strength limit needs a sample with a cross section")
    model = found.statistics.per_pb(name, by_region)
    limit = model.upper_limit(calculator=found.statistics.calculator_of(name)).observed
    return Measured(limit / result.xsec_pb, limit / result.xsec_pb * result.mc_error)
