"""Joining the results of independent jobs, whether they split the events or the points."""

from __future__ import annotations

import dataclasses
import glob
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from llpsfs import _checks as checks
from llpsfs._calls import Code, call_text
from llpsfs._errors import InputError
from llpsfs._files import PathLike, as_path
from llpsfs.merging.checks import Piece, check_model, check_settings, refuse_differences
from llpsfs.merging.events import EventMerger
from llpsfs.reporting import wording
from llpsfs.reporting.saving import load
from llpsfs.results.axes import DISCRETE, LINEAR, LOG, Axis
from llpsfs.results.points import Index, Points
from llpsfs.results.result import Result, Results, call_of, efficiencies_of, result_of
from llpsfs.results.scan import Scan
from llpsfs.results.statistics import PROJECTED
from llpsfs.results.views import AnyOutcome, GridScan, LifetimeScan, is_single, points_of
from llpsfs.run.measuring import warned
from llpsfs.run.parameters import OF_POINTS, axis_of

_ALONG = '. If the jobs split the points along it, pass along="{name}" or --along {name}'


class _Job(NamedTuple):
    name: str
    outcome: AnyOutcome
    points: Points
    #: What stands for it in a call.
    code: object


def merge(
    jobs: Iterable[AnyOutcome | PathLike] | PathLike, *, along: str | Sequence[str] = ()
) -> Any:
    """Join the results of independent jobs, which may split the events, the points or both.

    Parameters
    ----------
    jobs : sequence of results, scans or paths
        What `recast` or a scan returned, or the JSON files that `save` wrote. A path may be a glob.
    along : str or sequence of str, optional
        Parameters of which each job has one value, such as "mass". They become the first axes.

    Returns
    -------
    Result, Results, Scan, LifetimeScan or GridScan
        Of the jobs' kind, or a `Scan` if only that can hold them. Each point has the events of all
        jobs that ran it, and one that none ran is blank.

    Raises
    ------
    InputError
        If jobs have events in common at a point, or differ in their model, searches or settings.
    """
    names = [
        checks.instance("each of along", x, str) for x in checks.items("along", along, or_one=True)
    ]
    found = list(_jobs(jobs))
    if not found:
        raise InputError("merge needs at least one result or file")
    for job in found:
        for data in (efficiencies_of(x).statistics for x in job.points.first.values()):
            if data.members or (data.prospect and data.prospect.kind == PROJECTED):
                raise InputError(
                    f"{job.name} holds a projection or a combination. Merge the plain results, "
                    "and then project or combine them"
                )
    call = call_text("llpsfs.merge", [x.code for x in found], **({"along": names} if names else {}))
    found = [job._replace(points=_with_axes(job, names)) for job in found]
    first = found[0]
    for job in found[1:]:
        _check_jobs(first, job)
    axes = tuple(_union([_axis(job, x.name) for job in found]) for x in first.points.axes)
    pieces = _by_point(found, axes)
    merger = EventMerger(first.points.first, call)
    results = {index: merger.merged(pieces[index], _place(axes, index)) for index in sorted(pieces)}
    title = next(filter(None, (job.points.title for job in found)), "")
    points = Points(axes, results, call, title, _blank(found, axes, pieces), first.points.fixed)
    return warned(_of_kind([job.outcome for job in found], points, is_new=bool(names)))


def _jobs(given: Any) -> Iterator[_Job]:
    if isinstance(given, Result | Results | Scan | LifetimeScan | GridScan):
        raise InputError("merge takes a list of results or files, as in merge([a, b])")
    items = [given] if isinstance(given, str | os.PathLike) else checks.items("jobs", given)
    for number, item in enumerate(items, 1):
        if not isinstance(item, str | os.PathLike):
            points = points_of(item)
            call = points.call or call_of(next(iter(points.first.values())))
            is_expression = call and "\n#" not in call
            yield _Job(
                f"job {number}", item, points, Code(call if is_expression else f"job_{number}")
            )
            continue
        path = str(as_path(item))
        for name in [path] if as_path(path).exists() else sorted(glob.glob(path)) or [path]:  # noqa: PTH207
            outcome: Any = load(name)
            with checks.within(name):
                points = points_of(outcome)
            yield _Job(name, outcome, points, name)


def _parameters(points: Points) -> dict[str, Any] | None:
    """Return the parameters that a job holds fixed, if it says."""
    job = Piece("", points.first).sample.job
    values = points.fixed if points.fixed is not None else job and job.parameters
    scanned = [axis.name for axis in points.axes]
    return None if values is None else {name: x for name, x in values if name not in scanned}


def _with_axes(job: _Job, names: Sequence[str]) -> Points:
    """Turn some of a job's fixed parameters into axes of one value."""
    points, values = job.points, _parameters(job.points)
    new = [name for name in names if name not in [axis.name for axis in points.axes]]
    if missing := [name for name in new if name not in (values or {})]:
        raise InputError(
            f"{job.name} does not say which {missing[0]} it has. Give that to llpsfs.scan, as a "
            "parameter of the model"
        )
    axes = (*(axis_of(name, [(values or {}).pop(name)]) for name in new), *points.axes)
    results = {(0,) * len(new) + index: x for index, x in points.results.items()}
    fixed = None if values is None else tuple(values.items())
    return dataclasses.replace(points, axes=axes, results=results, fixed=fixed)


def _check_jobs(first: _Job, other: _Job) -> None:
    names = first.name, other.name
    a, b = (sorted(axis.name for axis in job.points.axes) for job in (first, other))
    refuse_differences(names, {"the list of axes": a}, {"the list of axes": b})
    check_settings(Piece(first.name, first.points.first), Piece(other.name, other.points.first))
    ours, theirs = (dict(job.points.fixed or ()) for job in (first, other))
    if not ("model" in ours and "model" in theirs):
        # Files do not tell the parameters with which they were made.
        ours, theirs = ({k: x[k] for k in ours.keys() & theirs.keys()} for x in (ours, theirs))
    refuse_differences(names, {"the model": ours.get("model")}, {"the model": theirs.get("model")})
    refuse_differences(names, ours, theirs, _ALONG)


def _axis(job: _Job, name: str) -> Axis:
    return next(axis for axis in job.points.axes if axis.name == name)


def _union(axes: Sequence[Axis]) -> Axis:
    """Return an axis with the values of all. They are sorted, unless every job has the same."""
    whole = axes[0]
    for value in (value for axis in axes for value in axis.values):
        if whole.place_of(value) is None:
            whole = dataclasses.replace(whole, values=(*whole.values, value))
    if all(len(axis.values) == len(whole.values) for axis in axes):
        return whole
    if any(axis.scale == DISCRETE for axis in axes):
        return dataclasses.replace(whole, scale=DISCRETE)
    # A few values may not have shown that their axis is logarithmic.
    united = axis_of(whole.name, sorted(whole.values))
    is_log = any(axis.scale == LOG for axis in axes) and united.values[0] > 0
    return dataclasses.replace(united, scale=LOG) if is_log else united


def _by_point(jobs: Sequence[_Job], axes: Sequence[Axis]) -> dict[Index, list[Piece]]:
    """Sort the jobs' results by their point. Those of one sample must be of one model."""
    pieces: dict[Index, list[Piece]] = defaultdict(list)
    by_sample: dict[Index, dict[str, Piece]] = defaultdict(dict)
    for job in jobs:
        for own, results in job.points.results.items():
            values = job.points.parameters(own)
            index = tuple(axis.place_of(values[axis.name]) or 0 for axis in axes)
            pieces[index].append(piece := Piece(job.name, results))
            sample = tuple(i for i, x in zip(index, axes, strict=True) if x.name not in OF_POINTS)
            by_sample[sample].setdefault(job.name, piece)
    for first, *others in (x.values() for x in by_sample.values()):
        for other in others:
            check_model(first, other, has_ctau_axis=any(x.name == "ctau" for x in axes))
    return pieces


def _place(axes: Sequence[Axis], index: Index) -> str:
    values = {axis: axis.values[i] for axis, i in zip(axes, index, strict=True)}
    return f" at {wording.place(values)}" if values else ""


def _blank(jobs: Sequence[_Job], axes: Sequence[Axis], pieces: Iterable[Index]) -> str:
    reason = next(filter(None, (job.points.blank_reason for job in jobs)), "")
    is_whole = len(set(pieces)) == math.prod(len(axis.values) for axis in axes)
    return "" if is_whole else reason or "No job has run them"


def _of_kind(outcomes: Sequence[AnyOutcome], points: Points, *, is_new: bool) -> AnyOutcome:
    """Return the points as the kind of thing that the jobs are, if they fit in it."""
    is_one = all(map(is_single, outcomes))
    if any(isinstance(x, Scan) for x in outcomes) or len(points.results) < math.prod(points.shape):
        return Scan(points)
    if not points.axes:
        return result_of(points.first) if is_one else points.first
    names = [axis.name for axis in points.axes]
    if names == ["ctau"] and not is_new:
        return LifetimeScan(points, is_one)
    if all(isinstance(x, GridScan) for x in outcomes) and not is_new:
        axes = dataclasses.replace(points.axes[0], scale=LINEAR), points.axes[1]
        return GridScan(dataclasses.replace(points, axes=axes), is_one)
    return Scan(points)
