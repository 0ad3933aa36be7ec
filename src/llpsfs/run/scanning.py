"""Scans over any parameters of a model."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.models.registry import BUILDERS
from llpsfs.results.jobs import plain_values
from llpsfs.results.points import Points
from llpsfs.results.result import efficiencies_of, result_of
from llpsfs.results.scan import Scan
from llpsfs.run.job import Job
from llpsfs.run.measuring import warned
from llpsfs.run.origin import run_call
from llpsfs.run.parameters import OF_POINTS, Parameters
from llpsfs.run.planning import Plan, check_names, plan
from llpsfs.run.scanned_models import ScannedModel, scanned_model
from llpsfs.run.settings import Settings
from llpsfs.run.tasks import run_tasks
from llpsfs.samples.lifetimes import Codes, reusable
from llpsfs.searches.registry import ALL, Searches


def scan(
    model: Any,
    search: Searches = ALL,
    *,
    events: int | None = None,
    fast: bool = False,
    commands: Sequence[str] = (),
    recoil: float | None = None,
    llp: Codes = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_events: int | None = None,
    seed: int = 1,
    workers: int = 1,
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
    **parameters: Any,
) -> Scan:
    """Recast a model at every combination of some parameters' values.

    Only the parameters that the model takes need a new sample. A point that makes no physical
    sense, such as one with a daughter heavier than its parent, is left blank.

    Parameters
    ----------
    model : str, path, function or source
        A built-in model; a Pythia card or SLHA spectrum with placeholders such as ``{mass}``; a
        file name with such placeholders; a MadGraph folder, whose scanned parameters are axes; a
        function of some parameters that returns a source, or None; or one source of events.
    search
        As for `recast`.
    events, fast, commands, recoil
        As for `generate`, for each sample.
    llp : optional
        As for `scan_lifetime`.
    checkpoint : path, optional
        A folder in which each finished sample is saved, so that the same call resumes.
    precision, max_events : optional
        As for `recast`. Each sample goes on by itself, so those near the contour get most events.
    seed, workers, batch_size, client, invisible, charges, combine
        As for `recast`.
    signal_error, calculator, distributions, allow_truncated, progress
        As for `recast`.
    **parameters
        Each is one value, a sequence of values, which makes it an axis, or a function of other
        parameters, which it takes by name. Besides the model's own and any that only functions
        take, there are ``ctau`` (in mm), ``xsec_pb`` (in pb) and ``xsec_factor``, which
        multiplies the cross section. Without these, each sample keeps its own. A portal's coupling,
        such as ``mixing``, takes the place of ``ctau``, and needs no new sample either.

    Returns
    -------
    Scan
        Its `axes` are in the order given, after any that a MadGraph folder brings along.

    Raises
    ------
    InputError
        If a parameter or a setting cannot be used. That is found before any event is made.
    """
    return prepared(model, search, locals(), parameters).run()


@dataclass(frozen=True)
class PreparedScan:
    """A scan whose input is checked, and for which no event has been made."""

    #: Its axes and call, with no results yet.
    layout: Points
    plan: Plan
    model: ScannedModel
    settings: Settings
    checkpoint: PathLike | None

    def run(self) -> Scan:
        """Measure each sample, and raise the warnings."""
        found = zip(
            self.plan.places,
            run_tasks(self.plan.tasks, self.settings, self.checkpoint),
            strict=True,
        )
        results = dict(sorted(item for pair in found for item in zip(*pair, strict=True)))
        titles = {efficiencies_of(result_of(x)).sample.title for x in results.values()}
        title = self.model.title if len(titles) > 1 else ""
        return warned(Scan(dataclasses.replace(self.layout, results=results, title=title)))


def prepared(
    model: Any, search: Searches, arguments: Mapping[str, Any], parameters: Mapping[str, Any]
) -> PreparedScan:
    """Check and plan a scan, given the other arguments of `scan` by name."""
    settings, llp = Settings.of(arguments), reusable(arguments["llp"])
    job = Job.create(search, settings)
    generation = {x: arguments[x] for x in ("events", "recoil") if arguments.get(x) is not None}
    generation |= {x: arguments[x] for x in ("fast", "commands") if arguments.get(x)}
    given = {name: x for name, x in parameters.items() if x is not None or name not in OF_POINTS}
    if llp is not None and "ctau" not in given:
        raise InputError("llp names the particle that gets the lifetime ctau, so it needs ctau")
    own_names = [name for name in inspect.signature(scan).parameters if name != "parameters"]
    codes, taken = checks.unsigned_codes("llp", llp), [*own_names, *OF_POINTS]
    scanned = scanned_model(model, given, generation, settings.seed, codes, taken)
    given = {name: x for name, x in scanned.axes.items() if name not in given} | given
    checked = Parameters.of(given)
    check_names(given, checked, scanned, own_names)
    planned = plan(checked, scanned, job, llp)

    written = {axis.name: axis.values for axis in checked.axes} | dict(checked.fixed)
    written |= {name: function.code for name, function in checked.functions.items()}
    named = {name: written[name] for name in given} | generation | {"llp": llp}
    call = run_call("scan", scanned.code, job.searches, settings, **named)
    # Jobs that split the events have their own numbers of them, and their own files.
    axes = [axis.name for axis in checked.axes]
    is_built_in = isinstance(model, str) and model.lower() in BUILDERS
    fixed = {"model": model.lower() if is_built_in else "the user's own"}
    fixed |= {name: x for name, x in named.items() if name not in (*axes, "events", "fast", "llp")}
    layout = Points(checked.axes, {}, call, "", planned.blank_reason, plain_values(fixed))
    return PreparedScan(layout, planned, scanned, settings, arguments["checkpoint"])
