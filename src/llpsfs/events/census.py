"""A count of the new particles in a sample and of how far they fly. Counts of batches add."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from llpsfs._arrays import Bools, Ints
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import FINAL, NO_MOTHER, Batch
from llpsfs.events.collisions import Collisions
from llpsfs.events.facts import NO_FACTS, Facts
from llpsfs.events.lifetime import carriers, constituents, rest_mass
from llpsfs.events.properties import Products, signature

#: A shorter proper decay length, in mm, counts as prompt.
PROMPT_CTAU = 1e-4
_UNDECAYED_FRACTION = 0.02
_EVENTS_TO_CHECK_CHARGE = 50


@dataclass(frozen=True)
class Flights:
    """Sums over the particles of one species. Lengths are proper decay lengths in mm."""

    n_decays: int = 0
    sum_length: float = 0.0
    sum_length_squared: float = 0.0
    #: Final-state particles, whether or not the record gives them a decay point.
    n_final: int = 0
    n_r_hadrons: int = 0
    n_charged: int = 0
    #: Coloured particles that fly without being part of a hadron.
    n_bare: int = 0
    #: Decays in flight whose charge was checked, and those that do not conserve it.
    n_checked: int = 0
    n_unbalanced: int = 0
    n_unit_charged: int = 0
    #: All of them, and the sums of their masses in GeV.
    n_all: int = 0
    sum_mass: float = 0.0
    sum_mass_squared: float = 0.0
    #: The sum of 1 / (beta gamma) over those that have no decay point.
    sum_slowness: float = 0.0
    #: The antiparticles, and the sum of the charges that the others would have as particles.
    n_antiparticles: int = 0
    sum_charge: float = 0.0
    #: The longest flight in the laboratory, in mm.
    furthest: float = 0.0

    def __add__(self, other: Flights) -> Flights:
        sums = Flights(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))
        return replace(sums, furthest=max(self.furthest, other.furthest))

    @property
    def is_left_undecayed(self) -> bool:
        """Whether more are final than the one R-hadron in a thousand that Pythia fails to decay."""
        return self.n_final > _UNDECAYED_FRACTION * self.n_decays

    @property
    def mass(self) -> tuple[float, float]:
        """The mean mass, and its standard deviation."""
        mean, square = (x / max(self.n_all, 1) for x in (self.sum_mass, self.sum_mass_squared))
        # Rounded, so that the order of the sums decides no mass window.
        return round(mean, 3), round(math.sqrt(max(square - mean**2, 0)), 2)

    @property
    def ctau(self) -> float:
        """The mean proper decay length."""
        return self.sum_length / max(self.n_decays, 1)

    @property
    def whole_ctau(self) -> float:
        """The same, allowing for a generator that leaves out the decays beyond some distance."""
        # In an exponential's likelihood, those that survive count with their flight so far.
        survived = self.furthest * self.sum_slowness if self.is_left_undecayed else 0.0
        return self.ctau + survived / max(self.n_decays, 1)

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
    collisions: Collisions = field(default_factory=Collisions)
    #: For a particle that comes out of R-hadrons of another code, that code.
    hosts: Mapping[int, int] = field(default_factory=dict)
    facts: Facts = NO_FACTS
    #: How often each code decays with each signature.
    decays: Counter[tuple[int, Products]] = field(default_factory=Counter)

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
        flies, in_r_hadron = is_final | (length > PROMPT_CTAU), np.abs(p.pdg_id[index]) != kind
        is_coloured = batch.species.table(pdg.is_coloured)[batch.species.index[index]]
        # A code says nothing of a particle whose decays give it another charge.
        is_coloured &= (kind == pdg.GLUINO) | (p.charge[index] % 1 != 0)
        summands = (
            decays,
            length,
            length**2,
            is_final,
            in_r_hadron,
            p.charge[index] != 0,
            flies & is_coloured & ~in_r_hadron,
            *_charge_balance(batch, index, flies & ~is_final & ~is_coloured & ~in_r_hadron),
            np.abs(p.charge[index]) == 1,
            np.ones(len(index), np.bool_),
            mass := rest_mass(batch, index),
            mass**2,
            kinematics.ratio(mass, momentum) * ~decays,
            p.pdg_id[index] < 0,
            p.charge[index] * np.sign(p.pdg_id[index]) * ~in_r_hadron,
        )
        species = {
            code: replace(
                Flights(*(summand[kind == code].sum().item() for summand in summands)),
                furthest=float(distance[decays & (kind == code)].max(initial=0)),
            )
            for code in np.unique(kind).tolist()
        }
        neutrals = np.unique(p.pdg_id[index[is_final & (p.charge[index] == 0)]], return_counts=True)
        counts = dict(zip(*(x.tolist() for x in neutrals), strict=True))
        hosts = _hosts(batch, index)
        return cls(
            len(batch), species, counts, Collisions.of(batch), hosts, batch.facts, _decays(batch)
        )

    def __add__(self, other: Census) -> Census:
        if not (self.n_events and other.n_events):
            return self if self.n_events else other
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
            self.collisions + other.collisions,
            {**self.hosts, **other.hosts},
            self.facts + other.facts,
            self.decays + other.decays,
        )

    @property
    def long_lived(self) -> dict[int, Flights]:
        """The species that fly a measurable distance before they decay."""
        return {
            code: flights for code, flights in self.species.items() if flights.ctau > PROMPT_CTAU
        }

    @property
    def stable(self) -> list[int]:
        """The species that are charged or form hadrons, and mostly never decay."""
        return [
            code
            for code, x in self.species.items()
            if x.n_final > x.n_decays and (x.n_charged or x.n_r_hadrons)
        ]


def _charge_balance(batch: Batch, index: Ints, is_wanted: Bools) -> tuple[Bools, Bools]:
    """Say which particles were checked, and which have final products of another net charge."""
    p = batch.particles
    stop = batch.offsets[min(len(batch), _EVENTS_TO_CHECK_CHARGE)]
    checked = is_wanted & (index < stop)
    if not checked.any():
        return checked, checked
    is_checked = np.zeros(len(p.pdg_id), np.bool_)
    is_checked[index[checked]] = True
    # In a chain of such particles, each stands for its own products.
    products = np.flatnonzero((p.status[:stop] == FINAL) | is_checked[:stop])
    source = nearest_ancestor(batch, products, is_checked)
    rows = np.searchsorted(index, source[source != NONE])
    net = np.bincount(rows, p.charge[products[source != NONE]], len(index))
    energy = np.bincount(rows, p.E[products[source != NONE]], len(index))
    # A record that has lost some products says nothing.
    checked &= np.isclose(energy, p.E[index], rtol=0.01)
    return checked, checked & (np.abs(net - p.charge[index]) > 0.1)


def _decays(batch: Batch) -> Counter[tuple[int, Products]]:
    """Count the decays of new particles. A copy, or an R-hadron, is no product."""
    p = batch.particles
    is_new = batch.species.map(lambda code: pdg.is_new_physics(code) and not pdg.is_r_hadron(code))
    mother = np.repeat(batch.offsets[:-1], np.diff(batch.offsets)) + p.mother
    daughters = np.flatnonzero(is_new[mother] & (p.mother != NO_MOTHER))
    products = defaultdict(list)
    for place, code in zip(mother[daughters].tolist(), p.pdg_id[daughters].tolist(), strict=True):
        products[place].append(code)
    found = Counter(
        zip(abs(p.pdg_id[list(products)]).tolist(), map(tuple, products.values()), strict=True)
    )
    counts: Counter[tuple[int, Products]] = Counter()
    for (code, codes), count in found.items():
        if len(codes) > 1 and not any(abs(x) == code or pdg.is_r_hadron(x) for x in codes):
            counts[code, signature(codes)] += count
    return counts


def _hosts(batch: Batch, index: Ints) -> dict[int, int]:
    """Find coloured particles whose R-hadrons have another's code, as with RHadrons:idStop."""
    p = batch.particles
    hadrons = index[batch.species.table(pdg.is_r_hadron)[batch.species.index[index]]]
    if not len(hadrons):
        return {}
    new = batch.where(lambda code: pdg.is_new_physics(code) and not pdg.is_r_hadron(code))
    mother = batch.offsets[batch.event_of(new)] + p.mother[new]
    # Pythia's R-hadron decays to its constituent at the same speed, and so with nearly its energy.
    is_inside = (p.mother[new] >= 0) & np.isin(mother, hadrons) & (p.E[new] > 0.98 * p.E[mother])
    is_inside &= p.charge[new] % 1 != 0
    pairs = set(
        zip(
            np.abs(p.pdg_id[new[is_inside]]).tolist(),
            constituents(batch, mother[is_inside]).tolist(),
            strict=True,
        )
    )
    return {code: host for code, host in pairs if code != host}
