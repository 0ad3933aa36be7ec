"""Compare ATLAS-SUSY-2017-04 with the twelve cutflows of arXiv:2112.05163, appendix C.

Also checks the faster samples of the fit, and lifetime scans against samples made at each lifetime.
"""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping
from pathlib import Path

import atlas_susy_2017_04_samples as samples
import awkward as ak
import numpy as np
from atlas_susy_2017_04_samples import CHANNELS

import llpsfs
from llpsfs._display import text_table
from llpsfs._tables import load_table
from llpsfs.analyses import Flow, Reconstruction
from llpsfs.events import pdg
from llpsfs.models.rpv import NEUTRALINO
from llpsfs.searches.atlas_susy_2017_04 import ThreeBody, TwoBody

PUBLISHED = load_table(Path(__file__).parent / "data" / "atlas_cutflows.csv")
RPV_LIFETIMES = (30, 1000)
SCANNED_LIFETIMES = (1, 10, 100, 1000)
SEEDS = range(8)

#: Efficiency and error by cut.
Efficiencies = dict[str, tuple[float, float]]


class ByTrueDecay(ThreeBody):
    """Counts an event in a channel's cutflow only if a neutralino decays that way, as ATLAS does.

    ATLAS's first rows show this: 1.15 fb times 32.8/fb times 5/9 is its 21 events.
    """

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        particles = reco.particles
        muons = particles[abs(particles.pdg_id) == pdg.MUON]
        neutralinos = reco.decays([NEUTRALINO]).truth_index
        n_muons = ak.sum(neutralinos[:, :, None] == muons.mother[:, None, :], axis=2)
        flows = dict(super().select(reco, flow))
        for count, channel in enumerate(CHANNELS):
            with_decay = flow.cut("has such a decay", ak.any(n_muons == count, axis=1))
            flows[f"SR_{channel}"] = super().select(reco, with_decay)[f"SR_{channel}"]
        return flows


@functools.cache
def scans(path: Path, search: type, lifetimes: tuple[float, ...]) -> list:
    return [llpsfs.scan_lifetime(path, search, ctau=lifetimes, seed=seed) for seed in SEEDS]


def averaged(scanned: list, ctau: float, name: str, first: int = 0) -> Efficiencies:
    """Average over the draws of decay times, relative to the cut numbered `first`.

    The error is that of one draw, less the part that averaging removes.
    """
    cutflows = [scan[ctau].cutflows[name] for scan in scanned]
    values = np.array([cutflow.efficiency for cutflow in cutflows])
    single = np.mean([cutflow.efficiency_error**2 for cutflow in cutflows], axis=0)
    between = values.var(axis=0, ddof=1)
    error = np.sqrt(np.maximum(single - between, 0) + between / len(values))
    mean = values.mean(axis=0)
    pairs = zip(mean / mean[first], error / mean[first], strict=True)
    return {"all events": (1.0, 0.0)} | dict(list(zip(cutflows[0].names, pairs, strict=True))[1:])


def zprime(path: Path, channel: str) -> Efficiencies:
    return averaged(scans(path, TwoBody, (250,)), 250, f"SR_{channel}")


def benchmark(model: str, mass: float, ctau: float, channel: str) -> Efficiencies:
    if model == "zprime":
        return zprime(samples.zprime(int(mass), channel), channel)
    scanned = scans(samples.rpv_cutflow(), ByTrueDecay, RPV_LIFETIMES)
    return averaged(scanned, ctau, f"SR_{channel}", first=1)


def print_cutflows() -> None:
    keys = list(zip(*(PUBLISHED[name] for name in list(PUBLISHED)[:4]), strict=True))
    summary = []
    for key in dict.fromkeys(keys):
        title = "{} {:g} GeV, {:g} mm, {}".format(*key)
        cuts, atlas, ma5 = (
            PUBLISHED[name][[other == key for other in keys]] for name in ("cut", "atlas", "ma5")
        )
        ours = benchmark(*key)
        rows = [
            [cut, f"{a:.1f}", f"{b:.1f}", f"{atlas[0] * ours[cut][0]:.2f}" if cut in ours else "-"]
            for cut, a, b in zip(cuts, atlas, ma5, strict=True)
        ]
        print(text_table([title, "ATLAS", "MadAnalysis 5", "llpsfs"], rows), end="\n\n", flush=True)
        final, error = ours[cuts[-1]]
        reference = atlas[-1] / atlas[0]
        percentages = [f"{100 * value:.3g}" for value in (reference, ma5[-1] / ma5[0], final)]
        ratio = f"{final / reference:.2f} +- {error / reference:.2f}"
        summary.append([title, *percentages, ratio])
    header = ["final efficiency [%]", "ATLAS", "MadAnalysis 5", "llpsfs", "llpsfs / ATLAS"]
    print(text_table(header, summary), end="\n\n")


def ratio_cell(first: tuple[float, float], second: tuple[float, float]) -> str:
    ratio = first[0] / second[0]
    return f"{ratio:.3f} +- {ratio * np.hypot(first[1] / first[0], second[1] / second[0]):.3f}"


def print_fast_samples() -> None:
    rows = []
    for mass in (100, 1000):
        cells = []
        for channel in CHANNELS:
            paths = (samples.zprime(mass, channel), samples.fast_zprime(mass, channel))
            cells.append(ratio_cell(*(zprime(path, channel)["opposite charge"] for path in paths)))
        rows.append([f"{mass} GeV", *cells])
    print(text_table(["full sample / that of the fit", *CHANNELS], rows), end="\n\n")


def print_scan_check() -> None:
    scan = llpsfs.scan_lifetime(samples.rpv_cutflow(), ThreeBody, ctau=SCANNED_LIFETIMES)
    rows = []
    for ctau in SCANNED_LIFETIMES:
        direct = llpsfs.recast(samples.rpv_cutflow(ctau, events=3000), ThreeBody)
        regions = [result.regions["SR"] for result in (scan[ctau], direct)]
        pairs = [(region.efficiency, region.efficiency_error) for region in regions]
        cells = [f"{100 * value:.3f} +- {100 * error:.3f}" for value, error in pairs]
        rows.append([f"{ctau} mm", *cells, ratio_cell(*pairs)])
    print(text_table(["RPV efficiency [%]", "scanned", "generated there", "ratio"], rows))


if __name__ == "__main__":
    # The light Z' samples keep few events, which the printed errors show.
    warnings.simplefilter("ignore", llpsfs.InputWarning)
    print_cutflows()
    print_fast_samples()
    print_scan_check()
