"""Results from their JSON. CLs values, limits and verdicts are the stored ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._caveats import BLIND, NOTE, NOTES, Caveat
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.sums import COLUMNS, Sums
from llpsfs.events.audit import Audited
from llpsfs.events.facts import Parent
from llpsfs.reporting.files import json_parts as parts
from llpsfs.reporting.files.json_tree import Node
from llpsfs.results.efficiencies import Efficiencies, SampleInfo, SearchInfo
from llpsfs.results.jobs import SIGNALS, Counted
from llpsfs.results.limits import Limits
from llpsfs.results.reasons import Cause, Reason, objection
from llpsfs.results.result import Result, Results, as_results
from llpsfs.results.views import GridScan, LifetimeScan, grid_scan, lifetime_scan
from llpsfs.stats import CLs, Limit

_BAND_POINTS = 5
_DESCRIPTION = ("signature", "map_origin", "bibtex", "sample", "call", "seed", "software")


def read_results(root: Node, version: int) -> Any:
    """Return what `to_json` was given."""
    file = _File(root, version, parts.read_likelihoods(root))
    readers: dict[str, Callable[[Node], Any]] = {
        "result": file.result,
        "results": file.results,
        "lifetime_scan": file.lifetime_scan,
        "grid_scan": file.grid_scan,
    }
    return readers[root["kind"].choice(readers)](root)


@dataclass(frozen=True)
class _File:
    """Version 2 added verdicts and the kinds of warnings, 3 descriptions, and 4 typed reasons."""

    root: Node
    version: int
    likelihoods: parts.Likelihoods

    def grid_scan(self, node: Node) -> GridScan[Any]:
        scans = _by_value(node["scans"], "mass_gev", self.lifetime_scan)
        if len({(tuple(x), _shape(next(iter(x.values())))) for x in scans.values()}) > 1:
            raise node["scans"].error("the masses do not hold the same lifetimes and searches")
        return grid_scan(scans, node["call"].text() if self.version > 2 else "")

    def lifetime_scan(self, node: Node) -> LifetimeScan[Any]:
        def point(item: Node) -> Result | Results:
            is_one = item["kind"].choice(("result", "results")) == "result"
            return self.result(item) if is_one else self.results(item)

        points = _by_value(node["points"], "ctau_mm", point)
        if len(set(map(_shape, points.values()))) > 1:
            raise node["points"].error("the lifetimes do not hold the same searches")
        return lifetime_scan(points)

    def results(self, node: Node) -> Results:
        found = {x.search: x for x in map(self.result, node["searches"].members().values())}
        deciding = node["most_sensitive"].choice(found)
        results = Results(found, parts.read_decision(node, deciding) if self.version > 1 else None)
        _check_copies(node, results, ("cls", "xsec_limit_pb", "excluded"))
        return results

    def result(self, node: Node) -> Result:
        measured, xsec_pb = self._efficiencies(node), node["xsec_pb"].number()
        fits = node["regions"].members() | node["combinations"].members()
        limits = Limits(
            measured,
            known_best=node["best"].choice(fits),
            known_limits={name: _limit(item) for name, item in fits.items()},
            known_cls={(name, xsec_pb): _cls(item) for name, item in fits.items()},
            has_all_warnings=True,
        )
        decision = parts.read_decision(node, measured.search.name) if self.version > 1 else None
        result = Result(limits, xsec_pb, decision)
        with node.checking():
            for name, fit in {**result.regions, **result.combinations}.items():
                limits.model(name)  # This refuses data and settings that cannot be fitted.
                _check_copies(fits[name], fit, ("signal", "excluded"))
            for name, region in result.regions.items():
                _check_copies(fits[name], region, ("efficiency",))
        _check_copies(node, result, ("cls", "xsec_limit_pb", "excluded"))
        return result

    def _efficiencies(self, node: Node) -> Efficiencies:
        cutflows = {name: _cutflow(item) for name, item in node["cutflows"].members().items()}
        if missing := [name for name in node["regions"].members() if name not in cutflows]:
            raise node["cutflows"].error(f"the region {missing[0]!r} has no cutflow")
        search, sample = self._descriptions(node)
        notes, warnings = node["notes"].texts(), self._warnings(node)
        kinds = [NOTE] * len(notes)
        if self.version > 3:
            kinds = [item.choice(NOTES) for item in node["note_kinds"].items(len(notes))]
        blindness = None
        if self.version > 2 and (lacking := node["lacking"].text()):
            blindness = Reason(Cause.NOT_COVERED, search.name, lacking)
        elif any(x.kind == BLIND for x in warnings):
            blindness = Reason(Cause.NO_DISPLACED_DECAY, search.name)
        return Efficiencies(
            search,
            sample,
            cutflows,
            parts.read_statistics(node, self.likelihoods),
            tuple(map(Caveat, kinds, notes, notes)),
            warnings,
            objection(search.name, warnings),
            blindness,
            _counted(node["counted"]) if node.get("counted") else None,
            parts.read_distributions(node.get("distributions")),
        )

    def _descriptions(self, node: Node) -> tuple[SearchInfo, SampleInfo]:
        texts = dict.fromkeys(_DESCRIPTION, "")
        audit: tuple[Audited, ...] = ()
        job, search_call, projects, energy = None, "", "", 0.0
        xsec_origin, bounds = None, parts.read_bounds(None)
        if self.version > 2:
            item = self.root["descriptions"][node["about"].text()]
            texts = {name: item[name].text() for name in _DESCRIPTION}
            xsec_origin, bounds = parts.read_xsec_origin(item), parts.read_bounds(item)
            audit, job = parts.read_audit(item), parts.read_job(item)
            search_call = item["search_call"].text() if item.get("search_call") else ""
            projects = item["projects"].text() if item.get("projects") else ""
            energy = item["energy_gev"].number() if item.get("energy_gev") else 0.0
        parent = parts.read_parent(node)
        if not parent and (whole := node.get("higgs_xsec_pb")) and whole.number():
            parent = Parent("Higgs boson", whole.number())
        with node.checking():
            n_events = checks.count("n_events", node["n_events"].number())
        search = SearchInfo(
            node["search"].text(),
            node["title"].text(),
            texts["signature"],
            texts["map_origin"],
            texts["bibtex"],
            parts.read_dataset(node),
            node["fast_bias"].number(-1) if node.get("fast_bias") else None,
            search_call,
            projects,
            bounds,
        )
        packages = (x.partition(" ") for x in texts["software"].split(", ") if x)
        return search, SampleInfo(
            n_events,
            node["xsec_pb"].number(),
            parent=parent,
            particles=parts.read_particles(node["particles"]) if self.version > 2 else (),
            title=texts["sample"],
            call=texts["call"],
            seed=texts["seed"],
            software=tuple((name, version) for name, _, version in packages),
            audit=audit,
            species=parts.read_species(node),
            job=job,
            energy=energy,
            xsec_origin=xsec_origin,
        )

    def _warnings(self, node: Node) -> tuple[Caveat, ...]:
        texts = node["warnings"].texts()
        if self.version == 1:
            return tuple(map(Caveat.of_text, texts))
        kinds = zip(node["warning_kinds"].items(len(texts)), texts, strict=True)
        return tuple(Caveat(x["kind"].text(), x["subject"].text(), text) for x, text in kinds)


def _counted(node: Node) -> Counted:
    if not (scale := node["scale"].number(-math.inf)):
        raise node["scale"].error("expected a factor other than 0")
    return Counted(scale, node["sought"].number(-math.inf), node["signal"].choice(SIGNALS))


def _shape(outcome: Result | Results) -> object:
    return type(outcome), frozenset(as_results(outcome))


def _by_value(node: Node, axis: str, read: Callable[[Node], Any]) -> dict[float, Any]:
    points = {}
    for point in node.items():
        with point.checking():
            value = point[axis].number(null=math.inf if axis == "ctau_mm" else None)
            points[checks.positive(axis, value, allow_infinite=True)] = read(point)
    if not points or len(points) < len(node.value):
        raise node.error(f"expected at least one point, and each {axis} only once")
    return points


def _cutflow(node: Node) -> Cutflow:
    cuts = node["names"].texts()
    if not cuts:
        raise node["names"].error("expected at least one cut")
    weight_names = tuple(node["variations"].members())

    def matrix(parent: Node) -> Floats:
        columns = [parent["sums"][name].numbers(len(cuts)) for name in COLUMNS]
        named = (parent["variations"][name] for name in weight_names)
        columns += [column.numbers(len(cuts), allow_null=True) for column in named]
        return np.column_stack(columns)

    return Cutflow(Sums(cuts, weight_names, matrix(node), matrix(node["rounding"])))


def _cls(node: Node) -> CLs:
    band = tuple(item.number(most=1) for item in node["cls_band"].items(_BAND_POINTS))
    observed, expected = (node[name].number(most=1) for name in ("cls", "expected_cls"))
    return CLs(observed, expected, band, node["calculator"].text())


def _limit(node: Node) -> Limit:
    items = [node["xsec_limit_pb"], node["expected_xsec_limit_pb"]]
    items += node["xsec_limit_band_pb"].items(_BAND_POINTS)
    observed, expected, *band = (item.number(least=1e-300, null=math.inf) for item in items)
    return Limit(observed, expected, tuple(band), node["calculator"].text())


def _check_copies(node: Node, thing: object, names: Iterable[str]) -> None:
    """Refuse a file in which the figures that follow from others contradict those."""
    for name in names:
        item, value = node[name], getattr(thing, name)
        stored = item.flag() if name == "excluded" else item.number(-math.inf, null=math.inf)
        if not math.isclose(stored, value):
            raise item.error(f"the rest of the file gives {value}")
