"""Limits, and our toys beside pyhf's. Run with `pytest benchmarks/test_stats.py`."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from support.counting import cls_with_error, disappearing_tracks, pyhf_toys

import llpsfs
from llpsfs.stats import upper_limit

TOYS = 1000
SR2, SR3 = slice(3, 6), slice(6, 12)

# Results are cached, so every round needs new input.
fresh = itertools.count(1)


def cpu_seconds(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


@pytest.mark.benchmark(group=f"CLs of three regions from {TOYS} toys")
def test_llpsfs_toys(benchmark):
    model = disappearing_tracks(SR2)
    benchmark(lambda: model.cls(2.0, toys=TOYS, seed=next(fresh)))


@pytest.mark.benchmark(group=f"CLs of three regions from {TOYS} toys")
def test_pyhf_toys(benchmark, report):
    model = disappearing_tracks(SR2)
    reference = model.cls(2.0).observed
    ours, _ = cpu_seconds(lambda: model.cls(2.0, toys=TOYS, seed=next(fresh)))
    theirs, tails = benchmark.pedantic(cpu_seconds, [lambda: pyhf_toys(model, 2.0, TOYS)])
    cls, error = cls_with_error(*tails, TOYS)
    benchmark.extra_info.update(speed_up=theirs / ours, pyhf=cls, error=error, llpsfs=reference)
    assert reference == pytest.approx(cls, abs=3 * error)
    report("Toys: speed against pyhf's ToyCalculator", theirs / ours, "100 or more")


@pytest.mark.benchmark(group="limit and band")
def test_one_region(benchmark):
    benchmark(lambda: upper_limit(4, 3.2 + 1e-9 * next(fresh), 1.1))


@pytest.mark.benchmark(group="limit and band")
@pytest.mark.parametrize(
    "model",
    [
        pytest.param(disappearing_tracks(SR2), id="3 regions"),
        pytest.param(disappearing_tracks(SR3), id="6 regions"),
        pytest.param(disappearing_tracks(), id="12 regions"),
        pytest.param(disappearing_tracks(signal_error=0.2), id="12 regions, signal error"),
        pytest.param(disappearing_tracks(correlation=0.5), id="12 correlated regions"),
    ],
)
def test_combination(benchmark, model):
    benchmark.pedantic(lambda: model.upper_limit(seed=next(fresh)), rounds=3)


@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_the_monojet_limits_beside_a_scan(benchmark, report):
    sample = llpsfs.generate(
        "gluino", mass=1000, neutralino_mass=990, ctau=10, events=500, fast=True
    )
    events, lifetimes = llpsfs.read(sample), np.geomspace(1, 1e5, 21)
    str(llpsfs.scan_lifetime(events[:20], ctau=lifetimes))  # Compiles.
    scanning, _ = cpu_seconds(lambda: str(llpsfs.scan_lifetime(events, ctau=lifetimes)))
    scan = llpsfs.scan_lifetime(events[1:], "cms_exo_20_004", ctau=lifetimes)
    models = [x.combinations["combined"].model for x in scan.values()]

    def limits():
        # Another shape keeps each from the cache.
        fresh_models = (replace(x, signal=np.add(x.signal, 1e-3)) for x in models)
        return [x.upper_limit(calculator="asymptotic") for x in fresh_models]

    fitting, _ = benchmark.pedantic(cpu_seconds, [limits])
    report(
        "Monojet limits with their bands, over a scan of all searches", fitting / scanning, "< 0.2"
    )
