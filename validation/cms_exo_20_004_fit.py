"""Fits the monojet search's factor for each year to CMS's gravitons with 2 and 5 dimensions."""

from __future__ import annotations

import numpy as np
from samples import WORKERS

from llpsfs.searches.cms_exo_20_004.selection import FITTED, CmsExo20004
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

if __name__ == "__main__":
    benchmark = next(x for x in read_benchmarks(CmsExo20004.benchmarks) if x.fitted)
    measured = Bench(CmsExo20004, WORKERS).measure(benchmark)
    for year, now in FITTED.items():
        ratios, errors = np.transpose(
            [
                (point.experiment / value, error / value)
                for point, (value, error) in zip(benchmark.points, measured, strict=True)
                if point.region.startswith(year)
            ]
        )
        print(f"{year}: {now:.3f} now, {now * np.average(ratios, weights=errors**-2.0):.3f} fitted")
