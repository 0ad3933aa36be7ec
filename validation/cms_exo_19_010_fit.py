"""Fits the tracks' two reaches, and their efficiencies in 2017 and 2018, to CMS's 300 GeV winos.

Each region is taken relative to the events that pass the cuts on jets, so that the fit does not
make up for the generator's radiation. This is one step of Gauss and Newton: right values stay.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from llpsfs.searches.cms_exo_19_010 import CmsExo19010
from llpsfs.searches.cms_exo_19_010.hits import FITTED
from llpsfs.searches.cms_exo_19_010.periods import periods
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

# CMS's values have two digits.
ROUNDING, STEP = 0.05, 0.04
LAST_JET_CUT = "delta phi(leading jet, missing pT) > 0.5"
REGIONS, CUTFLOWS = (x for x in read_benchmarks(CmsExo19010.benchmarks) if x.fitted)
# 2018B has the same simulated events as 2018A.
POINTS = tuple(x for x in REGIONS.points if not x.region.endswith("2018B"))
JETS = tuple(x for x in CUTFLOWS.points if x.cut == LAST_JET_CUT and x.mass_gev == 300)


def log_ratios(reach: np.ndarray) -> np.ndarray:
    """Return ln(ours / CMS's) for each region and lifetime."""
    FITTED.update({year: x._replace(reach=tuple(reach.tolist())) for year, x in FITTED.items()})
    periods.cache_clear()
    measured = Bench(CmsExo19010).measure(dataclasses.replace(REGIONS, points=POINTS + JETS))
    logs = np.log([x.value / y.experiment for x, y in zip(measured, POINTS + JETS, strict=True)])
    return logs[: len(POINTS)] - logs[len(POINTS) :].mean()


if __name__ == "__main__":
    reach = np.array(FITTED["2017"].reach)
    here, *beside = (log_ratios(reach * np.exp(x)) for x in STEP * np.eye(3, 2, -1))
    years = [[year in point.region for point in POINTS] for year in FITTED]
    slopes = np.transpose([*((beside - here) / STEP), *years])
    errors = np.hypot([x.experiment_error / x.experiment for x in POINTS], ROUNDING)
    change, (chi_squared,), *_ = np.linalg.lstsq(slopes / errors[:, None], -here / errors)
    now = [*reach, *(x.reconstructed[0] for x in FITTED.values())]
    print("reaches and factors:", (now * np.exp(change)).round(3), f"chi squared {chi_squared:.1f}")
