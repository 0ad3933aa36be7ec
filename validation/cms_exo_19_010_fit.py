"""Fits the track efficiencies of 2017 and 2018 to CMS's signal regions for 300 GeV winos.

A region's efficiency is proportional to its year's factor, but for the few events with two tracks.
So one run gives the next value of each, and a right value gives itself.
"""

from __future__ import annotations

import numpy as np
from samples import WORKERS

from llpsfs.searches.cms_exo_19_010 import CmsExo19010
from llpsfs.searches.cms_exo_19_010.hits import FITTED
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

# CMS's values have two digits.
ROUNDING = 0.05

if __name__ == "__main__":
    benchmark = next(x for x in read_benchmarks(CmsExo19010.benchmarks) if x.fitted)
    measured = Bench(CmsExo19010, WORKERS).measure(benchmark)
    for year, efficiencies in FITTED.items():
        ours, theirs, errors = np.transpose(
            [
                (value, point.experiment, point.experiment_error)
                for point, (value, _) in zip(benchmark.points, measured, strict=True)
                if year in point.region
            ]
        )
        weights = ours / (errors**2 + (ROUNDING * theirs) ** 2)
        now = efficiencies.reconstructed[0]
        print(f"{year}: {now:.3f} now, {now * (weights @ theirs) / (weights @ ours):.3f} fitted")
