"""Fits the three factors to ATLAS's efficiencies at 4, 5, 10 and 17.5 GeV."""

from __future__ import annotations

import numpy as np
from samples import WORKERS

from llpsfs.searches.atlas_exot_2019_29 import AtlasExot201929
from llpsfs.searches.atlas_exot_2019_29.efficiency import FITTED, Fit
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.measuring import Bench

#: The size of ATLAS's samples, and a guess at the relative error of a model this simple.
ATLAS_EVENTS, MODEL_ERROR = 50_000, 0.1

if __name__ == "__main__":
    benchmark = next(x for x in read_benchmarks(AtlasExot201929.benchmarks) if x.fitted)
    ours, errors = np.transpose(Bench(AtlasExot201929, WORKERS).measure(benchmark))
    theirs = np.array([point.experiment for point in benchmark.points])
    sigma = np.sqrt((errors / ours) ** 2 + 1 / (ATLAS_EVENTS * theirs) + MODEL_ERROR**2)
    # The logarithm of an efficiency is linear in those of the factors.
    channels = [point.region for point in benchmark.points]
    powers = np.array([[1, x[0] == "e", x[1:].count("e")] for x in channels])
    shifts = np.linalg.lstsq(powers / sigma[:, None], np.log(theirs / ours) / sigma)[0]
    print("pulls:", ((powers @ shifts - np.log(theirs / ours)) / sigma).round(1))
    print(Fit(*(FITTED * np.exp(shifts)).round(3).tolist()))
