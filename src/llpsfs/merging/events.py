"""Joining jobs that have each run some of the events of one point."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from llpsfs._caveats import Caveat
from llpsfs._errors import InputError
from llpsfs.analyses.search import Search
from llpsfs.events.repeats import N_MARKS
from llpsfs.merging.checks import Piece, check_data, check_independent
from llpsfs.merging.cutflows import merged_efficiencies
from llpsfs.results.efficiencies import SampleInfo
from llpsfs.results.result import Results, efficiencies_of, interpret, limits_of, rescaled
from llpsfs.run.origin import joined_title
from llpsfs.samples.cross_sections import mean_xsec_pb, mixture_warnings
from llpsfs.searches.registry import known_search

_UNCHECKED = Caveat(
    "unchecked merge",
    "",
    "An earlier release saved some of the merged jobs, without what shows that their events and "
    "settings suit the others'. Check that yourself.",
)


class EventMerger:
    """Merges the pieces of one point after the other."""

    def __init__(self, example: Results, call: str) -> None:
        self._example, self._call = example, call
        self._known: dict[tuple[object, ...], Results] = {}

    def merged(self, pieces: Sequence[Piece], place: str) -> Results:
        """Return the results of all events together. `place` says where, for messages."""
        if len(pieces) == 1:
            return pieces[0].results
        # Points that differ only in their cross section go on sharing their limits.
        key = tuple(limits_of(next(iter(x.results.values()))) for x in pieces)
        xsec_pb = _cross_section(pieces, place)
        if key not in self._known:
            check_independent(pieces, place)
            check_data(pieces, self._searches)
            self._known[key] = self._added(pieces, xsec_pb)
        return rescaled(self._known[key], xsec_pb)

    def _added(self, pieces: Sequence[Piece], xsec_pb: float) -> Results:
        sample = _joined([piece.sample for piece in pieces], self._call)
        more = mixture_warnings([piece.results.xsec_pb for piece in pieces])
        more += [] if sample.job else [_UNCHECKED]
        found = {}
        for name in self._example:
            jobs = [efficiencies_of(piece.results[name]) for piece in pieces]
            search = self._searches.get(name) if sample.job else None
            found[name] = interpret(merged_efficiencies(jobs, sample, search, more), xsec_pb)
        return Results(found)

    @cached_property
    def _searches(self) -> Mapping[str, Search]:
        """The searches whose code is at hand."""
        calls = {name: efficiencies_of(x).search.call for name, x in self._example.items()}
        return {name: x for name in calls if (x := known_search(name, calls[name]))}


def _cross_section(pieces: Sequence[Piece], place: str) -> float:
    """Average the samples' own cross sections. One that the user gave must be the same."""
    first, *others = pieces
    for other in others:
        a, b = (x.results.xsec_pb for x in (first, other))
        is_given = any(
            x.sample.job and dict(x.sample.job.settings)["xsec_pb"] == "given"
            for x in (first, other)
        )
        # A factor, such as that of `with_xsec`, must be the same too.
        is_alike = math.isclose(a * other.sample.xsec_pb, b * first.sample.xsec_pb)
        if not math.isclose(a, b) and (is_given or not is_alike):
            raise InputError(
                f"{first.job} and {other.job} cannot be merged, as they test {a:.4g} and "
                f"{b:.4g} pb{place}"
            )
    return float(mean_xsec_pb((x.results.xsec_pb, x.sample.n_events) for x in pieces))


def _joined(samples: Sequence[SampleInfo], call: str) -> SampleInfo:
    main = max(samples, key=lambda sample: sample.n_events)
    jobs = [sample.job for sample in samples if sample.job]
    marks = tuple(sorted(mark for job in jobs for mark in job.marks)[:N_MARKS])
    return main._replace(
        n_events=sum(sample.n_events for sample in samples),
        xsec_pb=float(mean_xsec_pb((sample.xsec_pb, sample.n_events) for sample in samples)),
        title=joined_title(sample.title for sample in samples if sample.title),
        call=call,
        seed=", ".join(dict.fromkeys(sample.seed for sample in samples)),
        job=jobs[0]._replace(marks=marks) if len(jobs) == len(samples) else None,
    )
