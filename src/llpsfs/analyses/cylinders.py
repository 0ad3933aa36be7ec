"""Where, when and at what angle particles reach a cylinder, such as the face of a calorimeter."""

from __future__ import annotations

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError
from llpsfs.events import kinematics
from llpsfs.reco import helix
from llpsfs.reco.table import Table

_NEEDED = ("px", "py", "pz", "E", *(f"production_{x}" for x in "xyzt"))


def at_cylinder(
    particles: Table, radius: float, half_length: float = np.inf, *, magnetic_field: float = 0.0
) -> Table:
    """Follow particles from where they are made to the wall or an end cap of a cylinder.

    Parameters
    ----------
    particles : Table
        Generated particles, long-lived ones, or reconstructed objects other than jets.
    radius, half_length : float
        The size of the cylinder around the collision point, in mm. By default it has no end caps.
    magnetic_field : float, default 0
        A uniform field along the beam, in tesla, which bends charged particles.

    Returns
    -------
    Table
        The same particles. ``reaches`` is false for one that starts outside, decays first or
        curls up, and the further fields are then NaN, which fails every comparison.

        - ``hit_x``, ``hit_y``, ``hit_z``: the point, in mm. ``in_barrel`` is true on the wall.
        - ``hit_eta``, ``hit_phi``: its direction from the collision point.
        - ``hit_time``: the time since the collision, in ns.
        - ``hit_delay``: how much later that is than light from the collision, in ns.
        - ``hit_angle``: that between the momentum there and the line from the collision.
        - ``z_pointing``: where that momentum points back to the beam, seen in z and r, in mm.

    Examples
    --------
    >>> import awkward as ak
    >>> start = {f"production_{x}": 0.0 for x in "xyzt"}
    >>> slow = Table.from_awkward(ak.Array([[{"px": 3.0, "py": 0.0, "pz": 0.0, "E": 6.0} | start]]))
    >>> hit = at_cylinder(slow, 1500)
    >>> hit.hit_time.round(2).tolist(), hit.hit_delay.round(2).tolist()
    ([10.01], [5.0])
    """
    radius = checks.positive("radius", radius)
    half_length = checks.positive("half_length", half_length, allow_infinite=True)
    field = checks.number("magnetic_field", magnetic_field)
    checks.instance("particles", particles, Table)
    if missing := [name for name in _NEEDED + ("charge",) * bool(field) if name not in particles]:
        raise InputError(f"at_cylinder needs the field {missing[0]!r}, which these objects lack")
    px, py, pz, energy, x, y, z, t = (np.asarray(particles[name], float) for name in _NEEDED)
    # One that flies along the beam is given a direction in the transverse plane.
    px = np.where(np.hypot(px, py) < kinematics.MIN_PT, kinematics.MIN_PT, px)
    pt = np.hypot(px, py)
    curvature = helix.GEV_PER_TESLA_MM * field * (particles.charge if field else 0.0) / pt

    # Paths are measured in the transverse plane.
    to_wall = np.empty(len(pt))
    helix.arcs_to_radius(np.array([x, y, px / pt, py / pt, curvature]), radius, to_wall)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_cap = np.where(pz == 0, np.inf, (np.copysign(half_length, pz) - z) * pt / pz)
    arc = np.minimum(to_wall, to_cap)
    reaches = np.isfinite(arc) & ~helix.is_beyond(x, y, z, radius, half_length)
    if "decay_x" in particles:
        reaches &= particles.flight_length * pt >= arc * np.hypot(pt, pz)
    arc = np.where(reaches, arc, np.nan)

    turn = -curvature * arc
    chord = arc * np.sinc(turn / (2 * np.pi)) / pt
    dx, dy = helix.rotate(px, py, np.cos(turn / 2), np.sin(turn / 2))
    hit = np.array([x + chord * dx, y + chord * dy, z + arc * pz / pt])
    momentum = np.array([*helix.rotate(px, py, np.cos(turn), np.sin(turn)), pz])
    columns = _seen_from_collision(hit, momentum, t + arc * energy / pt)
    return particles.assign(reaches=reaches, in_barrel=reaches & (to_wall <= to_cap), **columns)


def _seen_from_collision(hit: Floats, momentum: Floats, ct: Floats) -> dict[str, Floats]:
    x, y, z = hit
    across = np.linalg.norm(np.cross(hit, momentum, axis=0), axis=0)
    r = np.hypot(x, y)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "hit_x": x,
            "hit_y": y,
            "hit_z": z,
            "hit_eta": np.arcsinh(z / r),
            "hit_phi": np.arctan2(y, x),
            "hit_time": ct / kinematics.MM_PER_NS,
            "hit_delay": (ct - np.hypot(r, z)) / kinematics.MM_PER_NS,
            "hit_angle": np.arctan2(across, (hit * momentum).sum(axis=0)),
            "z_pointing": z - r * r * momentum[2] / (x * momentum[0] + y * momentum[1]),
        }
