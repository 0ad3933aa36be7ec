"""A count of the new particles in a sample and of how far they fly. Counts of batches add."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, field

import numpy as np

from llpsfs._arrays import Bools, Ints
from llpsfs._caveats import Caveat
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import BEAM, FINAL, Batch
from llpsfs.events.lifetime import carriers, constituents, rest_mass

#: A shorter proper decay length, in mm, counts as prompt.
PROMPT_CTAU = 1e-4
_UNDECAYED_FRACTION = 0.02
_ENERGY_TOLERANCE = 0.01


@dataclass(frozen=True)
class Flights:
    """Sums over the particles of one species. Lengths are proper decay lengths in mm."""

    n_decays: int = 0
    sum_length: float = 0.0
    sum_length_squared: float = 0.0
    #: Final-state particles, whether or not the record gives them a decay point.
    n_final: int = 0
    n_r_hadrons: int = 0
    #: Decays of a particle taken for neutral, whose products have a net charge.
    n_charged_decays: int = 0

    def __add__(self, other: Flights) -> Flights:
        return Flights(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def is_left_undecayed(self) -> bool:
        """Whether more are final than the one R-hadron in a thousand that Pythia fails to decay."""
        return self.n_final > _UNDECAYED_FRACTION * self.n_decays

    @property
    def ctau(self) -> float:
        """The mean proper decay length."""
        return self.sum_length / max(self.n_decays, 1)

    @property
    def ctau_error(self) -> float:
        """The standard error of that mean; for one decay, the length itself."""
        if self.n_decays < 2:
            return self.ctau
        variance = self.sum_length_squared / self.n_decays - self.ctau**2
        return math.sqrt(max(variance, 0) / (self.n_decays - 1))


@dataclass(frozen=True)
class Census:
    """What a sample holds beyond the Standard Model."""

    n_events: int = 0
    #: By positive code, with R-hadrons counted under their squark or gluino.
    species: Mapping[int, Flights] = field(default_factory=dict)
    #: How many final-state neutral new particles there are, by signed code.
    stable_neutrals: Mapping[int, int] = field(default_factory=dict)
    #: The lowest and highest collision energy in GeV, over the events that list two beams.
    energy_range: tuple[float, float] = (math.inf, -math.inf)

    @classmethod
    def of(cls, batch: Batch) -> Census:
        """Count one batch."""
        p = batch.particles
        index = carriers(batch, batch.where(pdg.is_new_physics))
        kind, is_final = constituents(batch, index), p.status[index] == FINAL
        distance = np.hypot(
            p.decay_x[index] - p.production_x[index], p.decay_y[index] - p.production_y[index]
        )
        distance = np.hypot(distance, p.decay_z[index] - p.production_z[index])
        momentum = np.hypot(np.hypot(p.px[index], p.py[index]), p.pz[index])
        decays = np.isfinite(distance) & (momentum > 0)
        length = np.zeros(len(index))
        length[decays] = distance[decays] * rest_mass(batch, index[decays]) / momentum[decays]
        summands = (
            decays,
            length,
            length**2,
            is_final,
            np.abs(p.pdg_id[index]) != kind,
            _betrays_charge(batch, index),
        )
        species = {
            code: Flights(*(summand[kind == code].sum().item() for summand in summands))
            for code in np.unique(kind).tolist()
        }
        neutrals = np.unique(p.pdg_id[index[is_final & (p.charge[index] == 0)]], return_counts=True)
        counts = dict(zip(*(x.tolist() for x in neutrals), strict=True))
        return cls(len(batch), species, counts, _energy_range(batch))

    def __add__(self, other: Census) -> Census:
        return Census(
            self.n_events + other.n_events,
            {
                code: self.species.get(code, Flights()) + other.species.get(code, Flights())
                for code in sorted({*self.species, *other.species})
            },
            {
                code: self.stable_neutrals.get(code, 0) + other.stable_neutrals.get(code, 0)
                for code in sorted({*self.stable_neutrals, *other.stable_neutrals})
            },
            (
                min(self.energy_range[0], other.energy_range[0]),
                max(self.energy_range[1], other.energy_range[1]),
            ),
        )

    @property
    def long_lived(self) -> dict[int, Flights]:
        """The species that fly a measurable distance before they decay."""
        return {
            code: flights for code, flights in self.species.items() if flights.ctau > PROMPT_CTAU
        }

    def find_llp(self) -> int:
        """Name the one species that is, or could be made, long-lived; else raise InputError."""
        in_r_hadrons = [code for code, flights in self.species.items() if flights.n_r_hadrons]
        decaying = [code for code, flights in self.species.items() if flights.n_decays]
        candidates = list(self.long_lived) or in_r_hadrons or decaying
        if len(candidates) == 1:
            return candidates[0]
        found = ", ".join(map(describe, candidates)) or "no new particle that decays"
        raise InputError(
            f"cannot tell which particle is the long-lived one: the sample has {found}. "
            "Name its PDG code with llp= or --llp"
        )

    def displacement_warnings(self) -> list[Caveat]:
        """Point out a sample in which nothing new decays away from the collision."""
        if self.long_lived or not self.n_events:
            return []
        message = (
            f"None of the {self.n_events:,} events has a new particle with a displaced decay. "
            "MadGraph discards lifetimes unless time_of_flight is 0 or more in run_card.dat. "
            "scan_lifetime (llpsfs scan) can give this sample any lifetime."
        )
        return [Caveat("nothing displaced", "", message)]

    def charge_warnings(self, codes: Collection[int]) -> list[Caveat]:
        """Point out long-lived particles that are taken for neutral, but decay as charged ones."""
        return [
            Caveat(
                "undeclared charge",
                str(code),
                f"Particles with code {code} count as neutral, so they neither bend nor leave a "
                f"track, but the products of {flights.n_charged_decays:,} have a net charge. "
                f"Declare theirs, as in charges={{{code}: 1}} or --charge {code}=1.",
            )
            for code, flights in self.species.items()
            if code in codes and 2 * flights.n_charged_decays > flights.n_decays
        ]

    def energy_warnings(self, expected: float | None) -> list[Caveat]:
        """Point out collisions at another energy than a search's, in GeV."""
        low, high = self.energy_range
        if expected is None or low > high:
            return []
        found = max(low, high, key=lambda energy: abs(energy - expected))
        if math.isclose(found, expected, rel_tol=_ENERGY_TOLERANCE):
            return []
        message = (
            f"The sample has collisions at {found:.5g} GeV, but the search's data is from "
            f"{expected:g} GeV. Its efficiencies and cross section do not apply."
        )
        return [Caveat("collision energy", f"{expected:g}", message)]

    def visibility_warnings(self, invisible: Collection[int]) -> list[Caveat]:
        """Point out stable neutral particles that would be clustered into jets."""
        return [
            Caveat(
                "visible neutral",
                str(code),
                f"{count:,} stable neutral particles with code {describe(code)} count as visible, "
                "so they enter jets and cones. If they escape unseen, "
                f"pass invisible=[{code}] or --invisible={code}.",
            )
            for code, count in self.stable_neutrals.items()
            if code not in invisible and self.species[pdg.constituent(code)].is_left_undecayed
        ]


def _betrays_charge(batch: Batch, index: Ints) -> Bools:
    """Say which particles have a code of unknown charge, none declared, and charged products."""
    p, species = batch.particles, batch.species
    is_unknown = ~species.table(pdg.encodes_charge)[species.index[index]]
    suspects = index[is_unknown & (p.charge[index] == 0) & (p.status[index] != FINAL)]
    if not len(suspects):
        return np.zeros(len(index), np.bool_)
    is_suspect = np.zeros(len(p.pdg_id), np.bool_)
    is_suspect[suspects] = True
    products = np.flatnonzero((p.status == FINAL) & (p.charge != 0))
    source = nearest_ancestor(batch, products, is_suspect)
    net = np.bincount(
        np.searchsorted(index, source[source != NONE]),
        p.charge[products[source != NONE]],
        len(index),
    )
    return np.abs(net) > 0.1


def _energy_range(batch: Batch) -> tuple[float, float]:
    beams = np.flatnonzero(batch.particles.status == BEAM)
    event = batch.event_of(beams)
    pairs = batch.particles.E[beams[np.bincount(event)[event] == 2]].reshape(-1, 2)
    energy = 2 * np.sqrt(np.abs(pairs.prod(axis=1)))
    return float(energy.min(initial=math.inf)), float(energy.max(initial=-math.inf))


def describe(code: int) -> str:
    """Return a PDG code with its name, if it has one."""
    name = pdg.name(code)
    return name if name == str(code) else f"{code} ({name})"
