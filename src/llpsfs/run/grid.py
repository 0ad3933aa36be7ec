"""Scans over mass and lifetime, from one sample for each mass."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeGuard, overload

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path
from llpsfs.generator.madgraph import runs_by_mass
from llpsfs.models.registry import BUILDERS
from llpsfs.results.result import Result, Results
from llpsfs.results.views import GridScan, grid_scan
from llpsfs.run.job import Job
from llpsfs.run.measuring import Point, outcome_of, warned
from llpsfs.run.origin import run_call, source_code
from llpsfs.run.settings import Settings
from llpsfs.run.tasks import Task, run_tasks
from llpsfs.samples.generation import generate
from llpsfs.samples.lifetimes import GENERATED_CTAU, Codes, Lifetimes, checked_lifetimes, reusable
from llpsfs.samples.sources import Source, run_source
from llpsfs.searches.registry import ALL, One, Searches, Several

Sources = PathLike | Mapping[Any, Source] | Callable[[float], Source]


@overload
def scan_grid(  # type: ignore[overload-overlap]
    model: Sources, search: Several = ..., *, ctau: Lifetimes, **settings: Any
) -> GridScan[Results]: ...
@overload
def scan_grid(
    model: Sources, search: One, *, ctau: Lifetimes, **settings: Any
) -> GridScan[Result]: ...
def scan_grid(
    model: Sources,
    search: Searches = ALL,
    *,
    mass: Iterable[float] | float | None = None,
    ctau: Lifetimes,
    events: int | None = None,
    precision: float | None = None,
    max_events: int | None = None,
    seed: int = 1,
    workers: int = 1,
    checkpoint: PathLike | None = None,
    xsec_pb: Mapping[float, float] | Callable[[float], float] | None = None,
    llp: Codes = None,
    batch_size: int | None = None,
    client: Any = None,
    invisible: Iterable[int] = (),
    charges: Mapping[int, float] | None = None,
    combine: str = "average",
    signal_error: float = 0.0,
    calculator: str = "auto",
    distributions: bool = False,
    allow_truncated: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> GridScan[Result | Results]:
    """Recast a model at every pair of mass and lifetime, with one sample for each mass.

    Parameters
    ----------
    model : str, path, mapping or function
        A built-in model's name, the folder of a MadGraph scan, a mapping from mass to any source
        of events, or a function that returns the source for a mass.
    search
        As for `recast`.
    mass : iterable of float
        The masses in GeV. For a folder or a mapping, the default is all that it has.
    ctau : iterable of float
        The mean proper decay lengths, in mm. ``math.inf`` is a stable particle.
    events : int, optional
        The events to generate for each mass of a built-in model; 10,000 by default.
    precision, max_events : optional
        As for `recast`. Each mass goes on by itself, so those near the contour get most events.
    seed : int, default 1
        Selects the generator's random numbers, the decay times and the detector's.
    workers : int, default 1
        The number of processes.
    checkpoint : path, optional
        A folder in which each finished mass is saved. The same call then resumes, and one with
        other settings, code or files computes afresh.
    xsec_pb : mapping or function, optional
        The cross section in pb for each mass. The default is each sample's own.
    llp, batch_size, client, invisible, charges, combine
        As for `scan_lifetime`.
    signal_error, calculator, distributions, allow_truncated, progress
        As for `scan_lifetime`.
    **options
        Options of `generate`, such as ``fast=True``, or of the built-in model.

    Returns
    -------
    GridScan
        A mapping from each mass to what `scan_lifetime` returns, which also gives contours.
    """
    settings = Settings.of(locals() | {"xsec_pb": None})
    job, lifetimes, llp = Job.create(search, settings), checked_lifetimes(ctau), reusable(llp)
    if _is_folder(model):
        runs = runs_by_mass(as_path(model), checks.unsigned_codes("llp", llp))
        shower = functools.partial(run_source, events=events, seed=seed, **options)
        model = {mass: list(map(shower, own)) for mass, own in runs.items()}
        events, options = None, {}
    source_of, tasks = _source_function(model, events, seed, options), {}
    for value in _checked_masses(mass, model):
        source, own_pb = source_of(value), _xsec_at(xsec_pb, value)
        task = Task.of(f"at {value:g} GeV", source, [Point(x, own_pb) for x in lifetimes], job, llp)
        tasks[float(value)] = dataclasses.replace(task, grid_mass=float(value))
    found = run_tasks(list(tasks.values()), settings, checkpoint)
    scans = {
        value: outcome_of(task.job, dict(zip(lifetimes, results, strict=True)))
        for (value, task), results in zip(tasks.items(), found, strict=True)
    }
    named: dict[str, Any] = {"ctau": lifetimes, "llp": llp}
    if xsec_pb is not None:
        named["xsec_pb"] = {value: task.job.settings.xsec_pb for value, task in tasks.items()}
    if isinstance(model, str):
        named = {"mass": list(tasks), "events": events, **options, **named}
    else:
        model = {value: source_code(None, task.members) for value, task in tasks.items()}
    return warned(grid_scan(scans, run_call("scan_grid", model, job.searches, settings, **named)))


def _is_folder(model: Any) -> TypeGuard[PathLike]:
    is_built_in = isinstance(model, str) and model.lower() in BUILDERS
    return isinstance(model, str | os.PathLike) and not is_built_in and as_path(model).is_dir()


def _source_function(
    model: Any, events: int | None, seed: int, options: Mapping[str, Any]
) -> Callable[[float], Source]:
    if isinstance(model, str) and model.lower() in BUILDERS:
        return lambda mass: generate(
            model, mass=float(mass), ctau=GENERATED_CTAU, events=events, seed=seed, **options
        )
    if not (isinstance(model, Mapping) or callable(model)):
        raise InputError(
            "model must be a built-in model, a MadGraph folder, a mapping from mass to source or a "
            f"function of mass, not {model!r}. {suggestion(str(model), BUILDERS)}"
        )
    if surplus := [*options, *(() if events is None else ["events"])]:
        raise InputError(f"{surplus[0]} is not a setting of a scan over your own sources")
    return functools.partial(_at_mass, "model", model)


def _at_mass(name: str, values: Any, mass: float) -> Any:
    if callable(values):
        return values(mass)
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a mapping or a function of mass, not {values!r}")
    if mass not in values:
        raise InputError(f"{name} has no entry for a mass of {mass:g} GeV")
    return values[mass]


def _xsec_at(xsec_pb: Any, mass: float) -> float | None:
    if xsec_pb is None:
        return None
    value = _at_mass("xsec_pb", xsec_pb, mass)
    # Interpolators return arrays of no dimensions.
    value = value.item() if getattr(value, "shape", None) == () else value
    return checks.positive(f"xsec_pb at {mass:g} GeV", value)


def _checked_masses(mass: Any, model: Any) -> list[Any]:
    """Return the distinct masses as the user wrote them, since they may go into file names."""
    if mass is None and isinstance(model, Mapping):
        mass = model.keys()
    given = checks.items("mass", mass, or_one=True)
    by_value = {checks.positive("mass", value): value for value in given}
    if not by_value:
        raise InputError("mass must hold at least one mass, in GeV")
    return [by_value[value] for value in sorted(by_value)]
