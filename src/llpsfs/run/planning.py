"""Grouping the points of a scan by their kinematics, so that each group needs one sample."""

from __future__ import annotations

import dataclasses
import os
from collections import defaultdict
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnphysicalError, suggestion
from llpsfs.generator.sample import Sample
from llpsfs.reporting import wording
from llpsfs.results.points import Index
from llpsfs.run.job import Job
from llpsfs.run.measuring import Point
from llpsfs.run.parameters import OF_POINTS, Parameters
from llpsfs.run.scanned_models import ScannedModel
from llpsfs.run.tasks import Task
from llpsfs.samples.lifetimes import Codes


class Plan(NamedTuple):
    """The samples of a scan, and for each the places of its points."""

    tasks: list[Task]
    places: list[list[Index]]
    #: Where the first blank point lies, and why it makes no physical sense.
    blank_reason: str


def check_names(
    given: Collection[str], parameters: Parameters, model: ScannedModel, settings: Collection[str]
) -> None:
    """Refuse a parameter that nothing uses, and a model that lacks one."""
    of_functions = [name for x in parameters.functions.values() for name in x.names]
    used = [*model.names, *model.shared, *OF_POINTS, *of_functions]
    for name in given:
        if name not in used:
            hint = suggestion(name, used, also=settings)
            raise InputError(
                f"neither the model nor any function has the parameter {name!r}. {hint}"
            )
    for name in model.required:
        if name not in given:
            raise InputError(f"the model needs the parameter {name!r}")


def plan(parameters: Parameters, model: ScannedModel, job: Job, llp: Codes) -> Plan:
    """Evaluate every point, and describe the samples. No event is made or read."""
    sources: dict[tuple[str, ...], tuple[Any, Hashable]] = {}
    groups: dict[Hashable, dict[Index, Point]] = defaultdict(dict)
    starts: dict[Hashable, tuple[str, Any]] = {}
    blank_reason = ""

    def place_of(index: Index, *but: str) -> str:
        values = {x: x.values[i] for x, i in zip(parameters.axes, index, strict=True)}
        place = wording.place({x: values[x] for x in values if x.name not in but})
        return f"at {place}" if place else "in this scan"

    for index in np.ndindex(*(len(axis.values) for axis in parameters.axes)):
        try:
            values = parameters.at(index)
            kinematics = {name: values[name] for name in model.names if name in values}
            key = tuple(map(repr, kinematics.values()))
            if key not in sources:
                shared = {name: values[name] for name in model.shared if name in values}
                source = model.source(kinematics | shared)
                sources[key] = source, _identity(source)
            values["ctau"] = model.lifetime(values) or values.get("ctau")
        except UnphysicalError as error:
            blank_reason = blank_reason or f"One is {place_of(index)}, where {error}"
            continue
        except InputError as error:
            raise InputError(f"{place_of(index)}: {error}") from error
        source, identity = sources[key]
        if identity not in starts:
            starts[identity] = place_of(index, *OF_POINTS, *model.shared), source
        ctau, xsec_pb, factor = (values.get(name) for name in OF_POINTS)
        factor = factor or 1.0
        if xsec_pb is None and isinstance(source, Sample):
            factor *= source.model.k_factor / starts[identity][1].model.k_factor
        groups[identity][index] = Point(ctau and float(ctau), xsec_pb, factor)
    if not groups:
        raise InputError(f"no point of the scan makes physical sense. {blank_reason}")
    tasks = []
    for identity, (place, source) in starts.items():
        with checks.within(place):
            tasks.append(Task.of(place, source, list(groups[identity].values()), job, llp))
    return Plan(tasks, [list(points) for points in groups.values()], blank_reason)


def _identity(source: Any) -> Hashable:
    """Return what sources have in common if their events are the same."""
    if isinstance(source, Sample):
        # An option such as a branching fraction changes the cross section alone.
        model = dataclasses.replace(source.model, k_factor=1.0)
        return repr(model), source.events, source.seed, source.fast
    return os.fspath(source) if isinstance(source, str | os.PathLike) else id(source)
