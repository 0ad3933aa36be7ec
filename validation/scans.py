"""Checks lifetime scans against samples generated at each lifetime, and their errors' honesty.

Both sides are fast events. It takes about 20 minutes of CPU time.
"""

from __future__ import annotations

import functools
import operator
import warnings

import numpy as np
from samples import WORKERS

import llpsfs
from llpsfs._display import text_table

#: Search, region, model, its settings, and the shortest of six lifetimes a decade apart, in mm.
CASES = [
    ("cms_exo_16_022", "SR3", "stop", {"mass": 400}, 0.3),
    ("cms_exo_19_010", "SR3_2017", "wino", {"mass": 300}, 10),
    ("atlas_susy_2017_04_2body", "SR", "zprime", {"mass": 1000, "channel": "emu"}, 1),
    ("atlas_susy_2017_04_3body", "SR", "rpv", {"mass": 1300, "squark_mass": 1600}, 0.3),
]
N_SAMPLES, SCANNED_EVENTS, DIRECT_EVENTS = 20, 1000, 12_000
# In the tails few direct events pass, so the last cut that this many pass is compared.
MIN_ENTRIES = 20
HEADER = ["c tau [mm]", "last cut compared", "scanned", "direct", "pull", "scatter / error"]


def rows(search: str, region: str, model: str, settings: dict, shortest: float) -> list[list[str]]:
    lifetimes = shortest * 10.0 ** np.arange(6)
    sample = functools.partial(llpsfs.generate, model, fast=True, **settings)
    scans = [
        llpsfs.scan_lifetime(sample(ctau=10, events=SCANNED_EVENTS, seed=x), search, ctau=lifetimes)
        for x in range(N_SAMPLES)
    ]
    found = []
    for seed, ctau in enumerate(lifetimes, start=N_SAMPLES):
        events = sample(ctau=ctau, events=DIRECT_EVENTS, seed=seed)
        direct = llpsfs.recast(events, search, workers=WORKERS).cutflows[region]
        parts = [scan[ctau].cutflows[region] for scan in scans]
        cut = np.flatnonzero(direct.entries >= MIN_ENTRIES)[-1]
        both = (functools.reduce(operator.add, parts), direct)
        (a, da), (b, db) = ((x.efficiency[cut], x.efficiency_error[cut]) for x in both)
        scatter = np.std([x.efficiency[-1] for x in parts], ddof=1)
        stated = np.sqrt(np.mean([x.efficiency_error[-1] ** 2 for x in parts]))
        found.append(
            [
                f"{ctau:g}",
                "(all)" if cut == len(direct.names) - 1 else direct.names[cut],
                f"{a:.3g} +- {da:.2g}",
                f"{b:.3g} +- {db:.2g}",
                f"{(a - b) / np.hypot(da, db):+.1f}",
                f"{scatter / stated:.2f}",
            ]
        )
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    for case in CASES:
        print(f"{case[0]}, {case[1]}, {case[2]}\n\n{text_table(HEADER, rows(*case))}\n", flush=True)
