"""Generating in rounds, until the limits are precise enough or the verdicts beyond doubt.

The size of each round follows from the results so far, and so from the seed alone.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from llpsfs._caveats import Caveat
from llpsfs._errors import InputError
from llpsfs.generator.sample import Sample, pair_of_blocks
from llpsfs.results.exclusion import CLS_THRESHOLD
from llpsfs.results.mc_errors import Signal
from llpsfs.results.result import Results, result_of, signal_of, supposed

#: By default a sample may grow to this many times its `events`.
MAX_GROWTH = 20

# Beyond doubt means four standard deviations, which leaves room for looking many times.
_SIGMAS, _TAIL = 4.0, 3e-5
# The least and the most by which one round multiplies the events, and its margin.
_LEAST_STEP, _MOST_STEP, _MARGIN = 1.2, 4.0, 1.1


class Shortfall(NamedTuple):
    """How far some results are from being settled."""

    #: The factor by which the events are expected to have to grow; 1 if they need not.
    growth: float
    #: The largest relative error among the limits that have to be precise.
    error: float

    def __str__(self) -> str:
        return f"{self.error:.1%}" if math.isfinite(self.error) else "unknown"


def shortfall(outcomes: Sequence[Results], precision: float) -> Shortfall:
    """Judge one point, or the points of a scan in the order of their lifetimes."""
    signals = [signal_of(result_of(outcome)) for outcome in outcomes]
    is_seen = any(signal.is_measured for signal in signals)
    found = [Shortfall(1.0, 0.0)]
    for place, (outcome, signal) in enumerate(zip(outcomes, signals, strict=True)):
        # Beyond an end of the excluded range, no number of events may make any pass.
        is_near = any(x.cls < CLS_THRESHOLD for x in outcomes[max(place - 1, 0) : place + 2])
        if (is_seen and not (signal.is_measured or is_near)) or not (
            outcome.covered or signal.entries
        ):
            continue
        # A scan is about the edge of the exclusion, but a lone point should get a clear verdict.
        is_clear = len(outcomes) > 1 or supposed(outcome).events_needed is None
        if not (outcome.xsec_pb and is_clear and _is_beyond_doubt(signal)):
            found.append(Shortfall(_growth(outcome, signal, precision), signal.mc_error))
    return Shortfall(max(x.growth for x in found), max(x.error for x in found))


def _is_beyond_doubt(signal: Signal) -> bool:
    low, high = signal.range_at(_TAIL)
    return not low <= signal.limits[0] <= high


def _growth(outcome: Results, signal: Signal, precision: float) -> float:
    if not signal.is_measured:
        return math.inf
    if signal.mc_error <= precision:
        return 1.0
    distance = abs(math.log(outcome.xsec_pb / outcome.xsec_limit_pb)) if outcome.xsec_pb else 0
    return max(_LEAST_STEP, (signal.mc_error / max(precision, distance / _SIGMAS)) ** 2)


class Rounds:
    """Hands out further events of some samples, up to `max_events` of each."""

    def __init__(self, members: Sequence[Any], max_events: int | None) -> None:
        for member in members:
            if not isinstance(member, Sample):
                name = member if isinstance(member, str) else "an array of events"
                raise InputError(
                    f"precision needs a source that llpsfs generates, but {name} has a fixed size"
                )
        self._samples: Sequence[Sample] = members
        self._most = [
            min(max_events or MAX_GROWTH * x.events, lhe.n_events if lhe else math.inf)
            for x, lhe in ((x, x.model.processes[0].lhe) for x in members)
        ]
        self._done = [0] * len(members)

    def next(self, growth: float = 0.0) -> list[Sample]:
        """Return the first events, or enough for about `growth` times as many as so far."""
        factor = min(_MARGIN * growth, _MOST_STEP) - 1
        samples = []
        for sample, done, most in zip(self._samples, self._done, self._most, strict=True):
            unit = min(pair_of_blocks(sample), sample.events)
            events = int(min(unit * max(1, math.ceil(factor * done / unit)), most - done))
            samples.append(dataclasses.replace(sample, first=done, events=events))
        self._done = [sample.first + sample.events for sample in samples]
        return samples

    @property
    def is_exhausted(self) -> bool:
        """Whether all samples have reached their largest size."""
        return self._done == self._most

    def caveat(self, left: Shortfall, precision: float) -> Caveat:
        """Say that the precision was not reached."""
        has_file = any(x.model.processes[0].lhe for x in self._samples)
        remedy = (
            "Raise max_events, or give more Les Houches events" if has_file else "Raise max_events"
        )
        reached = f"only to {left}" if math.isfinite(left.error) else "not at all, as none passes"
        message = (
            f"The precision of {100 * precision:.3g}% is not reached: after {sum(self._done):,} "
            f"events, a limit that could turn the verdict is known {reached}. {remedy}."
        )
        return Caveat("precision", "", message)
