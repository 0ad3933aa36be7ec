"""Fits each flavour's two numbers to ATLAS's efficiencies for sleptons of 100, 300 and 500 GeV."""

from __future__ import annotations

import numpy as np
from samples import sample
from scipy.optimize import least_squares

import llpsfs
from llpsfs.analyses import Table
from llpsfs.analyses.flow import first_flow
from llpsfs.events.lifetime import DecayChains
from llpsfs.events.record import from_awkward
from llpsfs.events.slim import thinned
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.searches.atlas_susy_2018_14 import efficiency
from llpsfs.searches.atlas_susy_2018_14.selection import AtlasSusy201814, accepted
from llpsfs.validation.benchmarks import Point, read_benchmarks

DRAWS = 50
#: By c tau in mm: a guess at ATLAS's relative Monte Carlo error, from the sizes of its samples.
ERRORS = {3: 0.15, 30: 0.04, 300: 0.06, 2998: 0.25}


def accepted_leptons(point: Point) -> tuple[Table, int]:
    """Return the leptons of the accepted events, among many draws of the decays, and that many."""
    store = sample("slepton", mass=point.mass_gev, ctau=10.0, events=4000, **point.options)
    batch = from_awkward(llpsfs.read(store))
    # Only sleptons and hard leptons matter here, and the rest would not fit in memory.
    p = batch.particles
    batch = thinned(batch, (abs(p.pdg_id) > 1_000_000) | (np.hypot(p.px, p.py) > 65))
    codes = {abs(code): 1.0 for code in batch.species.codes if 1_000_010 < abs(code) != 1_000_039}
    chains = DecayChains(batch, codes)
    events = np.repeat(np.arange(len(batch)), DRAWS)
    lengths = np.random.default_rng(1).exponential(point.ctau_mm, len(chains.rows(events)[0]))
    reco = reconstruct(chains.moved(events, lengths), llpsfs.Detector(), seed=1)
    flows, leptons = accepted(reco, first_flow(len(events), "", AtlasSusy201814.thresholds))
    kept = leptons[flows[point.region].alive[leptons.event]].to_awkward()
    return Table.from_awkward(kept), len(events)


def fit(points: list[Point], start: efficiency.Fit) -> efficiency.Fit:
    samples = list(map(accepted_leptons, points))

    def pulls(numbers: np.ndarray) -> list[float]:
        model = efficiency.Fit(*numbers)
        return [
            np.log(leptons.chance_of_exactly(2, model(leptons)).sum() / size / point.experiment)
            / ERRORS[round(point.ctau_mm)]
            for point, (leptons, size) in zip(points, samples, strict=True)
        ]

    found = least_squares(pulls, start, x_scale=start, diff_step=1e-3)
    print("pulls:", found.fun.round(1))
    return efficiency.Fit(*found.x.round(3).tolist())


if __name__ == "__main__":
    benchmark = next(x for x in read_benchmarks(AtlasSusy201814.benchmarks) if x.fitted)
    for region, start in (("ee", efficiency.ELECTRON), ("mumu", efficiency.MUON)):
        print(region, fit([x for x in benchmark.points if x.region == region], start))
