"""Fits the leptons' six numbers to CMS's limits on three stops and two scalars, and to a yield."""

from __future__ import annotations

import functools
import warnings
from collections import defaultdict

import numpy as np
from samples import WORKERS
from scipy.optimize import lsq_linear

import llpsfs
from llpsfs.searches.cms_exo_18_003 import CmsExo18003
from llpsfs.searches.cms_exo_18_003.leptons import FITTED, Fit
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

#: In the logarithms of the numbers: the step of the derivatives, which the toys' noise keeps
#: large, and how far one round may go.
STEP, LONGEST, ROUNDS = 0.15, 0.5, 2
#: Our judgement of the best that a detector can do. Without it, the first two would pass 1.
MOST = Fit(0.9, 0.95, np.inf, np.inf, np.inf, 1)
#: A guess at the relative error of a limit, and of a yield.
ERRORS = {"xsec_limit_pb": 0.08, "signal": 0.15}


def variant(number: int, fit: Fit) -> CmsExo18003:
    search = CmsExo18003()
    search.name, search._efficiency = f"variant_{number}", fit
    return search


def pulls(fits: list[Fit]) -> np.ndarray:
    """Return a row for each fit. One scan of a sample serves them all."""
    searches = [variant(*item) for item in enumerate(fits)]
    points = defaultdict(list)
    for benchmark in (x for x in read_benchmarks(CmsExo18003.benchmarks) if x.fitted):
        stores = Bench(CmsExo18003, WORKERS).prepare(benchmark)
        for point, by_mass in zip(benchmark.points, stores, strict=True):
            points[by_mass[point.mass_gev]].append((benchmark, point))
    rows = []
    for store, own in points.items():
        lifetimes = [point.ctau_mm for _, point in own]
        scan = llpsfs.scan_lifetime(store, searches, ctau=lifetimes, workers=WORKERS)
        for benchmark, point in own:
            results = scan[point.ctau_mm].values()
            parts = (x.regions[point.region] if point.region else x for x in results)
            ours = benchmark.factor * np.array([getattr(x, benchmark.quantity) for x in parts])
            rows.append(np.log(ours / point.experiment) / ERRORS[benchmark.quantity])
    return np.transpose(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    logs, show = np.log(FITTED), functools.partial(print, flush=True)
    for _ in range(ROUNDS):
        # Steps go down, so that no chance passes 1.
        tried = logs - STEP * np.eye(len(logs) + 1, len(logs), -1)
        here, *beside = pulls([Fit(*np.exp(x)) for x in tried])
        show("pulls:", here.round(1), "chi squared:", (here**2).sum().round(1))
        slopes = np.transpose(here - beside) / STEP
        # The further rows hold back a number that the points hardly constrain.
        damped = np.r_[slopes, np.eye(len(logs)) / LONGEST]
        pulled = np.r_[here, np.zeros(len(logs))]
        logs += lsq_linear(damped, -pulled, (-np.inf, np.log(MOST) - logs)).x
        show(Fit(*np.exp(logs).round(3).tolist()))
