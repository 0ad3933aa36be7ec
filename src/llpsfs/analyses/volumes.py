"""Decay volumes, and where straight flights enter and leave them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError

Range = tuple[float, float]

_AXES = ("x", "y", "z")
_ENDLESS = (-math.inf, math.inf)


class Rays(NamedTuple):
    """Straight flights. The first index of each array runs over x, y and z."""

    start: Floats
    #: Of unit length.
    direction: Floats


class Stretch(NamedTuple):
    """The distances in mm at which each ray enters and leaves. It misses unless far > near."""

    near: Floats
    far: Floats


class Volume:
    """A region of space, in mm from the collision point, with z along the beam and y up.

    Volumes combine: ``a & b`` is what both hold, ``a | b`` what either holds, and ``a - b`` is `a`
    without `b`.
    """

    def aimed_at(self, target: Volume) -> Volume:
        """Count a decay only if its particle's line of flight crosses another volume."""
        return _Joined("aimed at", self, target)

    def __and__(self, other: Volume) -> Volume:
        return _Joined("&", self, other)

    def __or__(self, other: Volume) -> Volume:
        return _Joined("|", self, other)

    def __sub__(self, other: Volume) -> Volume:
        return _Joined("-", self, other)

    def _stretches(self, rays: Rays) -> list[Stretch]:
        raise InputError("a volume is made of Box, Cylinder and Prism objects")


def stretches_of(volume: Volume, rays: Rays) -> list[Stretch]:
    """Return the parts of some flights that lie inside. They do not overlap."""
    return volume._stretches(rays)


@dataclass(frozen=True, kw_only=True)
class Box(Volume):
    """A box whose edges lie along the axes.

    Parameters
    ----------
    x, y, z : pair of float, optional
        Its lower and upper ends, in mm. By default it has none.
    """

    x: Range = _ENDLESS
    y: Range = _ENDLESS
    z: Range = _ENDLESS

    def __post_init__(self) -> None:
        checks.settle(self, **{axis: _range(axis, getattr(self, axis)) for axis in _AXES})

    def _stretches(self, rays: Rays) -> list[Stretch]:
        ends = enumerate((self.x, self.y, self.z))
        return [_common(*(_between(rays.start[k], rays.direction[k], x) for k, x in ends))]


@dataclass(frozen=True)
class Cylinder(Volume):
    """A solid cylinder along one of the axes.

    Parameters
    ----------
    radius : float
        In mm.
    axis : {"z", "y", "x"}
        Its direction. The default is that of the beam.
    centre : pair of float, optional
        Where its axis lies in the other two coordinates, in the order x, y, z. In mm.
    ends : pair of float, optional
        Where it begins and ends along its axis, in mm. By default it has no ends.
    """

    radius: float
    _: KW_ONLY
    axis: str = "z"
    centre: tuple[float, float] = (0.0, 0.0)
    ends: Range = _ENDLESS

    def __post_init__(self) -> None:
        checks.settle(
            self,
            radius=checks.positive("radius", self.radius),
            axis=checks.choice("axis", self.axis, _AXES),
            centre=_point("centre", self.centre),
            ends=_range("ends", self.ends),
        )

    def _stretches(self, rays: Rays) -> list[Stretch]:
        (u, v), (du, dv), along = _across(rays, self.axis, self.ends)
        u, v = u - self.centre[0], v - self.centre[1]
        speed, outside = du * du + dv * dv, u * u + v * v - self.radius**2
        with np.errstate(divide="ignore", invalid="ignore"):
            middle = -(u * du + v * dv) / speed
            half = np.sqrt(np.maximum(middle * middle - outside / speed, 0))
        # A ray along the axis is inside everywhere or nowhere.
        middle = np.where(speed > 0, middle, 0)
        half = np.where(speed > 0, half, np.where(outside < 0, math.inf, 0))
        return [_common(Stretch(middle - half, middle + half), along)]


@dataclass(frozen=True)
class Prism(Volume):
    """A convex polygon, drawn out along one of the axes.

    Parameters
    ----------
    corners : sequence of pairs of float
        Three or more, going round the polygon. Each has the other two coordinates than `axis`, in
        the order x, y, z. In mm.
    axis : {"z", "y", "x"}
        Its direction. The default is that of the beam.
    ends : pair of float, optional
        Where it begins and ends along its axis, in mm. By default it has no ends.
    """

    corners: Sequence[tuple[float, float]]
    _: KW_ONLY
    axis: str = "z"
    ends: Range = _ENDLESS

    def __post_init__(self) -> None:
        corners = tuple(_point("each corner", x) for x in checks.items("corners", self.corners))
        axis = checks.choice("axis", self.axis, _AXES)
        checks.settle(self, corners=corners, axis=axis, ends=_range("ends", self.ends))
        if len(corners) < 3 or not all(
            (depths := normal @ np.transpose(corners) - offset).min() > -1e-9 * depths.max()
            for normal, offset in self._walls()
        ):
            raise InputError(
                "corners must go round a convex polygon of three or more, each given once. Join "
                "several prisms with | for another shape"
            )

    def _walls(self) -> list[tuple[Floats, float]]:
        """Return each side's normal, which points inwards, and its product with that side."""
        corners = np.array(self.corners)
        normals = (np.roll(corners, -1, axis=0) - corners)[:, ::-1] * [1, -1]
        normals *= np.sign((normals * (corners.mean(axis=0) - corners)).sum(axis=1))[:, None]
        return [(x, float(x @ corner)) for x, corner in zip(normals, corners, strict=True)]

    def _stretches(self, rays: Rays) -> list[Stretch]:
        (u, v), (du, dv), along = _across(rays, self.axis, self.ends)
        sides = (
            _between(a * u + b * v, a * du + b * dv, (offset, math.inf))
            for (a, b), offset in self._walls()
        )
        return [_common(along, *sides)]


@dataclass(frozen=True)
class _Joined(Volume):
    how: str
    first: Volume
    second: Volume

    def __post_init__(self) -> None:
        checks.instance("what a volume is combined with", self.second, Volume)

    def _stretches(self, rays: Rays) -> list[Stretch]:
        first, second = self.first._stretches(rays), self.second._stretches(rays)
        if self.how == "aimed at":
            hits = np.any([x.far > x.near for x in second], axis=0)
            return [Stretch(x.near, np.where(hits, x.far, 0)) for x in first]
        if self.how == "&":
            return _used([_common(a, b) for a in first for b in second])
        for near, far in second:
            start = np.where(far > near, near, math.inf)
            stop = np.where(far > near, far, math.inf)
            before = [Stretch(x.near, np.minimum(x.far, start)) for x in first]
            first = _used([*before, *(Stretch(np.maximum(x.near, stop), x.far) for x in first)])
        return first + second if self.how == "|" else first


def _used(stretches: list[Stretch]) -> list[Stretch]:
    return [x for x in stretches if (x.far > x.near).any()] or stretches[:1]


def _between(start: Floats, step: Floats, ends: Range) -> Stretch:
    """Return where a coordinate lies within a range."""
    if ends == _ENDLESS:
        return Stretch(np.zeros(step.shape), np.full(step.shape, math.inf))
    # A flight that keeps its coordinate then reaches the ends at infinite distances.
    step = np.where(step == 0, 1e-300, step)
    with np.errstate(over="ignore"):
        a, b = ((end - start) / step for end in ends)
    return Stretch(np.maximum(np.minimum(a, b), 0), np.maximum(a, b))


def _common(first: Stretch, *others: Stretch) -> Stretch:
    for near, far in others:
        first = Stretch(np.maximum(first.near, near), np.minimum(first.far, far))
    return first


def _across(rays: Rays, axis: str, ends: Range) -> tuple[Floats, Floats, Stretch]:
    """Return the starts and directions across an axis, and the stretch between ends along it."""
    along = _AXES.index(axis)
    others = [k for k in range(3) if k != along]
    between = _between(rays.start[along], rays.direction[along], ends)
    return rays.start[others], rays.direction[others], between


def _point(name: str, given: Any) -> tuple[float, float]:
    values = [checks.number(name, x) for x in checks.items(name, given)]
    if len(values) != 2:
        raise InputError(f"{name} must be two numbers, in mm, not {given!r}")
    return values[0], values[1]


def _range(name: str, given: Any) -> Range:
    ends = checks.items(name, given)
    if not (len(ends) == 2 and all(map(checks.is_number, ends)) and ends[0] < ends[1]):
        raise InputError(f"{name} must be a lower and an upper end, in mm, not {given!r}")
    return float(ends[0]), float(ends[1])
