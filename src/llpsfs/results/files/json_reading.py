"""Results from their JSON. CLs values and limits are the stored ones, never recomputed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._caveats import Caveat
from llpsfs._errors import InputError
from llpsfs._json import parse_json
from llpsfs._version import __version__
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.regions import Combination, Region
from llpsfs.analyses.sums import COLUMNS, Sums
from llpsfs.results.about import About, Particle
from llpsfs.results.certainty import VERDICTS, Certainty
from llpsfs.results.files.json_tree import Node
from llpsfs.results.files.json_writing import DATA_FIELDS, FORMAT, VERSION
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results, by_search
from llpsfs.results.statistics import Statistics
from llpsfs.results.verdict import Exclusion
from llpsfs.stats import CLs, Likelihood, Limit

_BAND_POINTS = 5


def from_json(text: str, source: str) -> Any:
    """Return what `to_json` was given. `source` names the file in messages."""
    root = Node(parse_json(text, source), source)
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise InputError(f"{source}: this JSON is not a result that llpsfs saved")
    with root["version"].checking():
        version = checks.count("the version", root["version"].number())
    if version > VERSION:
        raise InputError(
            f"{source}: this result has format version {version}, and llpsfs {__version__} "
            f"reads up to version {VERSION}; upgrade llpsfs"
        )
    if version > 1:
        likelihoods = {key: _likelihood(x) for key, x in root["likelihoods"].members().items()}
        root = dataclasses.replace(root, likelihoods=likelihoods)
    if version > 2:
        abouts = {key: _about(x) for key, x in root["descriptions"].members().items()}
        root = dataclasses.replace(root, abouts=abouts)
    return _by_kind(root, _OUTCOMES | {"lifetime_scan": _lifetime_scan, "grid_scan": _grid_scan})


def _by_kind(node: Node, readers: Mapping[str, Callable[[Node], Any]]) -> Any:
    return readers[_choice(node["kind"], readers)](node)


def _choice(node: Node, known: Iterable[str]) -> str:
    if node.text() not in known:
        raise node.error(f"{node.value[:80]!r} is not one of: {', '.join(known)}")
    return node.text()


def _grid_scan(node: Node) -> GridScan[Any]:
    scans = _points(node["scans"], "mass_gev", _lifetime_scan)
    if len({(tuple(scan), _shape(next(iter(scan.values())))) for scan in scans.values()}) > 1:
        raise node["scans"].error("the masses do not hold the same lifetimes and searches")
    return GridScan(scans, "" if node.abouts is None else node["call"].text())


def _lifetime_scan(node: Node) -> LifetimeScan[Any]:
    points = _points(node["points"], "ctau_mm", lambda point: _by_kind(point, _OUTCOMES))
    if len(set(map(_shape, points.values()))) > 1:
        raise node["points"].error("the lifetimes do not hold the same searches")
    return LifetimeScan(points)


def _shape(outcome: Result | Results) -> object:
    return type(outcome), frozenset(by_search(outcome))


def _points(node: Node, axis: str, read: Callable[[Node], Any]) -> dict[float, Any]:
    points = {}
    for point in node.items():
        with point.checking():
            value = point[axis].number(null=math.inf if axis == "ctau_mm" else None)
            points[checks.positive(axis, value, allow_infinite=True)] = read(point)
    if not points or len(points) < len(node.value):
        raise node.error(f"expected at least one point, and each {axis} only once")
    return dict(sorted(points.items()))


def _results(node: Node) -> Results:
    results = Results({name: _result(item) for name, item in node["searches"].members().items()})
    _remember(results, most_sensitive=_choice(node["most_sensitive"], results))
    _restore_certainty(node, results)
    _check_copies(node, results, ("cls", "xsec_limit_pb", "excluded"))
    return results


def _result(node: Node) -> Result:
    cutflows = {name: _cutflow(item) for name, item in node["cutflows"].members().items()}
    if missing := [name for name in node["regions"].members() if name not in cutflows]:
        raise node["cutflows"].error(f"the region {missing[0]!r} has no cutflow")
    with node.checking():
        result = Result(
            search=node["search"].text(),
            title=node["title"].text(),
            xsec_pb=node["xsec_pb"].number(),
            n_events=checks.count("n_events", node["n_events"].number()),
            cutflows=cutflows,
            notes=node["notes"].texts(),
            _caveats=_caveats(node),
            _statistics=_statistics(node),
            _higgs_xsec_pb=_higgs_xsec_pb(node),
            **_description(node),
        )
        for name, region in result.regions.items():
            _restore_limits(node["regions"][name], region)
            _check_copies(node["regions"][name], region, ("efficiency",))
        for name, joint in result.combinations.items():
            _restore_limits(node["combinations"][name], joint)
    _remember(result, best=_choice(node["best"], [*result.regions, *result.combinations]))
    _restore_certainty(node, result)
    _check_copies(node, result, ("cls", "xsec_limit_pb", "excluded"))
    return result


def _about(node: Node) -> About:
    return About(*(node[name].text() for name in About._fields))


def _description(node: Node) -> dict[str, Any]:
    if node.abouts is None:
        return {}
    return {
        "_about": node.abouts[_choice(node["about"], node.abouts)],
        "_particles": tuple(
            Particle(x["name"].text(), x["mass_gev"].number(), x["ctau_mm"].number(null=math.inf))
            for x in node["particles"].items()
        ),
        "_lacking": node["lacking"].text(),
    }


def _higgs_xsec_pb(node: Node) -> float | None:
    return node["higgs_xsec_pb"].number() if node.value.get("higgs_xsec_pb") else None


def _caveats(node: Node) -> tuple[Caveat, ...]:
    texts = node["warnings"].texts()
    if node.likelihoods is None:
        return tuple(map(Caveat.of_text, texts))
    kinds = zip(node["warning_kinds"].items(len(texts)), texts, strict=True)
    return tuple(Caveat(x["kind"].text(), x["subject"].text(), text) for x, text in kinds)


def _likelihood(node: Node) -> Likelihood:
    # Taking only an object keeps a file from naming another.
    workspace = {name: item.value for name, item in node["workspace"].members().items()}
    with node.checking():
        return Likelihood(workspace, node["signal"].value)


def _likelihood_of(node: Node) -> Likelihood | None:
    if node.likelihoods is None or node["likelihood"].value is None:
        return None
    return node.likelihoods[_choice(node["likelihood"], node.likelihoods)]


def _statistics(node: Node) -> Statistics:
    regions = {
        name: Region(
            **{field: item[field].number() for field in DATA_FIELDS},
            likelihood=_likelihood_of(item),
        )
        for name, item in node["regions"].members().items()
    }
    combinations = {
        name: _combination(item, regions) for name, item in node["combinations"].members().items()
    }
    settings = node["settings"]
    listed = settings["chosen"].items() if "chosen" in settings.members() else ()
    chosen = tuple(_choice(item, [*regions, *combinations]) for item in listed)
    return Statistics(
        regions,
        combinations,
        settings["signal_error"].number(),
        settings["calculator"].text(),
        chosen,
    )


def _combination(node: Node, regions: Mapping[str, Region]) -> Combination:
    names = [_choice(item, regions) for item in node["regions"].items()]
    matrix = node["covariance"]
    rows = None if matrix.value is None else matrix.items(len(names))
    return Combination(
        regions=names,
        decides=node["decides"].flag(),
        covariance=None if rows is None else [row.numbers(len(names)) for row in rows],
        background_shape=node["background_shape"].text(),
        likelihood=_likelihood_of(node),
    )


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


def _restore_limits(node: Node, exclusion: Exclusion) -> None:
    calculator = node["calculator"].text()
    cls = CLs(
        node["cls"].number(most=1),
        node["expected_cls"].number(most=1),
        tuple(item.number(most=1) for item in node["cls_band"].items(_BAND_POINTS)),
        calculator,
    )
    limit = Limit(
        node["xsec_limit_pb"].number(null=math.inf),
        node["expected_xsec_limit_pb"].number(null=math.inf),
        tuple(
            item.number(null=math.inf) for item in node["xsec_limit_band_pb"].items(_BAND_POINTS)
        ),
        calculator,
    )
    _remember(exclusion, _cls=cls, _limit=limit, _least_limit=limit)
    _check_copies(node, exclusion, ("signal", "excluded"))


def _restore_certainty(node: Node, outcome: Result | Results) -> None:
    if node.likelihoods is not None:
        verdict, needed = (
            _choice(node["verdict"], VERDICTS),
            int(node["events_needed"].number(null=0)),
        )
        _remember(outcome, _certainty=Certainty(verdict, node["reason"].text(), needed or None))


def _remember(thing: object, **values: object) -> None:
    """Fill cached properties, so that they are not computed."""
    vars(thing).update(values)


def _check_copies(node: Node, thing: object, names: Iterable[str]) -> None:
    """Refuse a file in which the figures that follow from others contradict those."""
    for name in names:
        item, value = node[name], getattr(thing, name)
        stored = item.flag() if name == "excluded" else item.number(-math.inf, null=math.inf)
        if not math.isclose(stored, value):
            raise item.error(f"the rest of the file gives {value}")


_OUTCOMES: dict[str, Callable[[Node], Any]] = {"result": _result, "results": _results}
