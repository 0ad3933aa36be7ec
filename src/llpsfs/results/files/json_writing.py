"""Results as strict JSON. docs/results.md describes the format."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from llpsfs._version import __version__
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.regions import Combination
from llpsfs.analyses.sums import COLUMNS, NAMED
from llpsfs.results.files.points import points_of
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results
from llpsfs.results.verdict import Exclusion, RegionResult
from llpsfs.stats import Likelihood

FORMAT = "llpsfs"
VERSION = 3

VERDICT_FIELDS = (
    "excluded",
    "cls",
    "expected_cls",
    "xsec_limit_pb",
    "expected_xsec_limit_pb",
    "xsec_limit_band_pb",
    "calculator",
)
SIGNAL_FIELDS = ("efficiency", "efficiency_error", "signal", "signal_mc_error")
DATA_FIELDS = ("observed", "background", "background_error", "luminosity_ifb")

Document = dict[str, Any]


def to_json(thing: Result | Results | LifetimeScan[Any] | GridScan[Any]) -> str:
    """Return the text of a result file."""
    head = {"format": FORMAT, "version": VERSION, "written_by": f"llpsfs {__version__}"}
    document = head | _document(thing)
    # Each is written once, however many points share it.
    likelihoods = {
        _key(likelihood): _fields(likelihood, ("workspace", "signal"))
        for likelihood in dict.fromkeys(_likelihoods(thing))
        if likelihood
    }
    abouts = dict.fromkeys(x._about for point in points_of(thing) for x in point.results)
    shared = {"descriptions": {_digest(x): x._asdict() for x in abouts}, "likelihoods": likelihoods}
    return _laid_out(document | shared) + "\n"


def _likelihoods(thing: Any) -> Iterator[Likelihood | None]:
    for point in points_of(thing):
        for result in point.results:
            yield from map(result._statistics.likelihood_of, result._exclusions)


@functools.lru_cache(maxsize=16)
def _key(likelihood: Likelihood | None) -> str | None:
    return None if likelihood is None else _digest([likelihood.workspace, likelihood.signal])


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _document(thing: Any) -> Document:
    if isinstance(thing, Result):
        return {"kind": "result"} | _result(thing)
    if isinstance(thing, Results):
        return {
            "kind": "results",
            **_fields(thing, ("most_sensitive", "xsec_pb", *VERDICT_FIELDS)),
            **thing._certainty._asdict(),
            "searches": {name: _result(result) for name, result in thing.items()},
        }
    if isinstance(thing, GridScan):
        scans = [{"mass_gev": mass} | _document(scan) for mass, scan in thing.items()]
        return {"kind": "grid_scan", "call": thing._call, "scans": scans}
    return {
        "kind": "lifetime_scan",
        "excluded_ranges_mm": thing.excluded_ranges,
        "points": [{"ctau_mm": ctau} | _document(outcome) for ctau, outcome in thing.items()],
    }


def _result(result: Result) -> Document:
    statistics = result._statistics
    return {
        **_fields(result, ("search", "title", "xsec_pb", "n_events", "best", *VERDICT_FIELDS)),
        **result._certainty._asdict(),
        **_fields(result, ("notes", "warnings")),
        "warning_kinds": [_fields(caveat, ("kind", "subject")) for caveat in result._caveats],
        "settings": _fields(statistics, ("signal_error", "calculator", "chosen")),
        "higgs_xsec_pb": result._higgs_xsec_pb,
        "about": _digest(result._about),
        "particles": [
            {"name": x.name, "mass_gev": x.mass, "ctau_mm": x.ctau} for x in result._particles
        ],
        "lacking": result._lacking,
        "regions": {name: _region(region) for name, region in result.regions.items()},
        "combinations": {
            name: _combination(statistics.combinations[name]) | _exclusion(joint)
            for name, joint in result.combinations.items()
        },
        "cutflows": {name: _cutflow(cutflow) for name, cutflow in result.cutflows.items()},
    }


def _region(region: RegionResult) -> Document:
    bands = {kind: dataclasses.asdict(band) for kind, band in region.bands.items()}
    data = _fields(region, (*SIGNAL_FIELDS, *DATA_FIELDS))
    data["likelihood"] = _key(region._region.likelihood)
    return data | _exclusion(region) | {"bands": bands}


def _combination(joint: Combination) -> Document:
    fields = _fields(joint, ("regions", "decides", "covariance", "background_shape"))
    return fields | {"likelihood": _key(joint.likelihood)}


def _exclusion(exclusion: Exclusion) -> Document:
    return _fields(exclusion, ("signal", *VERDICT_FIELDS)) | {"cls_band": exclusion._cls.band}


def _cutflow(cutflow: Cutflow) -> Document:
    sums = sums_of(cutflow)
    return {
        **_fields(cutflow, ("names", "entries", "efficiency", "efficiency_error")),
        "sums": dict(zip(COLUMNS, sums.total.T[:NAMED], strict=True)),
        "variations": cutflow.variations,
        "rounding": {
            "sums": dict(zip(COLUMNS, sums.rounding.T[:NAMED], strict=True)),
            "variations": dict(zip(sums.weight_names, sums.rounding.T[NAMED:], strict=True)),
        },
    }


def _fields(thing: object, names: Iterable[str]) -> Document:
    return {name: getattr(thing, name) for name in names}


def _laid_out(value: Any, indent: str = "") -> str:
    """Indent as `json.dumps` does, but keep each list of numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(str(key))}: {_laid_out(item, inner)}" for key, item in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], dict | str):
        lines = [_laid_out(item, inner) for item in value]
        opening, closing = "[]"
    else:
        return json.dumps(_strict(value), allow_nan=False)
    body = ",\n".join(inner + line for line in lines)
    return f"{opening}\n{body}\n{indent}{closing}"


def _strict(value: Any) -> Any:
    """Put None in place of infinity and NaN, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
