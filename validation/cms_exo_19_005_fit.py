"""Fits the delayed photons' six numbers to the analysts' yields at 285 and 576 GeV, up to 10 m."""

from __future__ import annotations

import warnings
from collections import defaultdict

import numpy as np
from samples import WORKERS

import llpsfs
from llpsfs.searches.cms_exo_19_005.selection import FITTED, CmsExo19005, Fit
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

#: The step of the derivatives, in the logarithms of the numbers.
STEP, ROUNDS = 0.03, 2


def log_ratios(fits: list[Fit]) -> np.ndarray:
    """Return ln(ours / the analysts') with a row for each fit. One scan of a sample serves all."""
    searches = [CmsExo19005() for _ in fits]
    for number, (search, fit) in enumerate(zip(searches, fits, strict=True)):
        search.name, search.fit = f"variant_{number}", fit
    benchmark = next(x for x in read_benchmarks(CmsExo19005.benchmarks) if x.fitted)
    points, rows = defaultdict(list), []
    stores = Bench(CmsExo19005, WORKERS).prepare(benchmark)
    for point, by_mass in zip(benchmark.points, stores, strict=True):
        points[by_mass[point.mass_gev]].append(point)
    for store, own in points.items():
        lifetimes = sorted({point.ctau_mm for point in own})
        scan = llpsfs.scan_lifetime(store, searches, ctau=lifetimes, workers=WORKERS)
        for point in own:
            results = scan[point.ctau_mm].with_xsec(point.xsec_pb).values()
            rows.append([x.regions[point.region].signal / point.experiment for x in results])
    return np.log(rows).T


if __name__ == "__main__":
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    logs = np.log(FITTED)
    for _ in range(ROUNDS):
        tried = logs + STEP * np.eye(len(logs) + 1, len(logs), -1)
        here, *beside = log_ratios([Fit(*np.exp(x)) for x in tried])
        logs -= np.linalg.lstsq(np.transpose(beside - here) / STEP, here, rcond=None)[0]
        print(f"mean deviation {abs(here).mean():.3f}; next", Fit(*np.exp(logs).round(3).tolist()))
