"""CMS-EXO-19-010: our wino cutflows beside those of CMS and of HackAnalysis."""

from __future__ import annotations

import functools
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from cms_exo_19_010_samples import winos
from samples import FIGURES, WORKERS

import llpsfs
from llpsfs._display import text_table
from llpsfs._tables import load_table

SEARCH = "cms_exo_19_010"
REFERENCE = load_table(Path(__file__).parent / "data" / "cms_exo_19_010_cutflows.csv")
VARIANTS = ("HEPMC", "MLM", "CKKWL", "HEPMC_nopileup", "MLM_nopileup")
GROUPS = ("SR1", "SR2", "SR3")
MASSES, LIFETIMES = (300, 700), (100, 1000, 10_000)
#: Each seed gives the same collisions other decay times.
SEEDS = range(1, 7)
CUTS = {
    "jet_pt110": "central jet with pT > 110 GeV",
    "jet_met_dphi": "delta phi(leading jet, missing pT) > 0.5",
    "track_fiducial": "outside detector gaps",
    "no_missing_middle": "no missing inner or middle hits",
    "track_isolation": "track isolation < 5%",
    "ecalo": "calorimeter ET < 10 GeV",
    "missing_outer": "3 missing outer hits",
}


@functools.cache
def scans(mass: int) -> list:
    stores = list(winos(mass).values())
    return [
        llpsfs.scan_lifetime(stores, SEARCH, ctau=LIFETIMES, seed=seed, workers=WORKERS)
        for seed in SEEDS
    ]


def ours(mass: int, ctau: float, period: str, step: str) -> tuple[float, float]:
    """Return the mean efficiency over the seeds, and its error."""
    values, errors = [], []
    for scan in scans(mass):
        cutflow = scan[ctau].cutflows[f"{step if step in GROUPS else 'SR1'}_{period}"]
        row = -1 if step in GROUPS else cutflow.names.index(CUTS[step])
        values.append(cutflow.efficiency[row])
        errors.append(cutflow.efficiency_error[row])
    # Averaging shrinks only the part of the variance that comes from the decay times.
    single, count = np.mean(np.square(errors)), len(SEEDS)
    variance = max(single - np.var(values), single / count)
    return np.mean(values), np.sqrt(variance)


def compare() -> dict[str, np.ndarray]:
    keys = zip(
        *(REFERENCE[name] for name in ("mass_gev", "ctau_mm", "period", "step")), strict=True
    )
    value, error = np.array([ours(int(mass), *rest) for mass, *rest in keys]).T
    return REFERENCE | {"llpsfs": value, "error": error}


def print_cutflows(table: dict[str, np.ndarray]) -> None:
    rows = [
        [
            f"{row['mass_gev']:g} GeV, {row['ctau_mm']:g} mm, {row['period']}, {row['step']}",
            f"{row['cms']:.2g} +- {row['cms_error']:.1g}",
            f"{row['llpsfs']:.3g} +- {row['error']:.1g}",
            *(f"{row[name] / row['cms']:.2f}" for name in ("llpsfs", *VARIANTS)),
        ]
        for row in (
            dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)
        )
    ]
    print(text_table(["step", "CMS", "llpsfs", "llpsfs/CMS", *VARIANTS], rows), end="\n\n")


def print_summary(table: dict[str, np.ndarray]) -> None:
    outer, final = table["step"] == "missing_outer", np.isin(table["step"], GROUPS)
    rows = []
    for name in ("llpsfs", *VARIANTS):
        deviation = table[name] / table["cms"] - 1
        rows.append(
            [
                name,
                f"{deviation[outer].min():+.0%} to {deviation[outer].max():+.0%}",
                f"{np.sum(abs(deviation[outer]) <= 0.25)} of {outer.sum()}",
                f"{abs(deviation[final]).mean():.1%}",
            ]
        )
    header = ["against CMS", "after outer hits", "within 25%", f"mean of {final.sum()} regions"]
    print(text_table(header, rows), end="\n\n")


def draw(table: dict[str, np.ndarray]) -> None:
    steps = [*CUTS, *GROUPS]
    figure, grid = plt.subplots(
        2, 3, figsize=(11, 6.5), sharex=True, sharey=True, layout="constrained"
    )
    for axes, (mass, ctau) in zip(
        grid.flat, [(m, c) for m in MASSES for c in LIFETIMES], strict=True
    ):
        rows = (
            (table["mass_gev"] == mass) & (table["ctau_mm"] == ctau) & (table["period"] == "2017")
        )
        x = np.array([steps.index(step) for step in table["step"][rows]])
        ratio = {
            name: table[name][rows] / table["cms"][rows]
            for name in ("llpsfs", "error", "cms_error", *VARIANTS)
        }
        axes.bar(
            x, 2 * ratio["cms_error"], 1, 1 - ratio["cms_error"], color="0.85", label="CMS's error"
        )
        axes.axhline(1, color="0.4", linewidth=0.8)
        for name in VARIANTS:
            label = "HackAnalysis, five set-ups" if name == VARIANTS[0] else None
            axes.plot(x, ratio[name], "_", color="C1", markersize=12, label=label)
        axes.errorbar(x, ratio["llpsfs"], ratio["error"], fmt="o", color="C0", label="llpsfs")
        axes.set(title=f"{mass} GeV, cτ = {ctau / 10:g} cm", ylim=(0, 2.9))
        axes.set_xticks(
            x,
            ["jet", "Δφ", "fiducial", "hits", "isolation", "calorimeter", "outer hits", *GROUPS],
            rotation=60,
        )
    grid[0, 2].legend(loc="upper left")
    figure.supylabel("efficiency / CMS's, in 2017")
    figure.savefig(FIGURES / "cms-exo-19-010-cutflows.png", dpi=100)


def print_scan_check() -> None:
    """Compare a scan of one 700 GeV sample with the samples generated at each lifetime."""
    stores = winos(700)
    scan = llpsfs.scan_lifetime(stores[min(stores)], SEARCH, ctau=stores, workers=WORKERS)
    rows = []
    for ctau, store in stores.items():
        generated = llpsfs.recast(store, SEARCH, workers=WORKERS)
        for name in (f"{group}_2017" for group in GROUPS):
            a, b = generated.regions[name], scan[ctau].regions[name]
            pull = (b.efficiency - a.efficiency) / np.hypot(a.efficiency_error, b.efficiency_error)
            values = (f"{1e3 * x.efficiency:.3f} +- {1e3 * x.efficiency_error:.3f}" for x in (a, b))
            rows.append([f"{ctau} mm, {name}", *values, f"{pull:+.1f}"])
    print(text_table(["efficiency x 1000", "generated", "scanned", "pull"], rows))


if __name__ == "__main__":
    # The tables give every error, so warnings about few events add nothing.
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    comparison = compare()
    print_cutflows(comparison)
    print_summary(comparison)
    draw(comparison)
    print_scan_check()
