"""Fits the tracks' reach, and their efficiencies in 2017 and 2018, to CMS's 300 GeV winos.

A region's efficiency is proportional to its year's factor, but for the few events with two tracks.
So each reach needs one run, and the best lies at the bottom of a parabola through three.
"""

from __future__ import annotations

import numpy as np

from llpsfs.searches.cms_exo_19_010 import CmsExo19010
from llpsfs.searches.cms_exo_19_010.hits import FITTED
from llpsfs.searches.cms_exo_19_010.periods import periods
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

# CMS's values have two digits.
ROUNDING = 0.05
BENCHMARK = next(x for x in read_benchmarks(CmsExo19010.benchmarks) if x.fitted)
# 2018B has the same simulated events as 2018A.
PERIODS = {"2017": "2017", "2018": "2018A"}


def fitted(reach: float) -> tuple[float, dict[str, float]]:
    """Return the least chi squared at one reach, and each year's factor there."""
    FITTED.update({year: x._replace(reach=reach) for year, x in FITTED.items()})
    periods.cache_clear()
    measured = Bench(CmsExo19010).measure(BENCHMARK)
    chi_squared, factors = 0.0, {}
    for year, period in PERIODS.items():
        ours, theirs, errors = np.transpose(
            [
                (value, point.experiment, point.experiment_error)
                for point, (value, _) in zip(BENCHMARK.points, measured, strict=True)
                if point.region.endswith(period)
            ]
        )
        weights = 1 / (errors**2 + (ROUNDING * theirs) ** 2)
        scale = weights @ (ours * theirs) / (weights @ ours**2)
        chi_squared += weights @ (scale * ours - theirs) ** 2
        factors[year] = round(float(scale * FITTED[year].reconstructed[0]), 3)
    print(f"reach {reach:.3f}: chi squared {chi_squared:.1f}, {factors}", flush=True)
    return chi_squared, factors


if __name__ == "__main__":
    reaches = [0.8, 0.9, 1.0]
    a, b, _ = np.polyfit(reaches, [fitted(x)[0] for x in reaches], 2)
    fitted(-b / (2 * a))
