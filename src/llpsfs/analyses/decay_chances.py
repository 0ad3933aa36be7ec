"""The chance of a decay within a volume: exact along each flight, and averaged over the azimuth."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Floats, Ints, frozen
from llpsfs._errors import InputError
from llpsfs._jit import kernel
from llpsfs.analyses.volumes import Rays, Volume, stretches_of
from llpsfs.events import kinematics
from llpsfs.reco.table import Table

# Each event is turned about the beam in so many steps. Its own azimuth is random, so even a volume
# that is narrower than a step gets the right mean.
_STEPS = 360
# A chance that underflowed to 0 would pass for a lack of Monte Carlo events.
_LEAST_CHANCE = 1e-100
# So many rays stay in the processor's cache.
_RAYS_AT_ONCE = 20_000


class Turns(NamedTuple):
    """The ways in which each event is placed: angles about the beam, and signs of z."""

    angles: Floats
    signs: Floats

    @classmethod
    def of(cls, *, is_mirrored: bool, part: int = 0, n_parts: int = 1) -> Turns:
        """Return all steps, with every other one mirrored if so wanted, or one part of them."""
        steps = np.flatnonzero(np.arange(_STEPS) // 2 % n_parts == part)
        return cls(2 * np.pi * steps / _STEPS, np.where(steps % 2 * is_mirrored, -1.0, 1.0))

    def applied(self, vectors: Floats) -> Floats:
        """Return x, y and z for each vector and turn."""
        (x, y, z), cos, sin = vectors[:, :, None], np.cos(self.angles), np.sin(self.angles)
        return np.array([x * cos - y * sin, x * sin + y * cos, z * self.signs])


def decay_probability(volume: Volume, particles: Table, ctau: ArrayLike) -> Floats:
    """Return each particle's chance to decay within a volume, averaged over its azimuth.

    Parameters
    ----------
    volume : Volume
        Where it must decay.
    particles : Table
        Their ``px``, ``py``, ``pz`` and ``generated_mass`` in GeV. They fly straight, from
        ``production_x``, ``production_y`` and ``production_z`` or else from the collision point.
    ctau : float or array
        The mean proper decay length in mm, of all or of each.
    """
    checks.instance("volume", volume, Volume)
    lifetimes = np.asarray(checks.instance("particles", particles, Table).assign(ctau=ctau).ctau)
    if not (lifetimes > 0).all():
        raise InputError("ctau must be positive, in mm")
    each, passes = np.arange(len(particles) + 1), np.ones((1, len(particles)))
    turns = Turns.of(is_mirrored=False)
    return chances_inside(volume, particles, each, lifetimes[None], passes, turns)[0, 0]


def chances_inside(
    volume: Volume, particles: Table, offsets: Ints, lifetimes: Floats, passes: Floats, turns: Turns
) -> Floats:
    """Return each event's chance that some particle decays inside and passes.

    `lifetimes` has rows of each particle's c tau in mm, with NaN to take its decay where it is.
    `passes` has rows of each one's chance to pass. The result runs over both rows and the events.
    """
    found = np.zeros((len(lifetimes), len(passes), len(offsets) - 1))
    if not len(particles):
        return found
    momenta = np.array([particles.px, particles.py, particles.pz], np.float64)
    size, nowhere = kinematics.momentum(*momenta), np.zeros(len(particles))
    names = [f"production_{axis}" for axis in "xyz"]
    starts = np.array([getattr(particles, name, nowhere) for name in names], np.float64)
    directions = momenta / np.where(size > 0, size, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.where(size > 0, lifetimes * (size / particles.generated_mass), math.inf)
    drawn = particles.flight_length if np.isnan(means).any() else nowhere
    wanted = np.arange(0, offsets[-1], _RAYS_AT_ONCE // len(turns.angles))
    edges = np.unique(np.r_[np.searchsorted(offsets, wanted), len(offsets) - 1])
    for first, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        rows = slice(offsets[first], offsets[stop])
        rays = Rays(turns.applied(starts[:, rows]), turns.applied(directions[:, rows]))
        part = np.zeros((stop - first, len(lifetimes), len(passes)))
        _add_turns(
            frozen(offsets[first : stop + 1] - offsets[first], np.int64),
            frozen(np.array(stretches_of(volume, rays)), np.float64),
            frozen(means[:, rows].T, np.float64),
            frozen(drawn[rows], np.float64),
            frozen(passes[:, rows].T, np.float64),
            np.zeros(part.shape[1:]),
            part,
        )
        found[:, :, first:stop] = part.transpose(1, 2, 0) / len(turns.angles)
    return found


@kernel
def _add_turns(
    offsets: Ints,
    stretches: Floats,
    means: Floats,
    drawn: Floats,
    passes: Floats,
    of_turn: Floats,
    totals: Floats,
) -> None:
    """The stretches run over themselves, their two ends, the particles and the turns."""
    n_lifetimes, n_cuts = of_turn.shape
    for event in range(len(offsets) - 1):
        for turn in range(stretches.shape[3]):
            is_hit = False
            for i in range(offsets[event], offsets[event + 1]):
                crosses = False
                for k in range(len(stretches)):
                    crosses |= stretches[k, 1, i, turn] > stretches[k, 0, i, turn]
                is_hit |= crosses
                for row in range(n_lifetimes if crosses else 0):
                    mean, inside = means[i, row], 0.0
                    for k in range(len(stretches)):
                        near, far = stretches[k, 0, i, turn], stretches[k, 1, i, turn]
                        if math.isnan(mean):
                            inside += near <= drawn[i] < far
                        elif far > near and 0 < mean < math.inf:
                            chance = -math.exp(-near / mean) * math.expm1((near - far) / mean)
                            inside += max(chance, _LEAST_CHANCE)
                    for cut in range(n_cuts):
                        of_turn[row, cut] += inside * passes[i, cut] * (1 - of_turn[row, cut])
            for row in range(n_lifetimes if is_hit else 0):
                for cut in range(n_cuts):
                    totals[event, row, cut] += of_turn[row, cut]
                    of_turn[row, cut] = 0.0
