"""Fit the efficiency model of ATLAS-SUSY-2017-04 to the Z' numbers of S. Che's thesis.

The triggers are fitted first, then the reconstruction. Each fit is repeated with one mass left
out, to show how well a mass is predicted. --write replaces the parameters shipped with llpsfs.
"""

from __future__ import annotations

import argparse
import dataclasses
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from samples import sample
from scipy.optimize import least_squares

from llpsfs._display import text_table
from llpsfs._files import write_text
from llpsfs._tables import read_table
from llpsfs.analyses.flow import first_flow
from llpsfs.events import random
from llpsfs.events.batch import Batch, concatenate
from llpsfs.events.lifetime import DecayChains
from llpsfs.io.store import read_events
from llpsfs.models.zprime import ZPRIME
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.reco.table import Table
from llpsfs.searches.atlas_susy_2017_04 import TwoBody, candidates, triggers
from llpsfs.searches.atlas_susy_2017_04.candidates import CHANNELS
from llpsfs.searches.atlas_susy_2017_04.efficiency import PARAMETERS, EfficiencyModel
from llpsfs.searches.atlas_susy_2017_04.maps import Maps
from llpsfs.searches.atlas_susy_2017_04.selection import Selection

THESIS, CELLS, POSITIONS, MUON_D0 = (
    read_table(Path(__file__).parent / "data" / f"atlas_thesis_{name}.csv")
    for name in ("zprime", "pt_eta", "position", "muon_trigger")
)
#: Each parameter's starting value and meaning.
TRIGGER = {
    "muon_trigger_plateau": (0.7, "per muon that points at the collision"),
    "muon_trigger_half_pt": (55, "GeV; the middle of the turn-on"),
    "muon_trigger_half_d0": (300, "mm; halves the efficiency"),
    "muon_trigger_half_dz": (500, "mm; halves the efficiency"),
    "photon_trigger_plateau": (0.98, "per electron or photon that points at the collision"),
    "photon_trigger_half_miss": (700, "mm; |dz| / cosh(eta) that halves the efficiency"),
}
RECONSTRUCTION = {
    "electron_efficiency": (0.7, "at 200 GeV; includes its share of the vertex fit"),
    "muon_efficiency": (0.9, "at 200 GeV; includes its share of the vertex fit"),
    "lepton_pt_power": (0.0, "the power of pT in both"),
    "vertex_half_r": (100, "mm; halves the efficiency"),
    "vertex_half_z": (250, "mm; halves the efficiency"),
}
#: The thesis's ratios of data to simulation. Its raw counts, which are fitted, do not hold them.
SCALES = {
    "muon_trigger_scale": 0.884,
    "photon_trigger_scale": 0.988,
    "diphoton_trigger_scale": 0.98,
}
HEADER = """\
# The parameters of efficiency.py, written by validation/atlas_susy_2017_04_fit.py. They are fitted
# to the simulated Z' samples of S. Che's PhD thesis (Ohio State University, 2018;
# github.com/siinn/Thesis) and to nothing else. The three scale factors are quoted from there.
name,value,error,meaning
"""

#: The best model, its parameters' errors, and a line on the quality of the fit.
Fit = tuple[EfficiencyModel, dict[str, float], str]

FITTED_MASSES = (100, 250, 500, 1000)
#: Several times as fast, and within 2% of full samples at 1000 GeV.
LEPTONS_ONLY = ("PartonLevel:MPI = off", "HadronLevel:all = off")
MAPS = Maps({}, "two_body")
FITTED_TRIGGERS = {"ee": ("photon", "diphoton"), "emu": ("muon", "photon"), "mumu": ("muon",)}
# Each event gets several decay times, as those dominate the Monte Carlo error.
DRAWS = 4
# Added to each relative error, for differences between the generators.
FLOOR = 0.01
PT_EDGES, ETA_EDGES = np.arange(100, 401, 100), np.array([0, 0.5, 1, 1.5, 2.5])
# The cells' printed errors are about this many times Poisson's in variance.
CELL_VARIANCE = 3.0
POSITION_BIN = 30
# Nearer the centre, ATLAS's z is dominated by the length of its beam spot, which ours lacks.
MIN_FITTED_Z = 120


def fast_zprime(mass: int, channel: str) -> Path:
    """A Z' sample without hadrons. Few light ones pass, so there are more of them."""
    size = {"events": 60_000 if mass <= 100 else 20_000, "seed": mass + CHANNELS.index(channel)}
    return sample("zprime", mass=mass, ctau=250, channel=channel, commands=LEPTONS_ONLY, **size)


def find(batch: Batch) -> candidates.Candidates:
    return candidates.find(reconstruct(batch, TwoBody.detector, seed=1))


def selected(found: candidates.Candidates, model: EfficiencyModel) -> np.ndarray:
    flow = first_flow(len(found.is_cosmic), "", TwoBody.thresholds)
    steps, _ = Selection(found, MAPS, model).cutflows(flow)["SR"]
    return steps[-1][1]


def decays(batch: Batch) -> np.ndarray:
    """Return the pT, |eta|, decay r and decay z of each event's Z'."""
    boson = Table.from_awkward(reconstruct(batch, TwoBody.detector, seed=1).decays([ZPRIME]))
    return np.array([boson.pt, boson.abs_eta, boson.decay_r, boson.decay_z])


class Point:
    """One of the thesis's samples, and ours reduced to what the fits need."""

    def __init__(self, row: dict, chains: DecayChains, start: EfficiencyModel) -> None:
        self.row = row
        self.channel, self.mass, self.ctau = row["channel"], row["mass_gev"], row["ctau_mm"]
        generated, kept = [], []
        key = chains.batch.key[chains.batch.event_of(chains.flying)]
        serial = chains.batch.particles.serial[chains.flying]
        for seed in range(DRAWS):
            lengths = -self.ctau * np.log(random.uniform(seed, key, serial, "lifetime"))
            batch = chains.moved(np.arange(len(chains.batch)), lengths)
            found = find(batch)
            generated.append(decays(batch))
            kept.append(batch.take(np.flatnonzero(selected(found, start))))
        self.n_events = len(batch)
        may_fire = np.max(start.trigger_chances(found.objects), axis=0) > 1e-3
        # Copying the lazy columns lets go of the sample.
        self.objects = Table.from_awkward(found.objects[may_fire].to_awkward())
        self.generated = np.concatenate(generated, axis=1)
        accepted = concatenate(kept)
        self.found, self.accepted = find(accepted), decays(accepted)

    def trigger_rates(self, model: EfficiencyModel) -> dict[str, tuple[float, float]]:
        """Return our rate and the thesis's for each fitted trigger."""
        chance, rates = model.trigger_chances(self.objects), {}
        for name in FITTED_TRIGGERS[self.channel]:
            alone = triggers.Triggers(*(p * (n == name) for n, p in chance._asdict().items()))
            fired = triggers.fires(self.objects, alone)
            rates[name] = (fired.mean(), self.row[f"{name}_percent"] / 100)
        return rates

    def trigger_pulls(self, model: EfficiencyModel) -> Iterator[float]:
        for ours, theirs in self.trigger_rates(model).values():
            variance = theirs * (1 - theirs) * (1 / self.row["generated"] + 1 / self.n_events)
            yield (ours - theirs) / np.sqrt(variance + (FLOOR * theirs) ** 2)

    def count(self, probability: np.ndarray) -> float:
        """Scale our events to the size of the thesis's sample."""
        return probability.sum() * self.row["generated"] / self.generated.shape[1]

    def reconstruction_pulls(self, model: EfficiencyModel) -> Iterator[float]:
        probability = selected(self.found, model)
        ours, theirs = self.count(probability), self.row["selected"]
        our_variance = self.count(probability**2) * self.row["generated"] / self.n_events
        yield (ours - theirs) / np.sqrt(theirs + our_variance + (FLOOR * theirs) ** 2)
        yield from self._pt_pulls(probability)
        if (self.channel, self.ctau) == ("mumu", 100):
            yield from self._position_pulls(probability)

    def _pt_pulls(self, probability: np.ndarray) -> Iterator[float]:
        """Compare the counts at high pT, where decays reach the largest radii."""
        rows = np.all([CELLS[key] == self.row[key] for key in list(CELLS)[:3]], axis=0)
        if not rows.any():
            return
        edges = (PT_EDGES, ETA_EDGES)
        cells = (CELLS["pt_low_gev"][rows], CELLS["abs_eta_low"][rows])
        efficiency = np.histogram2d(*cells, edges, weights=CELLS["efficiency"][rows])[0]
        theirs = efficiency * np.histogram2d(*self.generated[:2], edges)[0]
        ours = np.histogram2d(*self.accepted[:2], edges, weights=probability)[0]
        # These figures hold the scale factors, as the final efficiencies do.
        scale = self.row["efficiency_percent"] / 100 * self.row["generated"] / self.row["selected"]
        for a, b in zip(map(self.count, ours * scale), map(self.count, theirs), strict=True):
            yield (a - b) / np.sqrt(CELL_VARIANCE * (a + b) / 2 + 1)

    def _position_pulls(self, probability: np.ndarray) -> Iterator[float]:
        for axis, mass, low, theirs, error in zip(*POSITIONS.values(), strict=True):
            near_centre = axis == "z" and -MIN_FITTED_Z <= low < MIN_FITTED_Z
            if mass == self.mass and not near_centre:
                generated, accepted = (
                    (x["..rz".index(axis)] - low) // POSITION_BIN == 0
                    for x in (self.generated, self.accepted)
                )
                yield (probability[accepted].sum() / max(generated.sum(), 1) - theirs) / error


def load_points(start: EfficiencyModel) -> Iterator[Point]:
    rows = [dict(zip(THESIS, row, strict=True)) for row in zip(*THESIS.values(), strict=True)]
    for mass, channel in itertools.product(FITTED_MASSES, CHANNELS):
        batch = concatenate(list(read_events(fast_zprime(mass, channel))))
        chains = DecayChains(batch, {ZPRIME: 1.0})
        for row in rows:
            if (row["mass_gev"], row["channel"]) == (mass, channel):
                yield Point(row, chains, start)


def muon_d0_pulls(model: EfficiencyModel) -> np.ndarray:
    """Compare the shape of the muon trigger's efficiency against d0."""
    ours = model.muon_trigger_at_d0(MUON_D0["abs_d0_low_mm"] + 10) * MUON_D0["efficiency"][0]
    return ((ours - MUON_D0["efficiency"]) / MUON_D0["error"])[np.isfinite(MUON_D0["error"])]


def minimise(
    start: EfficiencyModel, names: list[str], pulls: Callable[[EfficiencyModel], list[float]]
) -> Fit:
    def model_at(values: np.ndarray) -> EfficiencyModel:
        return dataclasses.replace(start, **dict(zip(names, values, strict=True)))

    first = [getattr(start, name) for name in names]
    result = least_squares(lambda values: pulls(model_at(values)), first, x_scale="jac", ftol=1e-3)
    errors = np.sqrt(np.diag(np.linalg.inv(result.jac.T @ result.jac)))
    quality = f"chi2 = {2 * result.cost:.0f} for {len(result.fun)} numbers, {len(names)} parameters"
    return model_at(result.x), dict(zip(names, errors, strict=True)), quality


def fit(points: list[Point], start: EfficiencyModel) -> Fit:
    model, errors, first = minimise(
        start,
        list(TRIGGER),
        lambda model: [*muon_d0_pulls(model), *(x for p in points for x in p.trigger_pulls(model))],
    )
    model, more_errors, second = minimise(
        model,
        list(RECONSTRUCTION),
        lambda model: [x for point in points for x in point.reconstruction_pulls(model)],
    )
    return model, errors | more_errors, f"triggers: {first}\nreconstruction: {second}"


def comparison(points: list[Point], best: EfficiencyModel) -> str:
    """Tabulate our counts over the thesis's, as fitted and as predicted from the other masses."""
    rows = []
    for mass in FITTED_MASSES:
        blind, _, _ = fit([point for point in points if point.mass != mass], best)
        for point in (point for point in points if point.mass == mass):
            theirs = point.row["selected"]
            ratios = (point.count(selected(point.found, model)) / theirs for model in (best, blind))
            rates = point.trigger_rates(best).items()
            rows.append([
                f"{mass} GeV, {point.channel}, {point.ctau:g} mm",
                ", ".join(f"{name} {ours / thesis:.2f}" for name, (ours, thesis) in rates),
                f"{theirs:g}",
                *(f"{value:.2f}" for value in (theirs**-0.5, *ratios)),
            ])  # fmt: skip
    header = ["sample", "trigger ratios", "events", "their error", "fitted", "mass left out"]
    return text_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the shipped parameters")
    write = parser.parse_args().write

    free = TRIGGER | RECONSTRUCTION
    values = {name: value for name, (value, _) in free.items()}
    start = EfficiencyModel(**values, **dict.fromkeys(SCALES, 1.0))
    points = list(load_points(start))
    best, errors, quality = fit(points, start)
    lines = [
        *(f"{n},{getattr(best, n):.4g},{errors[n]:.2g},{text}" for n, (_, text) in free.items()),
        *(f"{name},{value},,data over simulation" for name, value in SCALES.items()),
    ]
    print(quality, "", *lines, "", sep="\n", flush=True)
    if write:
        write_text(PARAMETERS, HEADER + "\n".join(lines) + "\n", overwrite=True)
    print(comparison(points, best))


if __name__ == "__main__":
    main()
