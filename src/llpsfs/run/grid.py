"""Scans over mass and lifetime, from one sample for each mass."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard, overload

import awkward as ak

from llpsfs import _checks as checks
from llpsfs._caveats import gathering, warn
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path
from llpsfs.generator.madgraph import runs_by_mass
from llpsfs.generator.sample import Sample
from llpsfs.models.registry import BUILDERS
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results
from llpsfs.run.checkpoints import Checkpoint
from llpsfs.run.executors import Executor, open_executor
from llpsfs.run.origin import run_call, source_code
from llpsfs.run.progress import progress_bar, show_error
from llpsfs.run.recasting import scan_lifetime
from llpsfs.run.settings import Settings
from llpsfs.run.warning_choice import of_grid
from llpsfs.samples.generation import generate
from llpsfs.samples.lifetimes import GENERATED_CTAU, Codes, Lifetimes, checked_lifetimes
from llpsfs.samples.sources import Source, members_of, run_source
from llpsfs.searches.registry import ALL, One, Searches, Several, names_one, resolve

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
    signal_error, calculator, allow_truncated, progress
        As for `scan_lifetime`.
    **options
        Options of `generate`, such as ``fast=True``, or of the built-in model.

    Returns
    -------
    GridScan
        A mapping from each mass to what `scan_lifetime` returns, which also gives contours.
    """
    settings = Settings.of(locals() | {"xsec_pb": None})
    searches = resolve(search)
    scan = {
        "search": searches[0] if names_one(search) else searches,
        "ctau": checked_lifetimes(ctau),
        "llp": tuple(llp) if isinstance(llp, Iterable) and not isinstance(llp, Mapping) else llp,
    }
    if _is_folder(model):
        runs = runs_by_mass(as_path(model), checks.unsigned_codes("llp", scan["llp"]))
        shower = functools.partial(run_source, events=events, seed=seed, **options)
        model = {mass: list(map(shower, own)) for mass, own in runs.items()}
        events, options = None, {}
    source_of = _source_function(model, events, seed, options)
    with gathering() as caveats:
        tasks = [
            _Task(
                float(value),
                [_portable(member) for member in members_of(source_of(value))],
                scan,
                dataclasses.replace(settings.portable(), xsec_pb=_xsec_at(xsec_pb, value)),
            )
            for value in _checked_masses(mass, model)
        ]
        places = {task.mass: task.place_in(checkpoint) for task in tasks}
        scans = {mass: found for mass, place in places.items() if (found := place.read())}
    warn(*caveats)
    pending = [task for task in tasks if task.mass not in scans]
    for task in pending:
        places[task.mass].prepare()
    # One bar at a time, as a notebook garbles nested ones.
    of_masses, of_events = (progress, False) if len(pending) > 1 else (False, progress)
    with (
        open_executor(workers, client) as executor,
        progress_bar(of_masses, len(pending), "masses") as bar,
    ):
        for finished, outcome in _run(pending, executor, of_events):
            places[finished].write(outcome)
            scans[finished] = outcome
            if precision is not None:
                show_error(bar, max(map(_error_at_edge, scans.values())))
            bar.update()
    named: dict[str, Any] = scan | {
        "xsec_pb": None if xsec_pb is None else {x.mass: x.settings.xsec_pb for x in tasks}
    }
    if isinstance(model, str):
        named = {"mass": list(places), "events": events, **options, **named}
    else:
        model = {task.mass: source_code(None, task.members) for task in tasks}
    call = run_call("scan_grid", model, settings=settings, **named)
    grid = GridScan(dict(sorted(scans.items())), call)
    warn(*of_grid(grid))
    return grid


@dataclass(frozen=True)
class _Task:
    """The lifetime scan of one mass."""

    mass: float
    members: list[Any]
    #: The searches, lifetimes and particles, as `scan_lifetime` takes them.
    scan: Mapping[str, Any]
    settings: Settings

    @property
    def is_repeatable(self) -> bool:
        """Whether the events can be read again, or by another process. A pipe's cannot."""
        return all(isinstance(member, Sample | ak.Array | Path) for member in self.members)

    def place_in(self, folder: PathLike | None) -> Checkpoint:
        if folder is None:
            return Checkpoint()
        if not self.is_repeatable:
            raise InputError(
                f"the source for {self.mass:g} GeV can be read only once, so a checkpoint could "
                "not tell whether it has changed. Store it with llpsfs.convert"
            )
        settings = dataclasses.replace(self.settings, batch_size=None)
        return Checkpoint.of(folder, self.mass, (self.members, self.scan, settings))

    def run(self, **execution: Any) -> tuple[float, LifetimeScan[Any]]:
        settings = vars(self.settings) | execution
        with gathering():  # The results hold them too.
            try:
                return self.mass, scan_lifetime(self.members, **self.scan, **settings)
            except InputError as error:
                raise InputError(f"at {self.mass:g} GeV: {error}") from error


def _run(
    tasks: Sequence[_Task], executor: Executor, progress: bool | None
) -> Iterator[tuple[float, LifetimeScan[Any]]]:
    """Give each worker whole masses while there are enough, then share out the rest."""
    movable = [] if executor.is_serial else [task for task in tasks if task.is_repeatable]
    n_whole = len(movable) - len(movable) % executor.workers
    if n_whole:
        yield from executor.map(_Task.run, movable[:n_whole])
    rest = movable[n_whole:]
    if executor.client is None and len(rest) > 1 and executor.workers >= 2 * len(rest):
        # One sample may have too few blocks for so many workers.
        yield from executor.map(
            functools.partial(_Task.run, workers=executor.workers // len(rest)), rest
        )
        rest = []
    unmovable = [task for task in tasks if executor.is_serial or not task.is_repeatable]
    for task in rest + unmovable:
        yield task.run(workers=executor.workers, client=executor.client, progress=progress)


def _error_at_edge(scan: LifetimeScan[Any]) -> float:
    """Return the Monte Carlo error at the lifetime whose limit is nearest to the cross section."""
    return min(
        scan.values(), key=lambda x: abs(math.log(x.xsec_limit_pb / (x.xsec_pb or 1)))
    ).mc_error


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


def _portable(member: Any) -> Any:
    """Turn a regular file's name into a path that a worker in another folder finds too."""
    is_file = isinstance(member, str) and Path(member).is_file()
    return Path(member).absolute() if is_file else member
