"""The samples of a scan, each with the points that it serves, and sharing them among workers."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import awkward as ak

from llpsfs import _checks as checks
from llpsfs._caveats import gathering, warn
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.generator.sample import Sample
from llpsfs.results.result import Results, limits_of
from llpsfs.run.checkpoints import Checkpoint
from llpsfs.run.executors import Executor, open_executor
from llpsfs.run.job import Job
from llpsfs.run.measuring import Measured, Point, measure
from llpsfs.run.origin import run_call, source_code
from llpsfs.run.progress import progress_bar, show_error
from llpsfs.run.settings import Settings
from llpsfs.samples.lifetimes import Codes
from llpsfs.samples.sources import Source, members_of


@dataclass(frozen=True)
class Task:
    """One sample, and the lifetimes and cross sections at which it is tested."""

    #: Where it lies in the scan, such as "at 100 GeV", for messages.
    place: str
    members: list[Any]
    points: tuple[Point, ...]
    job: Job
    llp: Codes
    #: Its mass, if it is one of `scan_grid`'s, whose checkpoints are lifetime scans.
    grid_mass: float | None = None

    @classmethod
    def of(cls, place: str, source: Source, points: Sequence[Point], job: Job, llp: Codes) -> Task:
        """Check that a source exists, and give it a job of its own."""
        members = list(map(_portable, members_of(source)))
        xsecs = {point.xsec_pb for point in points}
        # Where the cross section varies, the efficiencies are the same at any, such as 1 pb.
        settings = dataclasses.replace(
            job.settings, xsec_pb=xsecs.pop() if len(xsecs) == 1 else 1.0
        )
        lifetimes = tuple(sorted({point.ctau for point in points if point.ctau}))
        job = dataclasses.replace(job, settings=settings, lifetimes=lifetimes)
        return cls(place, members, tuple(points), job, llp)

    @property
    def is_repeatable(self) -> bool:
        """Whether the events can be read again, or by another process. A pipe's cannot."""
        return all(isinstance(member, Sample | ak.Array | Path) for member in self.members)

    def checkpoint(self, folder: PathLike | None) -> Checkpoint:
        """Return its place in a folder of checkpoints."""
        if folder is None:
            return Checkpoint()
        if not self.is_repeatable:
            raise InputError(
                f"the source {self.place} can be read only once, so a checkpoint could "
                "not tell whether it has changed. Store it with llpsfs.convert"
            )
        job, settings = self.job, dataclasses.replace(self.job.settings, batch_size=None)
        # The cross sections matter only through the number of events that a precision takes.
        points = self.points if settings.precision else job.lifetimes
        key = (self.members, job.searches, points, self.llp, settings)
        return Checkpoint.of(folder, key, self.grid_mass)

    def run(self, **execution: Any) -> tuple[Measured, list[Results]]:
        """Return the results by lifetime, and those at the points with their verdicts made."""
        job, settings = self.job, dataclasses.replace(self.job.settings, **execution)
        # The results hold the caveats too.
        with gathering(), checks.within(self.place):
            members, function, named = members_of(self.members), "recast", {}
            if job.lifetimes:
                job = job.with_llp(self.llp, members)
                function = "scan_lifetime"
                named = {"ctau": job.lifetimes, "llp": None if self.llp is None else job.llp}
            call = run_call(function, source_code(None, members), job.searches, settings, **named)
            in_order = sorted(
                self.points, key=lambda x: (x.ctau or 0, x.xsec_pb or 0, x.xsec_factor)
            )
            measured = measure(members, job, settings, call, in_order)
            return measured, [_decided(point.of(measured)) for point in self.points]


def _decided(results: Results) -> Results:
    """Make the verdicts that every summary needs, so that the workers share their fits."""
    for outcome in (results, *(x for x in results.values() if limits_of(x).excludes(x.xsec_pb))):
        _ = outcome.decision
    return results


def _portable(member: Any) -> Any:
    """Turn a regular file's name into a path that a worker in another folder finds too."""
    is_file = isinstance(member, str) and Path(member).is_file()
    return Path(member).absolute() if is_file else member


def run_tasks(
    tasks: Sequence[Task], settings: Settings, folder: PathLike | None
) -> list[list[Results]]:
    """Return the results at each task's points, from its checkpoint in `folder` if it has one."""
    with gathering() as caveats:
        checkpoints = [task.checkpoint(folder) for task in tasks]
        done = {
            number: [point.of(measured) for point in tasks[number].points]
            for number, checkpoint in enumerate(checkpoints)
            if (measured := checkpoint.read())
        }
    warn(*caveats)
    pending = {number: task for number, task in enumerate(tasks) if number not in done}
    for number in pending:
        checkpoints[number].prepare()
    # One bar at a time, as a notebook garbles nested ones.
    of_samples = settings.progress if len(pending) > 1 else False
    of_events = False if len(pending) > 1 else settings.progress
    with (
        open_executor(settings.workers, settings.client) as executor,
        progress_bar(of_samples, len(pending), "samples") as bar,
    ):
        for number, (measured, results) in _shared_out(pending, executor, of_events):
            done[number] = results
            checkpoints[number].write(tasks[number].job, measured)
            if settings.precision is not None:
                show_error(bar, max(map(_error_at_edge, done.values())))
            bar.update()
    return [done[number] for number in range(len(tasks))]


def _shared_out(
    tasks: dict[int, Task], executor: Executor, progress: bool | None
) -> Iterator[tuple[int, tuple[Measured, list[Results]]]]:
    """Give each worker whole samples while there are enough, then share out the rest."""

    def send(numbers: list[int], workers: int) -> Iterator[Any]:
        run = functools.partial(Task.run, workers=workers)
        return zip(numbers, executor.map(run, [tasks[x] for x in numbers]), strict=True)

    movable = [] if executor.is_serial else [x for x in tasks if tasks[x].is_repeatable]
    n_whole = len(movable) - len(movable) % executor.workers
    if n_whole:
        yield from send(movable[:n_whole], 1)
    rest = movable[n_whole:]
    if executor.client is None and len(rest) > 1 and executor.workers >= 2 * len(rest):
        # One sample may have too few blocks for so many workers.
        yield from send(rest, executor.workers // len(rest))
        rest = []
    for number in [*rest, *(x for x in tasks if x not in movable)]:
        execution = {"workers": executor.workers, "client": executor.client, "progress": progress}
        yield number, tasks[number].run(**execution)


def _error_at_edge(points: Sequence[Results]) -> float:
    """Return the Monte Carlo error at the point whose limit is nearest to its cross section."""
    return min(points, key=lambda x: abs(math.log(x.xsec_limit_pb / (x.xsec_pb or 1)))).mc_error
