"""The styles of what is drawn as a line alone: projections, proposed detectors and combinations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from llpsfs._display import rounded
from llpsfs.plot import canvas, legends
from llpsfs.reporting import wording
from llpsfs.results.points import Points
from llpsfs.results.result import efficiencies_of, limits_of, result_of

_REACH: dict[str, Any] = {"linestyle": "-.", "linewidth": 1.5}
# Each further projection in a figure takes the next.
_DASHES = ((0, (6, 2)), (0, (2, 1.5)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))


class Line(NamedTuple):
    """One curve, which follows the most sensitive of its searches."""

    points: Points
    style: dict[str, Any]


def split(points: Points, names: Sequence[str] | None) -> tuple[Points | None, list[Line]]:
    """Return the searches that have data, if any, and a line for everything else."""
    groups = points.groups()
    first = efficiencies_of(result_of(groups[0].first)).statistics
    is_present = not first.prospect and not (first.members and groups[1:])
    others = groups[1:] if is_present else groups
    return groups[0] if is_present else None, list(_lines(others, names))


def _lines(groups: Sequence[Points], names: Sequence[str] | None) -> Iterator[Line]:
    n_projections = 0
    for group in groups:
        if not group.prospect:
            label = "independent searches combined"
            yield Line(
                group, {"color": "black", "linewidth": 1.2, "label": label, "gid": "combined"}
            )
        elif names is None and len(group.first) > 1 and not wording.is_proposed(group):
            label = wording.prospect_title(group).replace(", with ", ",\n").replace(" and ", ",\n")
            dashes, n_projections = _DASHES[n_projections % len(_DASHES)], n_projections + 1
            style = {"color": "0.15", "linestyle": dashes, "linewidth": 1.8, "gid": "projection"}
            yield Line(group, style | {"label": label.replace("/fb", " fb⁻¹")})
        else:
            yield from (_of_search(group, x) for x in group.first if _is_wanted(group, x, names))


def _is_wanted(group: Points, name: str, names: Sequence[str] | None) -> bool:
    if names is not None:
        return name in names
    return any(limits_of(results[name]).has_signal for results in group.results.values())


def _of_search(group: Points, name: str) -> Line:
    measured = efficiencies_of(group.first[name])
    regions, family = measured.statistics.regions.values(), measured.search.family
    background = "" if any(x.background for x in regions) else ",\nno background"
    label = f"reach of {family}, {rounded(measured.luminosity_ifb, 4)} fb⁻¹{background}"
    style = {"color": legends.colour_of(family, group.first), "label": canvas.plain(label)}
    return Line(group.for_search(name), _REACH | style | {"gid": name})
