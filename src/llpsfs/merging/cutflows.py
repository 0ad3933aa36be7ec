"""One search's efficiencies from several jobs, as one run of all their events would give them."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import operator
from collections.abc import Mapping, Sequence

from llpsfs._caveats import (
    FEW_EVENTS,
    LEFT_OUT,
    OUTSIDE_VALIDITY,
    REFUSED,
    UNSEARCHED,
    Caveat,
    distinct,
)
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import COVERED, Cutflow, sums_of
from llpsfs.analyses.distributions import averaged
from llpsfs.analyses.review import Review, SampleSummary
from llpsfs.analyses.search import Search
from llpsfs.analyses.sums import SUMW, Sums
from llpsfs.results.efficiencies import Efficiencies, SampleInfo
from llpsfs.results.jobs import NO_SIGNAL, SIGNALS, SOME_COVERED, UNCOVERED, Counted
from llpsfs.results.reasons import Cause, Reason, objection
from llpsfs.results.statistics import Statistics


def merged_efficiencies(
    jobs: Sequence[Efficiencies], sample: SampleInfo, search: Search | None, more: Sequence[Caveat]
) -> Efficiencies:
    """Add up the jobs, and add some caveats. `search` judges the whole again, if it is at hand."""
    signal = max((_counted(job).signal for job in jobs), key=SIGNALS.index)
    # Only the jobs that have seen as much can say why a search must not decide.
    seeing = [job for job in jobs if _counted(job).signal == signal]
    main = max(seeing, key=lambda job: job.sample.n_events)
    weights = [_sum_of_weights(sums_of(next(iter(job.cutflows.values())))) for job in jobs]
    cutflows, counted = _added(jobs, weights, signal)
    caveats = [*main.notes, *main.warnings, *(x for job in jobs for x in job.notes + job.warnings)]
    if signal == SOME_COVERED:
        lost = (x for job in jobs if _counted(job).signal == UNCOVERED for x in _objections(job))
        caveats += [Caveat(LEFT_OUT, x.text, f"Some signal is left out. {x.text}") for x in lost]
    caveats = [x for x in _each_once([*caveats, *more]) if x.kind != OUTSIDE_VALIDITY]

    blindness = main.blindness if all(job.blindness for job in jobs) else None
    outside = [x for job in seeing for x in _objections(job)]
    summary = SampleSummary(cutflows, main.sample.species, {}, counted.sought)
    if review := _reviewed(search, summary):
        statistics = dataclasses.replace(main.statistics, chosen=tuple(review.deciding))
        own = [Caveat(OUTSIDE_VALIDITY, text, text) for text in review.outside_validity]
        if signal == SOME_COVERED:
            outside = own
        elif signal == NO_SIGNAL and own and not blindness:
            blindness = Reason(Cause.NOT_COVERED, main.search.name, own[0].text)
    else:
        statistics = _cautious(main.statistics, seeing)
    if signal != NO_SIGNAL or blindness:
        caveats += distinct(outside)
    if any(x.kind == REFUSED for x in caveats):
        cutflows = {name: Cutflow(sums_of(x).emptied()) for name, x in cutflows.items()}
    return Efficiencies(
        main.search,
        sample,
        cutflows,
        statistics,
        tuple(x for x in caveats if not x.is_warning),
        tuple(x for x in caveats if x.is_warning),
        objection(main.search.name, caveats),
        blindness,
        counted if sample.job else None,
        tuple(averaged(x, weights) for x in zip(*(job.distributions for job in jobs), strict=True)),
    )


def _counted(job: Efficiencies) -> Counted:
    """A file of an earlier release does not say, and any objection of its stands."""
    return job.counted or Counted(1.0, 1.0, SOME_COVERED)


def _objections(job: Efficiencies) -> list[Caveat]:
    return [x for x in job.warnings if x.kind == OUTSIDE_VALIDITY]


def _each_once(caveats: Sequence[Caveat]) -> list[Caveat]:
    """Keep the first of each kind and subject. A result has only one of some kinds."""
    first: dict[tuple[str, str], Caveat] = {}
    for x in caveats:
        first.setdefault((x.kind, "" if x.kind in (LEFT_OUT, UNSEARCHED) else x.subject), x)
    return [x for x in first.values() if x.kind != FEW_EVENTS]


def _added(
    jobs: Sequence[Efficiencies], weights: Sequence[float], signal: str
) -> tuple[Mapping[str, Cutflow], Counted]:
    def drawn(job: Efficiencies, name: str) -> Cutflow:
        sums = sums_of(job.cutflows[name]).scaled(1 / _counted(job).scale)
        is_lost = signal == SOME_COVERED and _counted(job).signal == UNCOVERED
        return Cutflow(sums.then(COVERED, []) if is_lost and name in regions else sums)

    regions = jobs[0].statistics.regions
    added = {
        name: sums_of(functools.reduce(operator.add, (drawn(job, name) for job in jobs)))
        for name in jobs[0].cutflows
    }
    first = next(iter(added))
    # A handful of events may have no draw at all for a search that does not seek their particles.
    wanted, whole = sum(weights) or 1.0, _sum_of_weights(added[first]) or 1.0
    sought = sum(_counted(job).sought * x for job, x in zip(jobs, weights, strict=True))
    counted = Counted(wanted / whole, sought / wanted, signal)
    return {name: Cutflow(x.scaled(counted.scale)) for name, x in added.items()}, counted


def _sum_of_weights(sums: Sums) -> float:
    return float(sums.net(SUMW)[0])


def _reviewed(search: Search | None, summary: SampleSummary) -> Review | None:
    with contextlib.suppress(InputError):
        return search.review(summary) if search else None
    return None


def _cautious(data: Statistics, jobs: Sequence[Efficiencies]) -> Statistics:
    """Let only those fits decide that every job lets, if there are any."""
    chosen = [name for name in data.chosen if all(name in x.statistics.deciding for x in jobs)]
    return dataclasses.replace(data, chosen=tuple(chosen)) if chosen else data
