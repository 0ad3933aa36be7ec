"""Helices in a uniform field along z (arXiv:2112.05163, appendix A).

Everything is written without dividing by the field, so it holds as the field goes to zero.
A positive curvature turns clockwise.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._jit import helper, kernel
from llpsfs.events import kinematics

#: The pT, in GeV, of a unit charge on a circle of radius 1 mm in a field of 1 T: c / 1e12.
GEV_PER_TESLA_MM = 0.299792458e-3


def impact_parameters(
    x: Floats, y: Floats, z: Floats, px: Floats, py: Floats, pz: Floats, bending: Floats
) -> dict[str, Floats]:
    """Return d0, dz, their straight-line versions and the point nearest to the z axis.

    `bending` is GEV_PER_TESLA_MM times charge times field. d0 has the sign of the angular
    momentum about z at that point.
    """
    pt = kinematics.pt(px, py)
    angular_momentum, outward = x * py - y * px, x * px + y * py
    straight_path = kinematics.ratio(-outward, pt * pt)
    # The direction from the z axis to the helix's axis, times the bending.
    normal_x, normal_y = py + bending * x, bending * y - px
    norm = kinematics.pt(normal_x, normal_y)
    d0 = kinematics.ratio(2 * angular_momentum + bending * (x * x + y * y), pt + norm)
    turn = np.arctan2(-bending * outward, pt * pt + bending * angular_momentum)
    dz = z + pz * np.divide(turn, bending, out=straight_path.copy(), where=bending != 0)
    return {
        "d0": d0,
        "dz": dz,
        "d0_approx": kinematics.ratio(angular_momentum, pt),
        "dz_approx": z + pz * straight_path,
        "closest_x": d0 * kinematics.ratio(normal_x, norm),
        "closest_y": d0 * kinematics.ratio(normal_y, norm),
        "closest_z": dz,
    }


@helper
def is_beyond(x: Any, y: Any, z: Any, radius: float, half_length: float) -> Any:
    """Say whether points lie outside a cylinder around the origin."""
    return (x * x + y * y > radius * radius) | (np.abs(z) > half_length)


@helper
def rotate(x: Any, y: Any, cosine: Any, sine: Any) -> tuple[Any, Any]:
    """Turn a vector anticlockwise."""
    return cosine * x - sine * y, sine * x + cosine * y


@helper
def fly(
    start: tuple[float, float, float],
    flight: tuple[float, float, float],
    curvature: float,
    radius: float,
    half_length: float,
) -> tuple[float, float, float]:
    """Bend a straight flight in the part of it that lies inside a cylinder of field.

    Return the new end's x and y, and the angle by which the momentum has turned.
    """
    x, y, z = start
    length = math.hypot(flight[0], flight[1])
    ux, uy = flight[0] / length, flight[1] / length
    enter, leave = _straight_crossing(x, y, z, ux, uy, flight[2] / length, radius, half_length)
    enter, leave = max(enter, 0.0), min(leave, length)
    if enter >= leave:
        return x + flight[0], y + flight[1], 0.0
    x, y = x + enter * ux, y + enter * uy
    arc = min(leave - enter, _arc_to_radius(x, y, ux, uy, curvature, radius))
    half_turn = -0.5 * curvature * arc
    cosine, sine = math.cos(half_turn), math.sin(half_turn)
    chord = arc * sine / half_turn if half_turn else arc
    ux, uy = rotate(ux, uy, cosine, sine)
    x, y = x + chord * ux, y + chord * uy
    ux, uy = rotate(ux, uy, cosine, sine)
    rest = length - enter - arc
    return x + rest * ux, y + rest * uy, 2 * half_turn


@kernel
def arcs_to_radius(tracks: Floats, radius: float, arcs: Floats) -> None:
    """Find when circles first leave a radius, given rows of x, y, ux, uy and the curvature."""
    for k in range(len(arcs)):
        x, y, ux, uy, curvature = tracks[:, k]
        arcs[k] = _arc_to_radius(x, y, ux, uy, curvature, radius)


@helper
def _straight_crossing(
    x: float,
    y: float,
    z: float,
    ux: float,
    uy: float,
    slope: float,
    radius: float,
    half_length: float,
) -> tuple[float, float]:
    """Return the transverse paths at which a line enters the cylinder and passes its end cap."""
    outward = x * ux + y * uy
    discriminant = outward * outward + radius * radius - x * x - y * y
    if discriminant < 0 or (slope == 0 and abs(z) > half_length):
        return math.inf, math.inf
    enter, leave = -outward - math.sqrt(discriminant), math.inf
    if slope != 0:
        enter = max(enter, -z / slope - half_length / abs(slope))
        leave = -z / slope + half_length / abs(slope)
    has_passed = max(enter, 0.0) >= math.sqrt(discriminant) - outward
    return math.inf if has_passed else enter, leave


@helper
def _arc_to_radius(
    x: float, y: float, ux: float, uy: float, curvature: float, radius: float
) -> float:
    """Return the arc after which a circle that starts inside `radius` first leaves it."""
    if radius == math.inf:
        return math.inf
    # The squared distance from the axis is a quadratic in 2 tan(turn / 2) / curvature.
    constant = min(x * x + y * y - radius * radius, 0.0)
    linear = x * ux + y * uy
    quadratic = 1 + (x * uy - y * ux) * curvature + 0.25 * constant * curvature * curvature
    discriminant = linear * linear - quadratic * constant
    if discriminant < 0:
        return math.inf
    if curvature == 0:
        return math.sqrt(discriminant) - linear
    half_turn = math.atan2(0.5 * abs(curvature) * (math.sqrt(discriminant) - linear), quadratic)
    return 2 * (half_turn if half_turn >= 0 else half_turn + math.pi) / abs(curvature)
