"""The same events with their Higgs bosons' decays in other directions, which are as likely."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from llpsfs._arrays import Floats, frozen
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import Batch
from llpsfs.events.kinematics import MOMENTUM

# A decay is turned about the y axis of its rest frame by these angles.
_ANGLES = np.radians([0, 45, 90, 135])


def reoriented(batch: Batch) -> Iterator[Batch]:
    """Yield a batch, and then some with each decay of a Higgs boson to new particles turned.

    A particle without spin decays isotropically, so each is an equally good sample, unless the
    generator has cut on the products. Only momenta change, and no position does.
    """
    yield batch
    p, everything = batch.particles, np.arange(batch.offsets[-1])
    source = nearest_ancestor(batch, everything, p.pdg_id == pdg.HIGGS)
    bosons = np.setdiff1d(source[batch.where(pdg.is_new_physics)], [NONE])
    if not len(bosons):
        return
    moved = np.flatnonzero(np.isin(source, bosons, kind="table"))
    columns = [getattr(p, name) for name in MOMENTUM]
    frame, own = (np.array([x.take(rows) for x in columns]) for rows in (source[moved], moved))
    x, y, z, energy = _boosted(own, frame * [[-1], [-1], [-1], [1]])
    for cos, sin in zip(np.cos(_ANGLES[1:]), np.sin(_ANGLES[1:]), strict=True):
        turned = _boosted(np.array([x * cos + z * sin, y, z * cos - x * sin, energy]), frame)
        changed = {name: column.copy() for name, column in zip(MOMENTUM, columns, strict=True)}
        for column, values in zip(changed.values(), turned, strict=True):
            column[moved] = values
        yield batch.with_particles(**{name: frozen(x, np.float64) for name, x in changed.items()})


def _boosted(momenta: Floats, frame: Floats) -> Floats:
    """Take px, py, pz and E from a particle's rest frame to where it has the momentum `frame`."""
    mass = np.sqrt(frame[3] ** 2 - (frame[:3] ** 2).sum(axis=0))
    energy = (momenta * frame).sum(axis=0) / mass
    return np.vstack([momenta[:3] + frame[:3] * (energy + momenta[3]) / (frame[3] + mass), energy])
