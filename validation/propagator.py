"""The bending of R-hadrons and of their muons (arXiv:2112.05163, section 2.4 and figure 1).

Pythia's decay times go in. The expected distributions come from formulas written out here, which
share no code with the propagator.
"""

from __future__ import annotations

from pathlib import Path

import awkward as ak
import hist
import matplotlib.pyplot as plt
import mplhep
import numpy as np
import samples
from matplotlib.axes import Axes
from PIL import Image
from scipy import constants, stats

import llpsfs
from llpsfs import plot
from llpsfs._display import text_table

MASSES = (20, 100)
CTAU = 1000.0
DETECTOR = llpsfs.Detector(magnetic_field=4.0)
#: The pT in GeV of a unit charge on a circle of radius 1 mm.
STRENGTH = constants.c * 1e-12 * DETECTOR.magnetic_field
MUON_PT_MIN = 5.0
FIRST_R_HADRON = 1_000_100


def simulated(path: Path) -> tuple[ak.Array, ak.Array]:
    """Return the charged R-hadrons that decay, and the displaced muons."""
    hadrons, muons = [], []
    for events in llpsfs.iterate(path):
        reco = llpsfs.simulate(events, DETECTOR)
        tracks = ak.flatten(reco.tracks)
        hadrons.append(tracks[(abs(tracks.pdg_id) > FIRST_R_HADRON) & np.isfinite(tracks.decay_t)])
        found = ak.flatten(reco.muons)
        muons.append(found[(found.pt > MUON_PT_MIN) & (found.production_r > 1)])
    return ak.concatenate(hadrons), ak.concatenate(muons)


def check_rotation(hadrons: ak.Array, ax: Axes) -> list[str]:
    """Compare with the angle -q B c t / m, which is exponential as the proper time t is."""
    angle = np.asarray(hadrons.bending_angle)
    bending = -STRENGTH * np.asarray(hadrons.charge, np.float64)
    mean = np.asarray(bending * CTAU / hadrons.mass)
    exact = bending * (hadrons.decay_t - hadrons.production_t) / hadrons.E

    edge = 5 * np.median(abs(mean))
    counts = hist.Hist.new.Reg(50, -edge, edge).Double().fill(angle)
    mplhep.histplot(counts, histtype="errorbar", label="llpsfs", flow="none", markersize=6, ax=ax)
    x = np.linspace(-edge, edge, 400)
    density = (stats.expon.pdf(x[:, None] / mean) / abs(mean)).sum(axis=1)
    ax.plot(x, density * counts.axes[0].widths[0], color="tab:red", label="analytic")
    ax.set(xlabel="R-hadron rotation Δφ [rad]", ylabel="R-hadrons per bin", xlim=(-edge, edge))
    return [
        f"{len(angle):,}",
        f"{np.mean(angle / mean):.3f} +- {len(angle) ** -0.5:.3f}",
        f"{stats.kstest(angle / mean, 'expon').pvalue:.2f}",
        f"{ak.max(abs(angle - exact)):.1g}",
    ]


def check_d0(muons: ak.Array, ax: Axes) -> list[str]:
    """Compare with the gap between the beam and each muon's circle."""
    radius = muons.pt / STRENGTH / muons.charge
    centre_x = muons.production_x + radius * muons.py / muons.pt
    centre_y = muons.production_y - radius * muons.px / muons.pt
    exact = np.sign(radius) * np.hypot(centre_x, centre_y) - radius
    shift, expected = (np.asarray(d0 / muons.d0_approx - 1) for d0 in (muons.d0, exact))

    edge = 0.5
    for values, look in (
        (shift, {"label": "llpsfs", "histtype": "errorbar", "markersize": 6}),
        (expected, {"label": "analytic", "color": "tab:red", "yerr": False}),
    ):
        counts = hist.Hist.new.Reg(41, -edge, edge).Double().fill(values)
        mplhep.histplot(counts, flow="none", ax=ax, **look)
    ax.set(xlabel="Muon d0 / straight-line d0 − 1", ylabel="Muons per bin", xlim=(-edge, edge))
    return [
        f"{len(shift):,}",
        f"{np.median(abs(shift)):.1%}",
        f"{np.mean(abs(shift) > 0.1):.1%}",
        f"{ak.max(abs(muons.d0 - exact)):.1g}",
    ]


def main() -> None:
    _, axes = plt.subplots(2, 2, figsize=(8.4, 6), layout="constrained")
    rotations, shifts = [], []
    for mass, (top, bottom) in zip(MASSES, axes.T, strict=True):
        path = samples.sample("stop", mass=mass, ctau=CTAU, events=3000, seed=mass)
        hadrons, muons = simulated(path)
        rotations.append([f"{mass}", *check_rotation(hadrons, top)])
        shifts.append([f"{mass}", *check_d0(muons, bottom)])
        top.set_title(f"{mass} GeV stop, cτ = 1 m, B = {DETECTOR.magnetic_field:g} T")
        for ax in (top, bottom):
            ax.set(yscale="log", ylim=(0.5, 3000))
            ax.legend(frameon=False, loc="upper right")
    header = ["stop [GeV]", "R-hadrons", "mean angle / analytic", "KS p-value", "worst [rad]"]
    print(text_table(header, rotations), end="\n\n")
    print(text_table(["stop [GeV]", "muons", "median shift", "above 10%", "worst [mm]"], shifts))
    plot.save(axes[0, 0], samples.FIGURES / "rotation.png", overwrite=True)

    draw_event(path)


def draw_event(sample: Path) -> None:
    """Make the event display of docs/plots.md."""
    _, axes = plt.subplots(1, 2, figsize=(9.6, 3.9), layout="constrained")
    event = llpsfs.read(sample, max_events=1)[0]
    for view, ax in zip(("xy", "rz"), axes, strict=True):
        plot.event(event, view=view, radius=1200, ax=ax)
    axes[0].get_legend().remove()
    path = samples.FIGURES / "stop-event.png"
    plot.save(axes[0], path, overwrite=True)
    Image.open(path).convert("RGB").quantize().save(path)  # A palette makes the file far smaller.


if __name__ == "__main__":
    main()
