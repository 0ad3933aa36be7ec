"""Draws the contours of the searches' pages, and the figures of docs/plots.md.

Arguments name the functions to run. The samples are those of ``llpsfs validate``, and some more.
"""

from __future__ import annotations

import math
import sys
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from samples import FIGURES, WORKERS, sample

import llpsfs
from llpsfs import plot
from llpsfs.analyses import read_table
from llpsfs.models import higgs
from llpsfs.plot import canvas
from llpsfs.results.result import efficiencies_of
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
    settings = {"ctau": 10.0, "recoil": reach.recoil, **reach.points[0].options}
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


def stores_of(model: str, masses: tuple[float, ...], **options: object) -> dict[float, Path]:
    settings = {"ctau": 10.0, "events": 4000} | options
    return {m: sample(model, mass=float(m), **settings) for m in masses}


def over_atlas(
    search: str, name: str, particle: str, sources: dict[float, Path], lifetimes: ArrayLike
) -> None:
    """Draw one search's contour over that in data/NAME_contour.csv."""
    grid = llpsfs.scan_grid(sources, search, ctau=lifetimes, workers=WORKERS)
    ax = plot.exclusion(grid, label="llpsfs", expected=False)
    ends = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    table = DATA / f"{search}{name and '_'}{name}_contour.csv"
    plot.published(table, label="ATLAS", ax=ax)
    ax.set(xlabel=f"{particle} [GeV]", **ends)
    plot.save(ax, FIGURES / f"{search.replace('_', '-')}-{name or 'contour'}.png", overwrite=True)


def gluinos() -> None:
    sources = stores_of("gluino", (1400, 1800, 2000, 2200, 2400, 2600))
    over_atlas("atlas_susy_2016_08", "", "Gluino mass", sources, np.geomspace(1, 15_000, 21))


def udd() -> None:
    search, lifetimes = "atlas_susy_2018_13", np.geomspace(0.3, 10_000, 16)
    sources = stores_of("udd_higgsino", (300, 500, 900, 1300, 1500, 1700))
    over_atlas(search, "higgsino", "Higgsino mass", sources, lifetimes)
    sources = stores_of("udd_gluino", (50, 450, 850, 1250, 2350), gluino_mass=2400.0)
    over_atlas(search, "gluino", "With 2.4 TeV gluinos, neutralino mass", sources, lifetimes)


def ionisation() -> None:
    sources = stores_of("gluino", (1000, 1400, 1800, 2000, 2200, 2400))
    lifetimes = [*np.geomspace(150, 35_000, 10), math.inf]
    over_atlas("atlas_susy_2018_42", "", "Gluino mass", sources, lifetimes)


def tracklets() -> None:
    sources = stores_of("wino", (100, 200, 400, 500, 900), events=6000, recoil=180)
    over_atlas("atlas_susy_2016_06", "", "Wino mass", sources, np.geomspace(3, 3000, 16))


def sleptons() -> None:
    for name, flavour in {"selectron": "e", "smuon": "mu"}.items():
        sources = stores_of("slepton", (100, 300, 500, 700, 900), flavour=flavour)
        lifetimes = np.geomspace(1, 10_000, 17)
        over_atlas("atlas_susy_2018_14", name, f"{name.title()} mass", sources, lifetimes)


def stable() -> None:
    search, atlas = "atlas_susy_2016_32", read_table(DATA / "atlas_susy_2016_32_limits.csv")
    ax = canvas.axes(None)
    for name, sources in {
        "gluino": stores_of("gluino", (600, 1000, 1400, 1800, 2200, 2600)),
        "stop": stores_of("stop", (800, 1200, 1400)),
        "chargino": stores_of("wino", (300, 700, 1000, 1200), production="pairs"),
        "stau": stores_of("slepton", (287, 411, 473, 754), flavour="tau", chirality="right"),
    }.items():
        grid = llpsfs.scan_grid(sources, search, ctau=math.inf, workers=WORKERS)
        limits = [1000 * scan[math.inf].xsec_limit_pb for scan in grid.values()]
        (line,) = ax.plot(list(grid), limits, label=name)
        theirs = (atlas[column][atlas["model"] == name] for column in ("mass_gev", "limit_fb"))
        ax.plot(*theirs, ".", color=line.get_color())
    ax.set(yscale="log", xlabel="Mass [GeV]", ylabel="Observed limit on the cross section [fb]")
    canvas.legend(ax, "Lines: llpsfs\nPoints: ATLAS")
    plot.save(ax, FIGURES / "atlas-susy-2016-32-limits.png", overwrite=True)


def limit_curves(search: str, points: dict[str, dict], ylabel: str, whole_pb: float) -> None:
    """Draw limits against the lifetime over the experiment's, for some settings of the scalar."""
    theirs, ax = read_table(DATA / f"{search}_limits.csv"), canvas.axes(None)
    lifetimes = np.geomspace(10, 1e6, 26)
    for label, settings in points.items():
        store = sample("scalar", ctau=10.0, events=4000, **settings)
        scan = llpsfs.scan_lifetime(store, search, ctau=lifetimes, workers=WORKERS)
        limits = np.array([x.xsec_limit_pb for x in scan.values()]) / whole_pb
        decides = [not efficiencies_of(x).is_outside for x in scan.values()]
        (line,) = ax.plot(lifetimes, np.where(decides, limits, np.nan), label=label)
        ax.plot(lifetimes, limits, ":", color=line.get_color())
        rows = theirs["mass_gev"] == settings["mass"]
        rows &= theirs.get("mediator_gev", 125) == settings.get("mediator_mass", 125)
        ax.plot(theirs["ctau_mm"][rows], theirs["limit"][rows], ".", color=line.get_color(), ms=4)
    ax.set(xscale="log", yscale="log", xlabel=canvas.CTAU_LABEL, ylabel=ylabel)
    ax.set(xlim=(10, 1e6), ylim=(1e-3, 10))
    canvas.legend(ax, f"Lines: llpsfs\nPoints: {search.partition('_')[0].upper()}")
    plot.save(ax, FIGURES / f"{search.replace('_', '-')}-limits.png", overwrite=True)


def scalars() -> None:
    pairs = ((200.0, 50.0), (400.0, 100.0), (600.0, 50.0), (1000.0, 275.0))
    points = {f"{a:g} to {b:g} GeV": {"mediator_mass": a, "mass": b} for a, b in pairs}
    limit_curves("atlas_exot_2019_23", points, "Observed limit on the cross section [pb]", 1)
    points = {
        f"{m:g} GeV, to d": {"mass": m, "decay": "d", "production": "all"}
        for m in (7.0, 15.0, 55.0)
    }
    whole_pb = sum(process.xsec_pb for process in higgs.modes("all"))
    limit_curves("cms_exo_20_015", points, "Observed limit on the branching fraction", whole_pb)


if __name__ == "__main__":
    warnings.simplefilter("once", llpsfs.InputWarning)
    drawings = (stops, winos, gluinos, udd, ionisation, tracklets, sleptons, stable, scalars)
    for draw in drawings:
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw()
