"""Draws the contours of the searches' pages, and the figures of docs/plots.md.

Arguments name the functions to run. The samples are those of ``llpsfs validate``, and some more.
"""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np
from samples import FIGURES, WORKERS, sample

import llpsfs
from llpsfs import plot
from llpsfs.searches.cms_exo_19_010 import CmsExo19010
from llpsfs.validation.benchmarks import Benchmark, read_benchmarks

STOP_LIFETIMES = np.logspace(-1, 4, 41)
WINO_LIFETIMES = np.logspace(1, 5, 33)
DATA = Path(__file__).parent / "data"
CMS_WINO_CONTOUR = DATA / "cms_exo_19_010_contour.csv"


class AsInThePaper(CmsExo19010):
    """Searches that share a pass over the events need different names."""

    name = "as_in_the_paper"


def reach_of(search: str) -> Benchmark:
    benchmarks = read_benchmarks(llpsfs.get_search(search).benchmarks)
    return next(benchmark for benchmark in benchmarks if benchmark.quantity == "mass_limit")


def stores(reach: Benchmark, lighter: tuple[int, ...]) -> dict[float, Path]:
    sizes = dict.fromkeys(lighter, min(reach.events.values())) | reach.events
    settings = {"ctau": 10.0, "recoil": reach.recoil}
    return {m: sample(reach.model, mass=float(m), events=n, **settings) for m, n in sizes.items()}


def stops() -> None:
    reach = reach_of("cms_exo_16_022")
    sources = stores(reach, (300, 400, 500))
    grid = llpsfs.scan_grid(sources, "cms_exo_16_022", ctau=STOP_LIFETIMES, workers=WORKERS)
    ax = None
    for name, region in {"best region": None, "all three regions": "Combined"}.items():
        ax = plot.exclusion(grid, region=region, label=f"llpsfs, {name}", ax=ax)
    cms = reach.points[0].experiment
    line = [(cms, ctau) for ctau in STOP_LIFETIMES[[0, -1]]]
    plot.published(line, label=f"highest mass that CMS\nexcludes, {cms:g} GeV", ls=":", ax=ax)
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
        plot.save(figure, FIGURES / f"stop-{name}.png", overwrite=True)


def winos() -> None:
    reach = reach_of(CmsExo19010.name)
    searches = [CmsExo19010(), AsInThePaper(real_2015_2016=False)]
    grid = llpsfs.scan_grid(
        stores(reach, (100, 150, 200)), searches, ctau=WINO_LIFETIMES, workers=WORKERS
    )
    ax = None
    for search, region, label in (
        (CmsExo19010.name, None, "llpsfs, best group"),
        (CmsExo19010.name, "all", "llpsfs, all 12 regions"),
        (AsInThePaper.name, "all", "the same, as in the paper"),
    ):
        ax = plot.exclusion(grid, search, region=region, expected=False, label=label, ax=ax)
    columns = ("observed_gev", "ctau_mm")
    plot.published(CMS_WINO_CONTOUR, columns=columns, label="CMS, from its grid", ax=ax)
    quoted = [(point.experiment, point.ctau_mm) for point in reach.points]
    plot.published(quoted, label="CMS, quoted", linestyle="", marker="*", markersize=11, ax=ax)
    ax.set(xlabel="Wino mass [GeV]", ylim=(WINO_LIFETIMES[0], WINO_LIFETIMES[-1]))
    plot.save(ax, FIGURES / "cms-exo-19-010-contour.png", overwrite=True)


def over_published(
    search: str,
    model: str,
    masses: tuple[float, ...],
    lifetimes: tuple[float, float],
    table: str,
    figure: str,
    xlabel: str,
    **options: object,
) -> None:
    """Draw one search's contour, from 4,000 events a mass, over the experiment's."""
    sources = {m: sample(model, mass=float(m), ctau=10.0, events=4000, **options) for m in masses}
    grid = llpsfs.scan_grid(sources, search, ctau=np.geomspace(*lifetimes, 21), workers=WORKERS)
    ax = plot.exclusion(grid, label="llpsfs", expected=False)
    plot.published(DATA / table, label="ATLAS", ax=ax)
    ax.set(xlabel=f"{xlabel} [GeV]", xlim=(masses[0], masses[-1]), ylim=lifetimes)
    plot.save(ax, FIGURES / figure, overwrite=True)


def gluinos() -> None:
    over_published(
        "atlas_susy_2016_08",
        "gluino",
        (1400, 1800, 2000, 2200, 2400, 2600),
        (1, 15_000),
        "atlas_susy_2016_08_contour.csv",
        "atlas-susy-2016-08-contour.png",
        "Gluino mass",
    )


def udd() -> None:
    over_published(
        "atlas_susy_2018_13",
        "udd_higgsino",
        (300, 500, 700, 900, 1100, 1300, 1500, 1600, 1700),
        (0.3, 10_000),
        "atlas_susy_2018_13_higgsino_contour.csv",
        "atlas-susy-2018-13-higgsino.png",
        "Higgsino mass",
    )
    over_published(
        "atlas_susy_2018_13",
        "udd_gluino",
        (50, 450, 850, 1250, 2050, 2350),
        (0.3, 10_000),
        "atlas_susy_2018_13_gluino_contour.csv",
        "atlas-susy-2018-13-gluino.png",
        "Neutralino mass, with gluinos of 2400 GeV",
        gluino_mass=2400.0,
    )


if __name__ == "__main__":
    warnings.simplefilter("once", llpsfs.InputWarning)
    drawings = {draw.__name__: draw for draw in (stops, winos, gluinos, udd)}
    for name in sys.argv[1:] or drawings:
        drawings[name]()
