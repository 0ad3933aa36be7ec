"""Results, and scans of lifetime and mass, as strict JSON with an object for each point."""

from __future__ import annotations

import dataclasses
from typing import Any

from llpsfs._caveats import gathering
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.sums import COLUMNS, NAMED
from llpsfs.reporting import wording
from llpsfs.reporting.files import json_parts as parts
from llpsfs.reporting.files.json_parts import Document, fields
from llpsfs.results.result import Result, Results, call_of, efficiencies_of, limits_of, result_of
from llpsfs.results.views import GridScan, LifetimeScan, points_of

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


def to_json(thing: Result | Results | LifetimeScan[Any] | GridScan[Any]) -> str:
    """Return the text of a result file."""
    results = [x for point in points_of(thing).results.values() for x in point.values()]
    shared = {
        "descriptions": {parts.digest([*x.values()]): x for x in map(_description, results)},
        "likelihoods": parts.write_likelihoods(efficiencies_of(x).statistics for x in results),
    }
    return parts.laid_out(parts.HEAD | _document(thing) | shared) + "\n"


def _document(thing: Any) -> Document:
    if isinstance(thing, Result):
        return {"kind": "result"} | _result(thing)
    if isinstance(thing, Results):
        return {
            "kind": "results",
            **fields(thing, ("most_sensitive", "xsec_pb", *VERDICT_FIELDS)),
            **_verdict(thing, result_of(thing).n_events),
            "searches": {name: _result(result) for name, result in thing.items()},
        }
    if isinstance(thing, GridScan):
        scans = [{"mass_gev": mass} | _document(scan) for mass, scan in thing.items()]
        return {"kind": "grid_scan", "call": points_of(thing).call, "scans": scans}
    with gathering():  # The file has each point's verdict too.
        ranges = thing.excluded_ranges
    points = [{"ctau_mm": ctau} | _document(outcome) for ctau, outcome in thing.items()]
    return {"kind": "lifetime_scan", "excluded_ranges_mm": ranges, "points": points}


def _verdict(outcome: Result | Results, n_events: int) -> Document:
    reason = wording.reason_text(outcome.decision, n_events)
    return (
        parts.write_decision(outcome.decision)
        | {"reason": reason}
        | fields(outcome, ("covered", "within_reach"))
    )


def _description(result: Result) -> Document:
    search, sample = efficiencies_of(result).search, efficiencies_of(result).sample
    return {
        **fields(search, ("signature", "map_origin", "bibtex")),
        "sample": sample.title,
        "call": call_of(result),
        "seed": sample.seed,
        "software": ", ".join(map(" ".join, sample.software)),
        **({"audit": parts.write_audit(sample.audit)} if sample.audit else {}),
        **({"search_call": search.call} if search.call else {}),
        **({"projects": search.projects} if search.projects else {}),
        **({"energy_gev": sample.energy} if sample.energy else {}),
        **({"bounds": parts.strict(search.bounds)} if search.bounds else {}),
        **parts.write_job(sample.job),
        **parts.write_xsec_origin(sample.xsec_origin),
    }


def _result(result: Result) -> Document:
    measured, warnings = efficiencies_of(result), wording.warnings_of(result)
    search, parent = measured.search, measured.sample.parent
    data = parts.write_statistics(measured.statistics)
    for kind, fits in (("regions", result.regions), ("combinations", result.combinations)):
        for name, fit in fits.items():
            band = limits_of(result).cls(name, result.xsec_pb).band
            data[kind][name] |= fields(fit, ("signal", *VERDICT_FIELDS)) | {"cls_band": band}
    for name, region in result.regions.items():
        bands = {kind: dataclasses.asdict(band) for kind, band in region.bands.items()}
        data["regions"][name] |= fields(region, SIGNAL_FIELDS) | {"bands": bands}
    binned = parts.write_distributions(measured.distributions)
    return {
        **fields(result, ("search", "title", "xsec_pb", "n_events", "best", *VERDICT_FIELDS)),
        **_verdict(result, result.n_events),
        "notes": result.notes,
        "note_kinds": [note.kind for note in measured.notes],
        "warnings": [warning.text for warning in warnings],
        "warning_kinds": [fields(warning, ("kind", "subject")) for warning in warnings],
        "dataset": search.dataset and vars(search.dataset),
        "fast_bias": search.fast_bias,
        "parent": parent and parent._asdict(),
        "higgs_xsec_pb": parent and parent.xsec_pb,
        "about": parts.digest([*_description(result).values()]),
        "particles": parts.write_particles(measured.sample.particles),
        "lacking": measured.blindness.explanation if measured.blindness else "",
        **parts.write_species(measured.sample.species),
        **({"counted": measured.counted._asdict()} if measured.counted else {}),
        **({"distributions": binned} if binned else {}),
        **data,
        "cutflows": {name: _cutflow(cutflow) for name, cutflow in result.cutflows.items()},
    }


def _cutflow(cutflow: Cutflow) -> Document:
    sums = sums_of(cutflow)
    return {
        **fields(cutflow, ("names", "entries", "efficiency", "efficiency_error")),
        "sums": dict(zip(COLUMNS, sums.total.T[:NAMED], strict=True)),
        "variations": cutflow.variations,
        "rounding": {
            "sums": dict(zip(COLUMNS, sums.rounding.T[:NAMED], strict=True)),
            "variations": dict(zip(sums.weight_names, sums.rounding.T[NAMED:], strict=True)),
        },
    }
