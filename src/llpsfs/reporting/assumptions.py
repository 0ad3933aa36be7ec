"""What a referee asks of a recast: its cross sections, uncertainties and published counterparts."""

from __future__ import annotations

import math

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._display import rounded
from llpsfs.reporting import wording
from llpsfs.reporting.layout import Block, number, percent, table
from llpsfs.reporting.reach import excluding
from llpsfs.results.points import Points
from llpsfs.results.reasons import EXCLUDED
from llpsfs.results.result import Results, efficiencies_of, limits_of, result_of, sample_of
from llpsfs.searches.records import counterparts, recorded

_MOST_ROWS = 40
# Parameters that leave a built-in model the model it is.
_GENERAL = {"model", "mass", "ctau", "recoil", "xsec_pb", "xsec_factor"}


def cross_sections(points: Points) -> list[Block]:
    """Give the model's cross sections, with their order and their source."""
    values = points.array(lambda x: x.xsec_pb, math.nan)
    if not (values > 0).any():
        return ["The model's cross section is unknown, so there are limits and no verdict."]
    varied = [k for k in points.varied if _depends_on(values, k)]
    # A scan without xsec_pb can only have multiplied its samples' own cross sections.
    names = {*dict(points.fixed or ()), *(axis.name for axis in points.axes)}
    is_scaled = points.fixed is not None and "xsec_pb" not in names
    rows = {}
    for index, results in points.results.items():
        place = {points.axes[k]: points.axes[k].values[index[k]] for k in varied}
        cells = {wording.axis_name(axis): wording.value_text(axis, x) for axis, x in place.items()}
        rows[tuple(place.values())] = cells | _cross_section(results, is_scaled=is_scaled)
    shown = list(rows.values())[:: math.ceil(len(rows) / _MOST_ROWS)]
    origins = {(row["order"], row["source"]) for row in rows.values()}
    text = "These cross sections include any branching fractions that the samples force."
    if len(origins) == 1:
        text += " Order: {}. Source: {}.".format(*origins.pop())
        shown = [{k: x for k, x in row.items() if k not in ("order", "source")} for row in shown]
    if len(shown) < len(rows):
        text += f" The table has {len(shown)} of {len(rows):,} values; a saved scan has all."
    return [text, table(shown)]


def _depends_on(values: Floats, axis: int) -> bool:
    return bool((np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any())


def _cross_section(results: Results, *, is_scaled: bool) -> dict[str, str]:
    sample = sample_of(results)
    order, source, error = sample.xsec_origin or ("", "not recorded in this result", None)
    if not math.isclose(results.xsec_pb, sample.xsec_pb):
        if is_scaled:
            source += ", times a factor from the scan's parameters"
        else:
            order, source, error = "", "given by the user", None
    return {
        "cross section [pb]": number(results.xsec_pb) if results.xsec_pb else "unknown",
        "its error": "" if error is None else percent(error, 2),
        "order": order or "not stated",
        "source": source,
    }


def signal_uncertainty(points: Points) -> str:
    """Say which uncertainty on the signal the limits hold."""
    error = efficiencies_of(result_of(points.first)).statistics.signal_error
    start = (
        f"The limits include an uncertainty of {rounded(100 * error, 3)}% on the signal."
        if error
        else "The limits include no uncertainty on the signal, as signal_error was not given."
    )
    return (
        f"{start} The error of the cross section and the accuracy of the searches are not in them. "
        "The experiments include their own signal uncertainties, which weaken a limit a little. "
        "The Monte Carlo error moves no limit, but a verdict that it could turn is inconclusive."
    )


def comparisons(points: Points) -> list[str]:
    """Say for each search that excludes something how accurate it is, and what is published."""
    present = points.groups()[0]
    if present.prospect:
        return ["Projections and proposed detectors have no data, and no published counterpart."]
    names = [
        x
        for x in excluding(present)
        if any(y[x].verdict == EXCLUDED for y in present.results.values())
    ]
    if not names and limits_of(best := result_of(present.first)).has_signal and not points.axes:
        names = [best.search]
    labels = wording.search_labels(names, present)
    return [
        f"{label}: {_accuracy(name)} {_published(present, name)}" for name, label in labels.items()
    ]


def _accuracy(search: str) -> str:
    if not (found := recorded().get(search)):
        return "Its accuracy has not been measured."
    fitted = ", which were used in a fit" * found.fitted
    return (
        f"It is {found.deviation:.0%} from the experiment on average, over {found.points} "
        f"{found.quantities} of the experiment's own models{fitted}."
    )


def _published(points: Points, search: str) -> str:
    if not (known := counterparts().get(search)):
        return "llpsfs knows of no published counterpart to this limit."
    job = efficiencies_of(points.first[search]).sample.job
    given = dict(points.fixed or (job.parameters if job else ()))
    options = {*given, *(axis.name for axis in points.axes)} - _GENERAL
    published = f"The experiment has published limits on {known.published}."
    if given.get("model") in known.models and options <= known.options:
        return f"{published} This is such a model, so compare with them where they reach."
    return f"{published} On any other model, our limit has no published counterpart."
