"""Many one-dimensional equations solved at once.

scipy.optimize can do this, but importing it takes longer than most limits do.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from llpsfs.stats.experiment import Floats, Indices

# The values at x of the equations with the given numbers.
Equations = Callable[[Floats, Indices], Floats]

_MAX_STEPS = 200


def find_roots(equations: Equations, low: Floats, high: Floats, tolerance: float) -> Floats:
    """Return where each rising function crosses zero, or else the end that is nearer to it.

    This is Chandrupatla's method: inverse quadratic interpolation where that is safe, otherwise
    bisection. The tolerance is relative to 1 + |x|.
    """
    everything = np.arange(len(low))
    at_low, at_high = equations(low, everything), equations(high, everything)
    roots = np.where(at_low >= 0, low, high)
    active = np.flatnonzero((at_low < 0) & (at_high > 0))
    # a is the newest point, b lies across the root from it, and c was dropped last.
    a, fa, b, fb = low[active], at_low[active], high[active], at_high[active]
    step = np.clip(fa / (fa - fb), 0.01, 0.99)
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        x = a + step * (b - a)
        fx = equations(x, active)
        same_side = (fx < 0) == (fa < 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        roots[active] = np.where(abs(fa) < abs(fb), a, b)
        with np.errstate(all="ignore"):
            least = tolerance * (1 + abs(a)) / abs(b - a)
            step = np.clip(_interpolate(a, fa, b, fb, c, fc), least, 1 - least)
        unsolved = (least < 0.5) & (fa != 0)
        active, step = active[unsolved], step[unsolved]
        a, fa, b, fb = a[unsolved], fa[unsolved], b[unsolved], fb[unsolved]
    return roots


def _interpolate(a: Floats, fa: Floats, b: Floats, fb: Floats, c: Floats, fc: Floats) -> Floats:
    """Return the next point, as a fraction of the way from a to b."""
    position, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
    safe = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
    step = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    return np.where(safe, step, 0.5)
