"""Finding where the domains of a piecewise response overlap or leave a gap.

The domains are tried on a grid with a point between every two numbers that an observable is
compared with. That is exhaustive for cuts on single observables, and a spot check for others.
Observables count as independent, apart from absolute values, and a shared edge is no overlap.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Floats
from llpsfs.detector.formula.operations import COMPARISONS
from llpsfs.detector.formula.tree import Chain, Evaluator, Node, walk
from llpsfs.detector.observables import Observables

_MAX_POINTS = 20_000
_SIGNED_FORM = {"abs_eta": "eta", "abs_d0": "d0", "abs_dz": "dz"}
_WHOLE_NUMBERS = ("charge", "pdg_id", "n_tracks")
_RANGES = {
    **dict.fromkeys(("pt", "E", "p", "et", "mass", "mt", "eta_phi_radius"), (0.0, math.inf)),
    **dict.fromkeys(("production_r", "decay_length", "flight_length", "n_tracks"), (0.0, math.inf)),
    "phi": (-math.pi, math.pi),
    "theta": (0.0, math.pi),
    "beta": (0.0, 1.0),
    "gamma": (1.0, math.inf),
}


class Overlap(NamedTuple):
    """The places of two domains in their list, and a point at which both hold."""

    earlier: int
    later: int
    example: str


class Coverage(NamedTuple):
    """Each domain's first overlap with an earlier one, and a point in no domain, if any."""

    overlaps: list[Overlap]
    gap: str | None


def coverage(domains: Sequence[Node]) -> Coverage:
    """Look for overlaps and gaps."""
    grid = _grid(domains)
    points = Observables(grid)
    evaluator = Evaluator(points.__getitem__)
    owner = np.full(max(len(points), 1), -1)
    overlaps = []

    def example(point: int) -> str:
        values = ", ".join(f"{name} = {column[point]:.4g}" for name, column in grid.items())
        return f"at {values}" if values else "everywhere"

    for place, domain in enumerate(domains):
        with np.errstate(all="ignore"):
            holds = np.asarray(evaluator.value(domain), bool)
        if len(shared := np.flatnonzero(holds & (owner >= 0))):
            overlaps.append(Overlap(int(owner[shared[-1]]), place, example(shared[-1])))
        owner[holds & (owner < 0)] = place
    uncovered = np.flatnonzero(owner < 0)
    return Coverage(overlaps, example(uncovered[-1]) if len(uncovered) else None)


def _grid(domains: Sequence[Node]) -> dict[str, Floats]:
    axes = {name: _probes(name, cuts) for name, cuts in sorted(_cuts(domains).items())}
    if math.prod(map(len, axes.values())) > _MAX_POINTS:
        generator = np.random.default_rng(0)
        return {name: generator.choice(axis, _MAX_POINTS) for name, axis in axes.items()}
    return dict(zip(axes, map(np.ravel, np.meshgrid(*axes.values())), strict=True))


def _cuts(domains: Sequence[Node]) -> dict[str, set[float]]:
    """Collect, for each observable, the numbers in the comparisons that it takes part in."""
    cuts: dict[str, set[float]] = defaultdict(set)
    for domain in domains:
        for node in walk(domain):
            if isinstance(node, str):
                cuts[_SIGNED_FORM.get(node, node)].add(0.0)
            elif isinstance(node, Chain) and node.operators[0] in COMPARISONS:
                leaves = list(walk(node))
                numbers = {x for x in leaves if isinstance(x, float) and math.isfinite(x)}
                for name in {leaf for leaf in leaves if isinstance(leaf, str)}:
                    cuts[_SIGNED_FORM.get(name, name)] |= numbers
    return cuts


def _probes(name: str, cuts: set[float]) -> Floats:
    low, high = _RANGES.get(name, (-math.inf, math.inf))
    sizes = np.minimum(np.abs(list(cuts)), 1e100)
    sizes = np.append(sizes, 2 * sizes.max() + 2)
    edges = np.unique(np.clip(np.concatenate([-sizes, sizes]), low, high))
    if name in _WHOLE_NUMBERS:
        return np.unique(np.clip(np.round(edges)[:, None] + [-1, 0, 1], low, high))
    return (edges[:-1] + edges[1:]) / 2
