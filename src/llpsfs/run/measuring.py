"""Running searches over one sample, for as many events as it has or as the precision needs."""

from __future__ import annotations

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from llpsfs._caveats import Caveat, gathering, warn
from llpsfs.reporting.warning_choice import warnings_to_raise
from llpsfs.results.result import Results, interpret, rescaled, result_of
from llpsfs.results.views import lifetime_scan, points_of
from llpsfs.run.executors import Executor, open_executor
from llpsfs.run.job import Job
from llpsfs.run.normalising import normalise
from llpsfs.run.origin import Origin
from llpsfs.run.precision import Rounds, shortfall
from llpsfs.run.progress import advance, progress_bar, show_error, size_of
from llpsfs.run.reviewing import efficiencies
from llpsfs.run.settings import Settings
from llpsfs.run.tally import Tally, total
from llpsfs.samples.lifetimes import confirmed
from llpsfs.samples.sources import bundled, plan

Outcome = TypeVar("Outcome")
#: Results by lifetime in mm, or under None at the sample's own.
Measured = Mapping[float | None, Results]


class Point(NamedTuple):
    """What can be varied without a new sample. What is None is as in the sample."""

    ctau: float | None
    xsec_pb: float | None = None
    xsec_factor: float = 1.0

    def of(self, measured: Measured) -> Results:
        """Return the results at this point."""
        results = measured[self.ctau]
        xsec_pb = self.xsec_factor * (self.xsec_pb or results.xsec_pb)
        return results if xsec_pb == results.xsec_pb else rescaled(results, xsec_pb)


def measure(
    members: Sequence[Any], job: Job, settings: Settings, call: str, points: Sequence[Point] = ()
) -> Measured:
    """Run a job over the members of a source. `precision` is judged at the points, if any."""
    job = job.with_own_lifetimes(members)
    with (
        gathering() as caveats,
        open_executor(settings.workers, settings.client) as executor,
        progress_bar(settings.progress, members) as bar,
    ):
        tallies: dict[int, Tally] = defaultdict(Tally)
        if settings.precision is None:
            _add(tallies, members, job, executor, bar)
        else:
            rounds = Rounds(members, settings.max_events)
            samples, bar.total = rounds.next(), 0
            while True:
                bar.total += size_of(samples) or 0
                _add(tallies, samples, job, executor, bar)
                measured = results_of(job, list(tallies.values()), caveats, Origin())
                outcomes = [point.of(measured) for point in points or map(Point, measured)]
                left = shortfall(outcomes, settings.precision)
                show_error(bar, max(left.error, min(x.mc_error for x in outcomes)))
                if left.growth == 1:
                    break
                if rounds.is_exhausted:
                    caveats.append(rounds.caveat(left, settings.precision))
                    break
                samples = rounds.next(left.growth)
    if job.llp_is_guess:
        census = total(tallies.values()).census
        if (codes := confirmed(job.llp, census, members, settings.reading)) != job.llp:
            job = dataclasses.replace(job, llp=codes, llp_is_guess=False)
            return measure(members, job, settings, call, points)
    return results_of(job, list(tallies.values()), caveats, Origin.of(members, call))


def results_of(
    job: Job, tallies: Sequence[Tally], caveats: Sequence[Caveat], origin: Origin
) -> Measured:
    """Turn the tallies of a run into its results."""
    run = normalise(job, tallies, caveats)
    return {
        ctau: Results({x.search.name: interpret(x, x.sample.xsec_pb) for x in searches})
        for ctau, searches in efficiencies(job, run, origin).items()
    }


def outcome_of(job: Job, measured: Measured) -> Any:
    """Return a lifetime scan, or without lifetimes the results; of one search, its own."""
    found = {x: result_of(results) if job.is_single else results for x, results in measured.items()}
    return lifetime_scan(found) if job.lifetimes else found[None]


def warned(outcome: Outcome) -> Outcome:
    """Raise the warnings of a result or a scan, and return it."""
    warn(*warnings_to_raise(points_of(outcome)))
    return outcome


def _add(
    tallies: dict[int, Tally], members: Sequence[Any], job: Job, executor: Executor, bar: Any
) -> None:
    """Add the members' events to one tally, or if they are to be summed, each to its own."""
    parts, is_apart = plan(members, executor.n_parts), job.settings.combine == "sum"
    bundles = [[part] for part in parts] if is_apart else bundled(parts, executor.n_parts)
    is_shared = executor.is_worthwhile(parts)
    run = functools.partial(job.run, advance=functools.partial(advance, bar))
    found = executor.map(job.run, bundles) if is_shared else map(run, bundles)
    for bundle, tally in zip(bundles, found, strict=True):
        tallies[bundle[0].member if is_apart else 0] += tally
        if is_shared:
            advance(bar, tally.census.n_events)
