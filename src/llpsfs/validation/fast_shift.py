"""How far fast generation shifts a search's signal, measured on its benchmarks."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from llpsfs._errors import InputError
from llpsfs.validation.benchmarks import Benchmark
from llpsfs.validation.measuring import Bench, Measured


def fast_shift(bench: Bench, benchmarks: Sequence[Benchmark]) -> Measured:
    """Return the relative change of the benchmarks' efficiencies and yields, with its error."""
    fast = dataclasses.replace(bench, fast=True)
    by_sample: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for benchmark in benchmarks:
        points = tuple(x for x in benchmark.points if not (x.cut or x.file))
        if benchmark.quantity not in ("efficiency", "signal") or not points:
            continue
        regions = dataclasses.replace(benchmark, points=points)
        for point, a, b in zip(points, fast.measure(regions), bench.measure(regions), strict=True):
            if a.value > 0 and b.value > 0 and a.error and b.error:
                error = np.hypot(a.error / a.value, b.error / b.value)
                sample = repr((point.model or benchmark.model, point.mass_gev, point.options))
                by_sample[sample].append((np.log(a.value / b.value), error))
    if not by_sample:
        raise InputError(f"{bench.kind.name} has no benchmark of a built-in model's signal")
    # The points of one sample share their events, so averaging them is taken to gain nothing.
    shifts, errors = np.transpose([_mean(*np.transpose(x)) for x in by_sample.values()])
    ratio = float(np.exp(_mean(shifts, errors)[0]))
    return Measured(ratio - 1, ratio * float(np.sum(errors**-2.0)) ** -0.5)


def _mean(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """Return the weighted mean of some values, and that of their errors."""
    value, error = np.average([values, errors], axis=1, weights=errors**-2.0)
    return value, error
