"""The stop exclusion from CMS-EXO-16-022 (arXiv:2112.05163, section 3.4), beside CMS's reach.

It also draws the figures of docs/plots.md.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import samples

import llpsfs
from llpsfs import plot
from llpsfs._display import text_table

SEARCH = "cms_exo_16_022"
MASSES = range(300, 1001, 100)
# Below 0.3 mm so few events pass that the contour would show only the size of the samples.
LIFETIMES = np.logspace(-0.5, 3.5, 17)
#: In GeV: the highest mass that CMS excludes (CMS-PAS-EXO-16-022).
CMS_REACH = 870.0
CHOICES = {"best region": None, "all three regions": "Combined"}


def stop_sample(mass: float) -> Path:
    """Return one mass's sample. At 700 GeV it is the large one that the yields are checked on."""
    size = {"events": 30_000, "seed": 1} if mass == 700 else {"events": 3000, "seed": mass}
    return samples.sample("stop", mass=mass, ctau=10, **size)


def main() -> None:
    grid = llpsfs.scan_grid(
        stop_sample, SEARCH, mass=MASSES, ctau=LIFETIMES, workers=samples.WORKERS
    )
    rows = []
    for name, region in CHOICES.items():
        limits = [grid.mass_limit(ctau, region=region) for ctau in (1, 10, 20, 100, 1000, None)]
        limits.append(grid.mass_limit(region=region, expected=True))
        rows.append([name, *(f"{mass:.0f}" if mass else f"< {MASSES[0]}" for mass in limits)])
    rows.append(["CMS", "", "", "", "", "", f"{CMS_REACH:.0f}", ""])
    print("Highest excluded stop mass [GeV]")
    header = ["c tau", "1 mm", "10 mm", "20 mm", "100 mm", "1 m", "any", "any, expected"]
    print(text_table(header, rows))

    ax = None
    for name, region in CHOICES.items():
        ax = plot.exclusion(grid, region=region, label=f"llpsfs, {name}", ax=ax)
    reach = [(CMS_REACH, ctau) for ctau in LIFETIMES[[0, -1]]]
    plot.published(
        reach, label=f"highest mass that CMS\nexcludes, {CMS_REACH:g} GeV", ls=":", ax=ax
    )
    ax.set(xlabel="Stop mass [GeV]", title="Long-lived stops in a recast of CMS-EXO-16-022")

    scan = grid[700]
    cutflow = None
    for ctau in (10, 100):
        cutflow = plot.cutflow(scan[ctau].cutflows["SR3"], label=f"cτ = {ctau} mm", ax=cutflow)
    figures = {
        "exclusion": ax,
        "limit": plot.limit(scan, region="Combined"),
        "efficiency": plot.efficiency(scan),
        "cutflow": cutflow,
    }
    for name, figure in figures.items():
        plot.save(figure, samples.FIGURES / f"stop-{name}.png", overwrite=True)


if __name__ == "__main__":
    main()
