"""Moving particles through the field.

A bent flight moves and turns all that descends from it as a rigid body. So each particle lives in
a frame, a rotation about z plus a shift, which it inherits from its mother and changes if it bends.
Only the chains that lead to the particles asked for are followed.
"""

from __future__ import annotations

import math

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._jit import helper, inlined, kernel
from llpsfs.detector.description import Detector
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import NO_MOTHER, Particles
from llpsfs.events.copies import Copies, Originals
from llpsfs.reco.helix import GEV_PER_TESLA_MM, fly, rotate

#: What `propagate` returns. The others of a particle's columns do not change.
COLUMNS = (
    "px",
    "py",
    "production_x",
    "production_y",
    "decay_x",
    "decay_y",
    "rotation",
    "bending_angle",
)

_ANGLE, _COSINE, _SINE, _SHIFT_X, _SHIFT_Y = range(5)
_UNSEEN, _IDENTITY = -1, 0


def field_strength(detector: Detector) -> float:
    """Return the field as GeV of pT per mm of radius and unit of charge; 0 if it is off."""
    return GEV_PER_TESLA_MM * detector.magnetic_field if detector.propagator else 0.0


def propagate(copies: Copies, copy: Ints, index: Ints, detector: Detector) -> dict[str, Floats]:
    """Return the moved columns of some particles, which must be in the order of their copies.

    Momenta are those at production. ``rotation`` is the angle by which the ancestors' bending
    turned the particle, and ``bending_angle`` its own turn before it decays.
    """
    batch, originals = copies.batch, copies.originals
    moved, size = np.empty((len(COLUMNS), len(index))), batch.largest_event
    links = batch.particles.mother
    if copies.are_moved:
        links = originals.once(_bending_ancestors, lambda: _bending_ancestors(originals))
    _propagate(
        batch.offsets,
        batch.particles._replace(mother=links),
        (frozen(copies.events, np.int64), frozen(copies.first_shift, np.int64)),
        (*originals.shift_numbers, copies.shifts),
        (frozen(copy, np.int64), frozen(index, np.int64)),
        (field_strength(detector), detector.tracker_radius, detector.half_length),
        moved,
        np.empty((size + 1, 5)),
        np.empty((2, size), np.int64),
    )
    return dict(zip(COLUMNS, moved, strict=True))


def _bending_ancestors(originals: Originals) -> Ints:
    """Link each particle past the ancestors that never bend, so that no copy has to visit them."""
    batch = originals.batch
    bends = originals.flies & (batch.particles.charge != 0)
    found = nearest_ancestor(batch, np.arange(len(bends)), bends)
    within_event = found - np.repeat(batch.offsets[:-1], np.diff(batch.offsets))
    return frozen(np.where(found == NONE, NO_MOTHER, within_event), np.int32)


@inlined
def _place(frames: Floats, frame: int, x: float, y: float) -> tuple[float, float]:
    new_x, new_y = rotate(x, y, frames[frame, _COSINE], frames[frame, _SINE])
    new_x, new_y = new_x + frames[frame, _SHIFT_X], new_y + frames[frame, _SHIFT_Y]
    return x if x == math.inf else new_x, y if x == math.inf else new_y


@helper
def _set_frame(
    frames: Floats, frame: int, angle: float, old: tuple[float, float], new: tuple[float, float]
) -> None:
    """Define the frame that turns by `angle` and takes the point `old` to `new`."""
    cosine, sine = math.cos(angle), math.sin(angle)
    x, y = rotate(old[0], old[1], cosine, sine)
    frames[frame, _ANGLE], frames[frame, _COSINE], frames[frame, _SINE] = angle, cosine, sine
    frames[frame, _SHIFT_X], frames[frame, _SHIFT_Y] = new[0] - x, new[1] - y


@kernel
def _propagate(
    offsets: Ints,
    particles: Particles,
    copies: tuple[Ints, Ints],
    motion: tuple[Ints, Ints, Floats],
    wanted: tuple[Ints, Ints],
    field: tuple[float, float, float],
    moved: Floats,
    frames: Floats,
    scratch: Array,
) -> None:
    strength, radius, half_length = field
    px, py, charge, mother = particles.px, particles.py, particles.charge, particles.mother
    x, y, z = particles.production_x, particles.production_y, particles.production_z
    end_x, end_y, end_z = particles.decay_x, particles.decay_y, particles.decay_z
    end_frame, chain = scratch[0], scratch[1]
    _set_frame(frames, _IDENTITY, 0.0, (0.0, 0.0), (0.0, 0.0))
    (events, first_shift), (start_shift, end_shift, shifts), (copy, index) = copies, motion, wanted
    start, n_frames = 0, 1
    for k in range(len(index)):
        i, first = index[k], first_shift[copy[k]]
        inherited = frame = _IDENTITY
        if strength != 0:
            if k == 0 or copy[k] != copy[k - 1]:
                start = offsets[events[copy[k]]]
                for j in range(offsets[events[copy[k]] + 1] - start):
                    end_frame[j] = _UNSEEN
                n_frames = 1
            # Climb to an ancestor whose frame is known. Marking the way ends any cycle.
            length, j = 0, i - start
            while j != NO_MOTHER and end_frame[j] == _UNSEEN:
                end_frame[j] = _IDENTITY
                chain[length] = start + j
                length += 1
                j = mother[start + j]
            frame = _IDENTITY if j == NO_MOTHER else end_frame[j]
            for link in range(length - 1, -1, -1):
                j = chain[link]
                a, b = first + start_shift[j], first + end_shift[j]
                begin = x[j] + shifts[0, a], y[j] + shifts[1, a]
                end = end_x[j] + shifts[0, b], end_y[j] + shifts[1, b]
                dx, dy = end[0] - begin[0], end[1] - begin[1]
                distance = abs(dx) + abs(dy)
                # One rare branch is predicted far better than several common ones.
                flies = (distance > 0) & (distance < math.inf)
                if flies & (charge[j] != 0) & ((px[j] != 0) | (py[j] != 0)):
                    x0, y0 = _place(frames, frame, begin[0], begin[1])
                    z0, z1 = z[j] + shifts[2, a], end_z[j] + shifts[2, b]
                    dx, dy = rotate(dx, dy, frames[frame, _COSINE], frames[frame, _SINE])
                    curvature = strength * charge[j] / math.hypot(px[j], py[j])
                    x1, y1, turn = fly(
                        (x0, y0, z0), (dx, dy, z1 - z0), curvature, radius, half_length
                    )
                    _set_frame(frames, n_frames, frames[frame, _ANGLE] + turn, end, (x1, y1))
                    frame = n_frames
                    n_frames += 1
                end_frame[j - start] = frame
            inherited = _IDENTITY if mother[i] == NO_MOTHER else end_frame[mother[i]]
        moved[0, k], moved[1, k] = rotate(
            px[i], py[i], frames[inherited, _COSINE], frames[inherited, _SINE]
        )
        a, b = first + start_shift[i], first + end_shift[i]
        moved[2, k], moved[3, k] = _place(
            frames, inherited, x[i] + shifts[0, a], y[i] + shifts[1, a]
        )
        moved[4, k], moved[5, k] = _place(
            frames, frame, end_x[i] + shifts[0, b], end_y[i] + shifts[1, b]
        )
        moved[6, k] = frames[inherited, _ANGLE]
        moved[7, k] = frames[frame, _ANGLE] - frames[inherited, _ANGLE]
