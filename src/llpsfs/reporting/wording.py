"""The phrases that summaries, warnings, figures and files share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import FEW_EVENTS, Caveat
from llpsfs._display import length, lifetime, rounded
from llpsfs.events.facts import Parent
from llpsfs.results.axes import Axis
from llpsfs.results.efficiencies import Particle
from llpsfs.results.exclusion import Exclusion, Tested
from llpsfs.results.mc_errors import FEW_ENTRIES
from llpsfs.results.points import Index, Points
from llpsfs.results.reasons import Cause, Decision
from llpsfs.results.result import Result, efficiencies_of, limits_of, sample_of, signal_of
from llpsfs.results.statistics import PROJECTED, PROPOSED, ZERO
from llpsfs.stats.inference import TOYS

#: The causes that need no more than a fixed clause.
CLAUSES = {
    Cause.NO_CROSS_SECTION: "the cross section is unknown.",
    Cause.NO_DATA: "a projection or a proposed detector has no data.",
    Cause.NO_DISPLACED_DECAY: "the sample has no displaced decay to see.",
    Cause.IMPOSSIBLE_CROSS_SECTION: "the cross section is impossible, as two protons have only "
    "1.1e11 pb in all. A generator gives such values when a width is wrong.",
}
NO_MPI = "Fast events have no multiparton interactions"

#: More events than these take weeks to generate, and are not asked for.
MOST_EVENTS = 20_000_000

_SMALLEST_CLS = 1e-10


def reason_text(decision: Decision, n_events: int) -> str:
    """Word a decision's first reason, if it has one."""
    if not decision.reasons:
        return ""
    reason = decision.reasons[0]
    if reason.cause == Cause.EXCLUDED_OUTSIDE_VALIDITY:
        return f"only signal outside a search's validity excludes it. {reason.explanation}"
    if reason.signal_range is None:
        return CLAUSES.get(reason.cause, reason.explanation)
    low, high = (f"{float(f'{value:.2g}'):,g}" for value in reason.signal_range)
    cure = f"About {decision.events_needed:,} events would settle it."
    if not reason.signal_range[0]:
        cure = f"{cure.removesuffix('.')}, or far fewer if some pass."
    if (decision.events_needed or 0) > MOST_EVENTS:
        cure = "No plain sample is large enough to settle it, but one with cuts or a bias may be."
    return (
        f"{n_events:,} Monte Carlo events are too few to tell. The signal in {reason.search} "
        f"{reason.region} lies between {low} and {high} events, and more than "
        f"{reason.signal_limit:.3g} are excluded. {cure}"
    )


def margin_text(result: Result) -> str:
    """Say that an exclusion is within its search's accuracy of turning."""
    return (
        f"This exclusion is marginal: {1 - result.strength_limit:.0%} less signal would turn it, "
        f"and {result.search} is {result.accuracy:.0%} from the experiment on average."
    )


def warnings_of(result: Result) -> tuple[Caveat, ...]:
    """Return the warnings of a result's sample and search, and one if few events pass."""
    warnings, signal = efficiencies_of(result).warnings, signal_of(result)
    if limits_of(result).has_all_warnings or not signal.has_few_events:
        return warnings
    counts = f"{signal.entries} of {result.n_events:,}"
    if signal.entries >= FEW_ENTRIES:
        counts += f", and so unevenly that its error is {signal.mc_error:.0%}"
    text = f"The limit from {result.search} ({result.best}) rests on few Monte Carlo events"
    return (*warnings, Caveat(FEW_EVENTS, result.search, f"{text}: {counts}. Generate more."))


def fast_bias_text(biases: Mapping[str, float]) -> str:
    """Say how far fast events shift the efficiencies of some searches."""
    by_size: dict[str, list[str]] = {}
    for search, bias in biases.items():
        by_size.setdefault(f"{bias:+.0%}" if abs(bias) > 0.005 else "<1%", []).append(search)
    shifts = ", ".join(f"of {' and '.join(names)} by {size}" for size, names in by_size.items())
    whose = "its" if len(biases) == 1 else "their"
    return f"{NO_MPI}, which changes the efficiencies {shifts} on {whose} benchmarks."


def cls_text(tested: Tested, equals: str = "") -> str:
    """Give a bound in place of a value that toys, or any background model, cannot resolve."""
    floor = 1 / TOYS if tested.calculator == "toys" else _SMALLEST_CLS
    return f"{equals}{tested.cls:.3g}" if tested.cls >= floor else f"< {floor:g}"


def fit_text(fit: Exclusion) -> str:
    """Describe a region or a combination in one line."""
    return (
        f"<{', '.join(fit.model.names or ())}: {fit.signal:.3g} signal events, "
        f"CLs {cls_text(fit, '= ')}, limit {fit.xsec_limit_pb:.3g} pb>"
    )


def search_title(result: Result) -> str:
    """Name a search, with its title if it has one."""
    return f"{result.search}: {result.title}" if result.title else result.search


def joint_name(result: Result) -> str:
    """Name a search, or those that it combines."""
    *others, last = result.members
    return f"the combination of {', '.join(others)} and {last}" if others else last


def is_proposed(points: Points) -> bool:
    """Say whether some searches of one kind are proposed detectors, as they are planned."""
    return points.prospect is not None and points.prospect.kind == PROPOSED


def prospect_title(points: Points) -> str:
    """Say what some searches of one kind assume of future data."""
    measured = efficiencies_of(next(iter(points.first.values())))
    prospect = measured.statistics.prospect
    if prospect is None or prospect.kind == PROPOSED:
        return "Proposed detector" + "s" * (len(points.first) > 1)
    data = (
        f"{rounded(measured.luminosity_ifb, 4)}/fb" if prospect.kind == PROJECTED else "more data"
    )
    if prospect.background == ZERO:
        return f"Projection to {data}, with no background"
    errors = "in proportion" if prospect.errors == "linear" else "as the square root"
    return f"Projection to {data}, with backgrounds scaled and their errors {errors}"


def common_parent(points: Points) -> Parent | None:
    """Return the particle whose decay gives the signal, if it is the same at all points."""
    parents = {sample_of(x).parent for x in points.results.values()}
    return parents.pop() if len(parents) == 1 else None


def search_labels(names: Iterable[str], points: Points) -> dict[str, str]:
    """Label searches, by name. Versions with the same numbers are one, such as "a_2body/3body"."""
    labels = {}
    for first, *others in points.versions(list(names)):
        start = first[: first.rfind("_") + 1]
        labels[first] = "/".join([first, *(name.removeprefix(start) for name in others)])
    return labels


def search_list(names: Iterable[str], points: Points) -> str:
    """List searches in a sentence."""
    return ", ".join(search_labels(sorted(names), points).values())


def sample_title(points: Points) -> str:
    """Name the model, or else the first and last files."""
    if points.title:
        return points.title
    titles = (sample_of(x).title for x in points.results.values())
    first, *others = dict.fromkeys(titles)
    if not others:
        return first
    return f"{first} to {others[-1].removeprefix(''.join(first.rpartition('/')[:2]))}"


def particle_list(points: Points, at_least: int = 1) -> str:
    """Name the long-lived particles, with the masses and lifetimes that all points share.

    Nothing is said unless they share `at_least` so many of name, mass and lifetime.
    """
    samples = (sample_of(x) for x in points.results.values())
    lists = {sample.particles for sample in samples}
    for parts in ((0, 1, 2), (0, 1), (0, 2), (0,)):
        texts = (_particles(particles, parts) for particles in lists)
        first = next(texts)
        if len(parts) >= at_least and all(text == first for text in texts):
            return first
    return ""


def _particles(particles: Iterable[Particle], parts: Iterable[int]) -> str:
    """Give each kind of particle once, by some of its name, mass and lifetime."""
    shown: list[Particle] = []
    for x in particles:
        if not any(_is_alike(x, other) for other in shown):
            shown.append(x)
    texts = ((x.name, f"{rounded(x.mass, 4)} GeV", lifetime(x.ctau)) for x in shown)
    return "; ".join(dict.fromkeys(", ".join(text[i] for i in parts) for text in texts))


def _is_alike(a: Particle, b: Particle) -> bool:
    # Lifetimes are only measured.
    is_near = math.isclose(a.mass, b.mass, rel_tol=0.01)
    return a.name == b.name and is_near and math.isclose(a.ctau, b.ctau, rel_tol=0.2)


def axis_name(axis: Axis) -> str:
    """Name a parameter."""
    return "c tau" if axis.name == "ctau" else axis.name


def value_text(axis: Axis, value: Any) -> str:
    """Write a value of a parameter, with its unit if it has one."""
    if not checks.is_number(value):
        return str(value)
    if axis.name == "ctau":
        return length(value)
    return f"{rounded(value, 5 if axis.unit == 'GeV' else 3)} {axis.unit}".strip()


def place(values: Mapping[Axis, Any]) -> str:
    """Write a value of each of some parameters."""
    return ", ".join(
        "stable" if value == math.inf else f"{axis_name(axis)} = {value_text(axis, value)}"
        for axis, value in values.items()
    )


def coarse_text(spans: Mapping[Axis, Iterable[tuple[float, float]]], error: float) -> str:
    """Say between which values a grid is too coarse to be interpolated to some relative error."""
    places = (
        f"in {axis_name(axis)} "
        + " and ".join(f"from {value_text(axis, a)} to {value_text(axis, b)}" for a, b in own)
        for axis, own in spans.items()
    )
    return (
        f"The grid is too coarse {', and '.join(places)}. There, limits near the model's cross "
        f"section may be off by more than {error:.0%}. Scan more points, or more events."
    )


def place_of(points: Points, index: Index) -> str:
    """Say where a point lies."""
    return place({axis: axis.values[i] for axis, i in zip(points.axes, index, strict=True)})
