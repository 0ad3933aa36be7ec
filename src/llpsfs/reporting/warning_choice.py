"""Which of the warnings that results hold are raised. Each is given once, if it matters."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable

from llpsfs._caveats import BLIND, FAST, FEW_EVENTS, OF_SEARCH, OUTSIDE_VALIDITY, REVIEW, Caveat
from llpsfs._display import first_few
from llpsfs.reporting import wording
from llpsfs.results.areas import Choice, face_value_area
from llpsfs.results.axes import DISCRETE, Axis
from llpsfs.results.points import Index, Points
from llpsfs.results.result import Result, Results, efficiencies_of, limits_of, result_of, signal_of

# More reasons than these for being outside some validity would bury the other warnings.
_MOST_REASONS = 2
_MOST_VALUES = 12


def warnings_to_raise(points: Points) -> list[Caveat]:
    """Return the warnings of a result or a scan, each as the first point that has it words it."""
    first: dict[tuple[str, str], Caveat] = {}
    places: dict[tuple[str, str], list[Index]] = defaultdict(list)
    outside = set()
    said: set[tuple[object, ...]] = set()
    for index, results in points.results.items():
        sample = tuple(i for i, x in zip(index, points.axes, strict=True) if x.name != "ctau")
        for result in results.values():
            # Weighing a warning takes fits, and one lifetime is enough to have it raised.
            own = efficiencies_of(result).warnings
            if all((sample, result.search, *x[:2]) in said for x in own):
                continue
            for caveat in _worth_saying(result, results):
                said.add((sample, result.search, *caveat[:2]))
                first.setdefault((caveat.kind, caveat.subject), caveat)
                places[caveat.kind, caveat.subject].append(index)
                if caveat.kind == OUTSIDE_VALIDITY:
                    outside.add(result.search)
    found = [x._replace(text=_where(points, places[key]) + x.text) for key, x in first.items()]
    others = [caveat for caveat in found if caveat.kind != OUTSIDE_VALIDITY]
    if len(found) - len(others) > _MOST_REASONS and len(points.first) > 1:
        message = (
            f"These searches are not validated {'at some points' if points.varied else 'here'}, "
            f"and then do not decide: {wording.search_list(outside, points)}. "
            "The report, or each result's warnings, give the reasons."
        )
        found = [*others, Caveat(OUTSIDE_VALIDITY, "", message)]
    return found + _of_few_events(points)


def _worth_saying(result: Result, among: Results) -> list[Caveat]:
    """Return a result's warnings, less those that cannot matter beside the other searches."""
    measured, unsaid = efficiencies_of(result), {FEW_EVENTS}
    if measured.warnings and len(among) > 1:
        if not limits_of(result).has_signal or (measured.is_outside and not _rivals(result, among)):
            unsaid |= {OF_SEARCH, OUTSIDE_VALIDITY, FAST}
        elif result.search != among.most_sensitive:
            # The summary names the first in the search's row, and the second turns no verdict.
            unsaid |= {FAST, REVIEW}
        if _is_blind(result) and not all(map(_is_blind, among.values())):
            unsaid.add(BLIND)
    return [caveat for caveat in measured.warnings if caveat.kind not in unsaid]


def _is_blind(result: Result) -> bool:
    return any(caveat.kind == BLIND for caveat in efficiencies_of(result).warnings)


def _rivals(result: Result, among: Results) -> bool:
    """Say whether a search would have decided, or excluded alone, but for its validity."""
    own, deciding = limits_of(result), limits_of(result_of(among))
    if own is deciding or own.expects_below(math.nextafter(among.expected_xsec_limit_pb, math.inf)):
        return True
    return own.excludes(among.xsec_pb) and not deciding.excludes(among.xsec_pb)


def _where(points: Points, places: Collection[Index]) -> str:
    """Name the values to which a warning is confined, other than lifetimes."""
    everywhere = [{index[k] for index in points.results} for k in range(len(points.axes))]
    confined = [
        _values(axis, found) if axis.name == "mass" else f"{axis.name} = {_values(axis, found)}"
        for k, axis in enumerate(points.axes)
        if axis.name != "ctau" and (found := {index[k] for index in places}) != everywhere[k]
    ]
    return f"At {'; '.join(confined)}: " if confined else ""


def _of_few_events(points: Points) -> list[Caveat]:
    """Point out few passing events: in a plane, only at the points that fix the contour."""
    if not points.axes:
        return [x for x in wording.warnings_of(result_of(points.first)) if x.kind == FEW_EVENTS]
    deciding = {index: result_of(results) for index, results in points.results.items()}
    if len(points.varied) < 2:
        scarce = [index for index, x in deciding.items() if signal_of(x).has_few_events]
        message = f"The limits at {_places(points, scarce, ' = ')} rest on few Monte Carlo events."
    elif all(result.xsec_pb for result in deciding.values()):
        border = face_value_area(points, Choice()).border(points.axes)
        signals = {index: signal_of(deciding[index]) for index in border if index in deciding}
        scarce = [index for index, x in signals.items() if x.has_few_events or not x.events]
        message = (
            f"The contour rests on few or no Monte Carlo events at {len(scarce)} of its points "
            f"({_places(points, scarce, ' ')})."
        )
    else:
        return []
    return [Caveat(FEW_EVENTS, "", f"{message} Generate more.")] if scarce else []


def _places(points: Points, places: Collection[Index], link: str) -> str:
    return "; ".join(
        wording.axis_name(axis) + link + _values(axis, {index[k] for index in places})
        for k, axis in enumerate(points.axes)
    )


def _values(axis: Axis, places: Iterable[int]) -> str:
    values = [axis.values[place] for place in sorted(places)]
    if axis.unit == "GeV" and axis.scale != DISCRETE:
        return f"{first_few([f'{value:g}' for value in values], _MOST_VALUES)} GeV"
    return first_few([wording.value_text(axis, value) for value in values], _MOST_VALUES)
