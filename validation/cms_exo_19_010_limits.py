"""CMS-EXO-19-010: our wino limits beside CMS's, with both models of 2015 and 2016."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from cms_exo_19_010_samples import SAMPLES, winos
from samples import FIGURES, WORKERS

import llpsfs
from llpsfs._display import text_table
from llpsfs._tables import load_table
from llpsfs.searches.cms_exo_19_010 import CmsExo19010

DATA = Path(__file__).parent / "data"
LIFETIMES = (10, 20, 40, 60, 100, 200, 400, 900, 2000, 4000, 10_000, 30_000, 100_000)
#: Masses in GeV by c tau in mm (0.2 and 3 ns), from the abstract of arXiv:2004.05153.
QUOTED = {60: 474, 900: 884}
#: Limits are compared where the efficiency is known at least this well.
MAX_ERROR = 0.15


class RealEarlyYears(CmsExo19010):
    """Searches that share a pass over the events need different names."""

    name = "real_2015_2016"


SEARCHES = {"default": CmsExo19010(), "real_2015_2016": RealEarlyYears(real_2015_2016=True)}
FITS = {"best group": None, "all 12 regions": "all"}


def scan(masses: Any = SAMPLES) -> Any:
    stores = {mass: next(iter(winos(mass).values())) for mass in masses}
    return llpsfs.scan_grid(stores, list(SEARCHES.values()), ctau=LIFETIMES, workers=WORKERS)


def print_mass_limits(grid: Any) -> None:
    rows = [["CMS", *map(str, QUOTED.values())]]
    for label, search in SEARCHES.items():
        for fit, region in FITS.items():
            masses = (grid.mass_limit(ctau, search.name, region=region) for ctau in QUOTED)
            rows.append([f"{label}, {fit}", *(f"{mass:.0f}" for mass in masses)])
    print(text_table(["observed mass limit [GeV]", "0.2 ns", "3 ns"], rows), end="\n\n")


def is_precise(outcome: Any) -> bool:
    cutflow = outcome[CmsExo19010.name].cutflows["SR3_2017"]
    row = cutflow.names.index("3 missing outer hits")
    return cutflow.efficiency_error[row] < MAX_ERROR * cutflow.efficiency[row]


def print_xsec_limits(grid: Any) -> None:
    cms = load_table(DATA / "cms_exo_19_010_xsec_limits.csv")
    points = [
        (grid[mass, ctau], limits)
        for mass, ctau, *limits in zip(*cms.values(), strict=True)
        if mass in grid and is_precise(grid[mass, ctau])
    ]
    rows = []
    for label, search in SEARCHES.items():
        fits = [outcome[search.name].combinations["all"] for outcome, _ in points]
        ours = np.array([(fit.xsec_limit_pb, fit.expected_xsec_limit_pb) for fit in fits])
        ratios = ours / np.array([limits for _, limits in points])
        cells = [(f"{np.median(x):.2f}", f"{abs(x - 1).mean():.0%}") for x in ratios.T]
        rows.append([label, *cells[0], *cells[1]])
    header = [f"limit / CMS's, {len(points)} points", "observed: median", "mean deviation"]
    print(text_table([*header, "expected: median", "mean deviation"], rows), end="\n\n")


def print_2016_efficiency() -> None:
    # HackAnalysis quotes 2.01 of 116 events from CMS, without naming the benchmark. The total is
    # that of 700 GeV winos in 2016A, and the losses at the last cuts are those of c tau = 1 m.
    rows = [["CMS", f"{2.01 / 116:.4f} +- {0.07 / 116:.4f}"]]
    stores = list(winos(700).values())
    results = llpsfs.scan_lifetime(stores, list(SEARCHES.values()), ctau=1000, workers=WORKERS)[
        1000
    ]
    for label, search in SEARCHES.items():
        region = results[search.name].regions["SR3_2016A"]
        rows.append([label, f"{region.efficiency:.4f} +- {region.efficiency_error:.4f}"])
    print(text_table(["700 GeV, 1 m", "efficiency in 2016A"], rows))


def draw(grid: Any) -> None:
    default, real = (search.name for search in SEARCHES.values())
    ax = None
    for search, region, label in (
        (default, None, "llpsfs, best group"),
        (default, "all", "llpsfs, all 12 regions"),
        (real, "all", "the same, real_2015_2016"),
    ):
        ax = llpsfs.plot.exclusion(grid, search, region=region, expected=False, label=label, ax=ax)
    contour = DATA / "cms_exo_19_010_contour.csv"
    llpsfs.plot.published(
        contour, columns=("observed_gev", "ctau_mm"), label="CMS, from its grid", ax=ax
    )
    quoted = [(mass, ctau) for ctau, mass in QUOTED.items()]
    llpsfs.plot.published(
        quoted, label="CMS, quoted", linestyle="", marker="*", markersize=11, ax=ax
    )
    ax.set(xlabel="Wino mass [GeV]", ylim=(LIFETIMES[0], LIFETIMES[-1]))
    llpsfs.plot.save(ax, FIGURES / "cms-exo-19-010-contour.png", overwrite=True)


if __name__ == "__main__":
    warnings.simplefilter("once", llpsfs.InputWarning)
    limits = scan()
    print_mass_limits(limits)
    print_xsec_limits(limits)
    print_2016_efficiency()
    draw(limits)
