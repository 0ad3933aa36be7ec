"""Compares lifetime scans with samples that were generated at each lifetime."""

from __future__ import annotations

import warnings

import numpy as np
from samples import WORKERS, sample

import llpsfs
from llpsfs._display import text_table

#: Search, region, model, its settings, the events to scan, and the lifetimes in mm to generate at.
CASES = [
    ("cms_exo_16_022", "SR3", "stop", {"mass": 700}, 30_000, (3, 100)),
    ("cms_exo_19_010", "SR3_2017", "wino", {"mass": 700}, 40_000, (500, 5000)),
    ("atlas_susy_2017_04_3body", "SR", "rpv", {"mass": 1300, "squark_mass": 1600}, 8000, (3, 1000)),
]
DIRECT_EVENTS = 6000

if __name__ == "__main__":
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    rows = []
    for search, region, model, settings, events, lifetimes in CASES:
        store = sample(model, ctau=10.0, events=events, **settings)
        scan = llpsfs.scan_lifetime(store, search, ctau=lifetimes, workers=WORKERS)
        for ctau in lifetimes:
            direct = sample(model, ctau=ctau, events=DIRECT_EVENTS, seed=ctau, **settings)
            results = scan[ctau], llpsfs.recast(direct, search, workers=WORKERS)
            a, b = (result.regions[region] for result in results)
            pull = (a.efficiency - b.efficiency) / np.hypot(a.efficiency_error, b.efficiency_error)
            cells = (f"{100 * x.efficiency:.2f} +- {100 * x.efficiency_error:.2f}" for x in (a, b))
            rows.append([f"{model}, {ctau} mm, {region}", *cells, f"{pull:+.1f}"])
    print(text_table(["efficiency [%]", "scanned from 10 mm", "generated there", "pull"], rows))
