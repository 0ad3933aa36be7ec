"""Compare stop yields with CMS's, and a lifetime scan with samples made at each lifetime."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from samples import WORKERS, sample

import llpsfs
from llpsfs._display import text_table
from llpsfs._tables import load_table

SEARCH = "cms_exo_16_022"
EVENTS = 30_000
#: One sample for each seed. At 1 mm, only 45 events of a sample reach SR3.
SEEDS = {1: (2, 5, 6), 10: (1,), 100: (3,), 1000: (4,)}
SCANNED = 10
#: Only cells where CMS's own relative error is smaller enter the averages.
MAX_CMS_ERROR = 0.15


def main() -> None:
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    published = load_table(Path(__file__).parent / "data" / "cms_exo_16_022_yields.csv")
    stores = {
        ctau: [sample("stop", mass=700, ctau=ctau, events=EVENTS, seed=seed) for seed in seeds]
        for ctau, seeds in SEEDS.items()
    }
    direct = {ctau: llpsfs.recast(store, SEARCH, workers=WORKERS) for ctau, store in stores.items()}
    scan = llpsfs.scan_lifetime(stores[SCANNED], SEARCH, ctau=SEEDS, workers=WORKERS)

    rows, deviations, pulls = [], [], []
    for ctau, name, cms, cms_error, madanalysis in zip(*published.values(), strict=True):
        ours, scanned = direct[ctau].regions[name], scan[ctau].regions[name]
        if cms_error < MAX_CMS_ERROR * cms:
            deviations.append((ours.signal / cms - 1, madanalysis / cms - 1))
        # At its own lifetime the scan shares its events with the direct sample.
        if ctau != SCANNED:
            pulls.append(
                (scanned.signal - ours.signal)
                / np.hypot(scanned.signal_mc_error, ours.signal_mc_error)
            )
        rows.append(
            [
                f"{ctau:g}",
                name,
                f"{cms:g} +- {cms_error:g}",
                f"{madanalysis:g}",
                f"{ours.signal:.3g} +- {ours.signal_mc_error:.2g}",
                f"{ours.signal / cms - 1:+.0%}",
                f"{scanned.signal:.3g} +- {scanned.signal_mc_error:.2g}",
            ]
        )
    header = [
        "c tau [mm]",
        "region",
        "CMS",
        "MadAnalysis 5",
        "llpsfs",
        "from CMS",
        f"scan of {SCANNED} mm",
    ]
    print(text_table(header, rows))
    print(f"\nIn the {len(deviations)} cells where CMS's error is under {MAX_CMS_ERROR:.0%}:")
    for program, sizes in zip(("llpsfs", "MadAnalysis 5"), np.abs(deviations).T, strict=True):
        print(f"  {program} is {sizes.mean():.1%} off on average, and {sizes.max():.1%} at most")
    print(f"Scan against other samples: chi2 = {np.square(pulls).sum():.1f} for {len(pulls)} cells")


if __name__ == "__main__":
    main()
