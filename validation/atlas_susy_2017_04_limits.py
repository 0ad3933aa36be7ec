"""Limits from ATLAS-SUSY-2017-04 on the RPV and vector-like lepton models, with their figures."""

from __future__ import annotations

import warnings

import matplotlib.pyplot as plt
import numpy as np
from samples import FIGURES, WORKERS, sample

import llpsfs
from llpsfs._display import rounded, text_table
from llpsfs.models.vll import NEUTRAL

SEARCH = "atlas_susy_2017_04_3body"
LIFETIMES = np.geomspace(1, 1e4, 17)
K_FACTORS = {"2/3": 2 / 3, "1": 1.0, "3/2": 3 / 2}
COUPLINGS = ("lambda121", "lambda122")
VLL_MASSES = (100, 150, 200, 300, 400, 500, 600, 700, 800, 900, 1000)
VALIDATED_CTAU = llpsfs.get_search(SEARCH).validity.ctau[1]
#: The excluded c tau in mm by squark and neutralino mass, from the abstract of arXiv:1907.10037.
ABSTRACT = {(700, 50): (1, 6000), (700, 500): (1, 6000), (1600, 1300): (3, 1000)}
UNVALIDATED = {"color": "0.5", "alpha": 0.2, "linewidth": 0, "label": "not validated"}


def span(low: float, high: float) -> str:
    """Print a range, marking an end that is only the end of the scan."""
    start = "<" if low <= LIFETIMES[0] else ""
    stop = ">" if high >= LIFETIMES[-1] else ""
    return f"{start}{rounded(low, 2)} to {stop}{rounded(high, 2)}"


def rpv() -> None:
    _, axes = plt.subplots(2, 2, figsize=(9.5, 7), sharex=True, sharey="row", layout="constrained")
    rows = {
        masses: ["{} / {}".format(*masses), "{} to {}".format(*ABSTRACT[masses])]
        for masses in ABSTRACT
    }
    for coupling, (top, bottom) in zip(COUPLINGS, axes.T, strict=True):
        for number, masses in enumerate(ABSTRACT):
            path = sample(
                "rpv",
                mass=masses[1],
                ctau=30,
                squark_mass=masses[0],
                coupling=coupling,
                events=3000,
            )
            scan = llpsfs.scan_lifetime(path, SEARCH, ctau=LIFETIMES, workers=WORKERS)
            rows[masses].append(", ".join(span(*ends) for ends in scan.excluded_ranges) or "none")
            llpsfs.plot.efficiency(scan, ax=top)
            style = {"color": f"C{number}", "label": "squark {}, neutralino {} GeV".format(*masses)}
            bottom.plot(LIFETIMES, [result.xsec_limit_pb for result in scan.values()], **style)
            bottom.axhline(scan[1].xsec_pb, color=style["color"], linestyle=":")
        top.get_legend().remove()
        top.set(title=coupling.replace("lambda", "λ"), xlabel="", ylim=(5e-5, 1))
        bottom.set(yscale="log", ylim=(1e-4, 3), xlim=LIFETIMES[[0, -1]])
        bottom.set(xlabel="Neutralino cτ [mm]", ylabel="95% CL limit [pb] (dotted: model)")
        for ax in (top, bottom):
            ax.axvspan(VALIDATED_CTAU, LIFETIMES[-1], **UNVALIDATED)
            ax.label_outer()
    axes[0, 0].figure.legend(
        *bottom.get_legend_handles_labels(), loc="outside lower center", ncols=2
    )
    llpsfs.plot.save(bottom, FIGURES / "atlas-rpv.png", overwrite=True)
    header = ["excluded c tau [mm]", "ATLAS", *COUPLINGS]
    print(text_table(header, list(rows.values())), end="\n\n", flush=True)


def vll() -> None:
    sources = {mass: sample("vll", mass=mass, ctau=30, events=3000) for mass in VLL_MASSES}
    grid = llpsfs.scan_grid(sources, SEARCH, ctau=LIFETIMES, llp=NEUTRAL, workers=WORKERS)
    ax = plt.subplots(figsize=(7.6, 4.6), layout="constrained")[1]
    ax.axhspan(VALIDATED_CTAU, LIFETIMES[-1], **UNVALIDATED)
    lifetimes, rows = (1, 10, 100, 1000), []
    for name, k_factor in K_FACTORS.items():
        llpsfs.plot.exclusion(grid, k_factor=k_factor, expected=False, label=f"K = {name}", ax=ax)
        limits = [grid.mass_limit(ctau, k_factor=k_factor) for ctau in lifetimes]
        rows.append([f"K = {name}", *(f"{limit:.0f}" if limit else "none" for limit in limits)])
    ax.set(xlabel="Vector-like lepton mass [GeV]")
    llpsfs.plot.save(ax, FIGURES / "atlas-vll.png", overwrite=True)
    print(text_table(["excluded up to [GeV]", *(f"{ctau} mm" for ctau in lifetimes)], rows))


if __name__ == "__main__":
    # The scans go beyond the validated lifetimes on purpose, and the figures shade those.
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    FIGURES.mkdir(exist_ok=True)
    rpv()
    vll()
