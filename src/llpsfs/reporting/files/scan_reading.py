"""A scan from its JSON. Verdicts and limits are the stored ones; other fits are made if read."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Floats
from llpsfs._caveats import Caveat
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.distributions import Distribution
from llpsfs.analyses.sums import NAMED, Sums
from llpsfs.reporting.files import json_parts as parts
from llpsfs.reporting.files.json_tree import Node
from llpsfs.reporting.files.scan_writing import CALCULATORS, NONE
from llpsfs.results.axes import DISCRETE, LOG, SCALES, Axis
from llpsfs.results.efficiencies import Efficiencies, SampleInfo, SearchInfo
from llpsfs.results.jobs import SIGNALS, Counted
from llpsfs.results.limits import Bound, Limits
from llpsfs.results.points import Points
from llpsfs.results.result import Result, Results
from llpsfs.results.scan import Scan
from llpsfs.stats import Limit

Item = TypeVar("Item")

MAX_ARRAY_BYTES = 2**31


def read_scan(root: Node) -> Scan:
    """Return what `scan_to_json` was given."""
    axes = tuple(map(_axis, root["axes"].items()))
    searches = list(map(_search, root["searches"].items()))
    names = [search.name for search in searches]
    for key, found in (("axes", [axis.name for axis in axes]), ("searches", names)):
        if len(set(found)) < len(found):
            raise root[key].error("a name occurs twice")
    shape = tuple(len(axis.values) for axis in axes)
    columns = (
        root[key].items(math.prod(shape)) for key in ("sample_of_point", "xsec_pb", "verdict")
    )
    filled = [x for x in zip(*columns, np.ndindex(shape), strict=True) if x[0].value is not None]
    if not (filled and searches):
        raise root.error("expected at least one point and one search")
    samples = _samples(root, searches)
    decisions = [
        parts.read_decision(x, x["search"].choice(names)) for x in root["decisions"].items()
    ]
    places = _unpacked(root["decisions_of_point"], "<i4", (len(filled), 1 + len(names)))
    if places.min() < NONE or places.max() >= len(decisions) or places[:, 0].min() < 0:
        raise root["decisions_of_point"].error("it names a decision that is not listed")
    results = {}
    for (sample, xsec, verdict, index), (overall, *own) in zip(
        filled, places.tolist(), strict=True
    ):
        verdict.choice([decisions[overall].verdict])
        xsec_pb = xsec.number()
        by_search = {
            name: Result(limits, xsec_pb, None if place == NONE else decisions[place])
            for name, limits, place in zip(names, _listed(sample, samples), own, strict=True)
        }
        if any(x != NONE and decisions[x].search != y for x, y in zip(own, names, strict=True)):
            raise root["decisions_of_point"].error("it gives a search the decision of another")
        results[index] = Results(by_search, decisions[overall])
    call, title, blank_reason = (root[key].text() for key in ("call", "title", "blank_reason"))
    fixed = parts.read_values(root["fixed"]) if root.get("fixed") else None
    return Scan(Points(axes, results, call, title, blank_reason, fixed))


def _axis(node: Node) -> Axis:
    scale, items = node["scale"].choice(SCALES), node["values"].items()
    for item in items:
        if scale != DISCRETE:
            item.number(1e-300 if scale == LOG else -math.inf, null=math.inf)
        elif not isinstance(item.value, str | int | float):
            raise item.error("expected a text, a number, true or false")
    values = tuple(math.inf if item.value is None else item.value for item in items)
    if not values or len(set(values)) < len(values):
        raise node["values"].error("expected at least one value, and each only once")
    return Axis(node["name"].text(), values, scale)


def _search(node: Node) -> SearchInfo:
    name, title, signature, origin, bibtex = (node[key].text() for key in SearchInfo._fields[:5])
    fast_bias = node["fast_bias"].number(-1) if node.get("fast_bias") else None
    call, dataset = node["call"].text() if node.get("call") else "", parts.read_dataset(node)
    projects = node["projects"].text() if node.get("projects") else ""
    bounds = parts.read_bounds(node)
    return SearchInfo(
        name, title, signature, origin, bibtex, dataset, fast_bias, call, projects, bounds
    )


def _samples(root: Node, searches: Sequence[SearchInfo]) -> list[list[Limits]]:
    """Return each search's efficiencies and limits, for each sample and lifetime."""
    likelihoods = parts.read_likelihoods(root)
    origins = list(map(_origin, root["origins"].items()))
    samples = [_sample(node, origins) for node in root["samples"].items()]
    data = [parts.read_statistics(node, likelihoods) for node in root["data"].items()]
    fits = [[*x.regions, *x.combinations] for x in data]
    remarks = list(map(_remarks, root["remarks"].items()))
    layouts = list(map(_Layout, root["layouts"].items()))
    entries = _unpacked(root["entries"], "<i4", (len(samples), len(searches), 5))
    numbers = _unpacked(root["limits"], "<f8", (len(samples), len(searches), 8))
    if (numbers <= 0).any() or np.isnan(numbers[..., :2]).any():
        raise root["limits"].error("expected positive limits")
    for i, j, k, best, calculator in np.unique(entries.reshape(-1, 5), axis=0).tolist():
        is_listed = 0 <= i < len(data) and 0 <= j < len(remarks) and 0 <= k < len(layouts)
        if not (is_listed and 0 <= best < len(fits[i]) and NONE <= calculator < len(CALCULATORS)):
            raise root["entries"].error("it names something that is not listed")
        if missing := data[i].regions.keys() - layouts[k].cutflows.keys():
            raise root["layouts"].error(f"the region {min(missing)!r} has no cutflow")
    sizes = np.array([layout.size for layout in layouts], np.int64)[entries[..., 2]]
    sums = _unpacked(root["sums"], "<f8", (int(sizes.sum()),))
    starts = (np.cumsum(sizes).reshape(sizes.shape) - sizes).tolist()
    counts = _counted(root, (len(samples), len(searches), 3))
    distributions = [_distributions(node, len(searches)) for node in root["samples"].items()]

    def limits(
        sample: SampleInfo,
        search: SearchInfo,
        entry: Any,
        row: Any,
        start: int,
        tally: Any,
        binned: Any,
    ) -> Limits:
        i, j, k, best, calculator = entry
        *said, has_all_warnings = remarks[j]
        cutflows, name = _Cutflows(layouts[k], sums, start), fits[i][best]
        known = {}
        if calculator != NONE:
            known[name] = Limit(row[2], row[5], tuple(row[3:]), CALCULATORS[calculator])
        scale, sought, signal = tally
        counted = None if signal == NONE else Counted(scale, sought, SIGNALS[int(signal)])
        notes, warnings, objection, blindness = said
        measured = Efficiencies(
            search,
            sample,
            cutflows,
            data[i],
            notes,
            warnings,
            objection,
            blindness,
            counted,
            binned,
        )
        return Limits(measured, name, known, {name: Bound(*row[:2])}, {}, has_all_warnings)

    return [
        [limits(sample, *of_search) for of_search in zip(searches, *rows, strict=True)]
        for sample, *rows in zip(
            samples, entries.tolist(), numbers.tolist(), starts, counts, distributions, strict=True
        )
    ]


def _counted(root: Node, shape: tuple[int, ...]) -> Any:
    if not (node := root.get("counted")):
        return np.broadcast_to([1, 1, NONE], shape).tolist()
    found = _unpacked(node, "<f8", shape)
    is_listed = np.isin(found[..., 2], [NONE, *range(len(SIGNALS))])
    if not (np.isfinite(found).all() and found[..., 0].all() and is_listed.all()):
        raise node.error("expected a factor, a share and a kind of signal")
    return found.tolist()


def _distributions(sample: Node, n_searches: int) -> list[tuple[Distribution, ...]]:
    if not (node := sample.get("distributions")):
        return [()] * n_searches
    return [parts.read_distributions(item) for item in node.items(n_searches)]


def _origin(node: Node) -> dict[str, Any]:
    software = tuple(tuple(x.text() for x in pair.items(2)) for pair in node["software"].items())
    texts = {key: node[key].text() for key in ("title", "call", "seed")}
    return texts | {
        "software": software,
        "audit": parts.read_audit(node),
        "job": parts.read_job(node),
        "xsec_origin": parts.read_xsec_origin(node),
    }


def _sample(node: Node, origins: Sequence[Mapping[str, Any]]) -> SampleInfo:
    ctau = node.get("ctau_mm")
    with node.checking():
        n_events = checks.count("n_events", node["n_events"].number())
    return SampleInfo(
        n_events,
        node["xsec_pb"].number(),
        None if ctau is None else math.inf if ctau.value == "stable" else ctau.number(),
        parts.read_parent(node),
        parts.read_particles(node["particles"]),
        species=parts.read_species(node),
        energy=node["energy_gev"].number() if node.get("energy_gev") else 0.0,
        **_listed(node["origin"], origins),
    )


def _remarks(node: Node) -> tuple[Any, ...]:
    notes, warnings = (
        tuple(Caveat(*(x[field].text() for field in Caveat._fields)) for x in node[key].items())
        for key in ("notes", "warnings")
    )
    objection, blindness = node.get("objection"), node.get("blindness")
    return (
        notes,
        warnings,
        objection and parts.read_reason(objection),
        blindness and parts.read_reason(blindness),
        node["has_all_warnings"].flag(),
    )


def _listed(node: Node, table: Sequence[Item]) -> Item:
    return table[int(node.number(most=len(table) - 1))]


def _unpacked(node: Node, dtype: str, shape: tuple[int, ...]) -> Array:
    if node["shape"].value != list(shape):
        raise node["shape"].error(f"expected {list(shape)}")
    if (size := math.prod(shape) * np.dtype(dtype).itemsize) > MAX_ARRAY_BYTES:
        raise node.error(f"larger than the limit of {MAX_ARRAY_BYTES // 2**30} GiB")
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(base64.b64decode(node["data"].text()), size + 1)
    except (zlib.error, ValueError) as error:
        raise node["data"].error(f"cannot be unpacked ({error})") from error
    if len(data) != size or not stream.eof:
        raise node["data"].error(f"expected {size:,} bytes")
    return np.frombuffer(data, dtype).reshape(shape)


class _Layout:
    """Where each of a search's cutflows starts among its sums, with its cuts and named weights."""

    def __init__(self, node: Node) -> None:
        self.cutflows, self.size = {}, 0
        for item in node.items():
            cuts, weights = item["cuts"].texts(), item["weights"].texts()
            if not cuts:
                raise item["cuts"].error("expected at least one cut")
            self.cutflows[item["name"].text()] = self.size, cuts, weights
            self.size += len(cuts) * (NAMED + len(weights))


class _Cutflows(Mapping[str, Cutflow]):
    """Cutflows that are made when they are read, as a large scan has some hundred thousand."""

    def __init__(self, layout: _Layout, sums: Floats, start: int) -> None:
        self._cutflows, self._sums = layout.cutflows, sums[start : start + layout.size]

    def __getitem__(self, name: str) -> Cutflow:
        start, cuts, weights = self._cutflows[name]
        total = self._sums[start : start + len(cuts) * (NAMED + len(weights))].reshape(
            len(cuts), -1
        )
        return Cutflow(Sums(cuts, weights, total, np.zeros(total.shape)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._cutflows)

    def __len__(self) -> int:
        return len(self._cutflows)

    def __repr__(self) -> str:
        return repr(dict(self))
