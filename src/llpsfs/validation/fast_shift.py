"""How far fast generation shifts a search's signal, measured on its benchmarks."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from llpsfs._errors import InputError
from llpsfs.validation.benchmarks import Benchmark, Point
from llpsfs.validation.measuring import Bench, Measured

# These already give the shift to a per cent or two.
_MAX_SAMPLES = 6
# The power of the signal that each quantity goes as.
_POWERS = {"efficiency": 1, "signal": 1, "branching_limit": -1, "xsec_limit_pb": -1}


def fast_shift(bench: Bench, benchmarks: Sequence[Benchmark]) -> Measured:
    """Return the relative change of the benchmarks' signals, with its error."""
    fast = dataclasses.replace(bench, fast=True)
    by_sample: dict[str, list[tuple[float, float]]] = defaultdict(list)
    usable = [
        (benchmark, [x for x in benchmark.points if not x.file])
        for benchmark in benchmarks
        if benchmark.quantity in _POWERS
    ]
    # Limits on the cross section serve only where signals are published for one sample at most.
    signals = [x for x in usable if x[0].quantity != "xsec_limit_pb"]
    if len({_sample(x, point) for x, points in signals for point in points}) > 1:
        usable = signals
    # Earlier cuts serve only where nothing is published for the whole selection.
    if any(not x.cut for _, points in usable for x in points):
        usable = [(benchmark, [x for x in points if not x.cut]) for benchmark, points in usable]
    samples = list(dict.fromkeys(_sample(x, point) for x, points in usable for point in points))
    chosen = samples[:: math.ceil(len(samples) / _MAX_SAMPLES) or 1]
    for benchmark, points in usable:
        own = dataclasses.replace(
            benchmark, points=tuple(x for x in points if _sample(benchmark, x) in chosen)
        )
        for point, a, b in zip(own.points, fast.measure(own), bench.measure(own), strict=True):
            if a.value > 0 and b.value > 0 and a.error and b.error:
                shift = _POWERS[benchmark.quantity] * np.log(a.value / b.value)
                error = np.hypot(a.error / a.value, b.error / b.value)
                by_sample[_sample(benchmark, point)].append((shift, error))
    if not by_sample:
        raise InputError(f"{bench.kind.name} has no benchmark of a generated signal")
    # The points of one sample share their events, so averaging them is taken to gain nothing.
    shifts, errors = np.transpose([_mean(*np.transpose(x)) for x in by_sample.values()])
    ratio = float(np.exp(_mean(shifts, errors)[0]))
    return Measured(ratio - 1, ratio * float(np.sum(errors**-2.0)) ** -0.5)


def _sample(benchmark: Benchmark, point: Point) -> str:
    return repr(
        (benchmark.model_of(point), benchmark.card_of(point), point.mass_gev, point.options)
    )


def _mean(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """Return the weighted mean of some values, and that of their errors."""
    value, error = np.average([values, errors], axis=1, weights=errors**-2.0)
    return value, error
