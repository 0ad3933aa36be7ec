"""Leaving out the particles that reconstruction never looks at."""

from __future__ import annotations

import dataclasses

import numpy as np

from llpsfs._arrays import Bools
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, has_flight, heavy_quarks, nearest_ancestor, origins
from llpsfs.events.batch import BEAM, NO_MOTHER, Batch

_HEAVY_BOSONS = (23, 24, 25)


def slim(batch: Batch) -> Batch:
    """Drop the shower's partons and short-lived hadrons, and link daughters past them.

    What stays is whatever is final or flies, beams, new particles and their daughters, taus, W, Z
    and Higgs bosons, the quarks that give jets their flavour, and the hadrons that leptons and
    photons come from.
    """
    particles = batch.particles
    keep = has_flight(batch, slice(None)) | (particles.status == BEAM)
    keep |= batch.species.map(lambda code: abs(code) in (pdg.TAU, *_HEAVY_BOSONS))
    is_new = batch.species.map(pdg.is_new_physics)
    starts = np.repeat(batch.offsets[:-1], np.diff(batch.offsets))
    keep |= is_new | ((particles.mother != NO_MOTHER) & is_new[starts + particles.mother])
    keep[heavy_quarks(batch)] = True
    identified = batch.where(
        lambda code: abs(code) in (pdg.ELECTRON, pdg.MUON, pdg.TAU, pdg.PHOTON)
    )
    sources = origins(batch, identified[keep[identified]])
    keep[sources[sources != NONE]] = True
    return thinned(batch, keep)


def thinned(batch: Batch, keep: Bools) -> Batch:
    """Keep some particles, and link each to its nearest ancestor that is kept."""
    particles = batch.particles
    index = np.flatnonzero(keep)
    offsets = np.searchsorted(index, batch.offsets)
    event = batch.event_of(index)
    new_position = np.cumsum(keep) - 1
    mother = nearest_ancestor(batch, index, keep)
    second = batch.offsets[event] + particles.second_mother[index]
    has_second = (particles.second_mother[index] != NO_MOTHER) & keep[second]
    kept = particles.take(index)._replace(
        mother=np.where(mother == NONE, NO_MOTHER, new_position[mother] - offsets[event]),
        second_mother=np.where(has_second, new_position[second] - offsets[event], NO_MOTHER),
    )
    return dataclasses.replace(batch, offsets=offsets, particles=kept, known_species=None)
