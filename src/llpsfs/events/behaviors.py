"""The methods of particles in Awkward arrays: those of `vector`, and their flight."""

from __future__ import annotations

import itertools
from typing import Any

import awkward as ak
import numpy as np
import vector
from vector.backends import awkward as vector_awkward

# Registered globally, since an array that carries vector's behaviours itself cannot be pickled.
vector.register_awkward()

_VECTOR = "Momentum4D"
_registered = [_VECTOR]


def register(name: str, methods: type) -> None:
    """Make records called `name` momentum vectors that also have the given methods."""
    _registered.append(name)
    for key, operation in vector_awkward.behavior.items():
        if isinstance(key, tuple) and _VECTOR in key:
            # Operators are looked up by record name, so any two of our kinds need an entry.
            choices = [_registered if part == _VECTOR else [part] for part in key]
            for renamed in itertools.product(*choices):
                ak.behavior.setdefault(renamed, operation)
    ak.behavior[name] = type(f"{name}Record", (methods, vector_awkward.MomentumRecord4D), {})
    ak.behavior["*", name] = type(f"{name}Array", (methods, vector_awkward.MomentumArray4D), {})


class Flight:
    """Where a particle was made and where it decayed. Lengths are in mm."""

    @property
    def production_r(self: Any) -> ak.Array:
        """The production point's distance from the beam axis."""
        return np.hypot(self["production_x"], self["production_y"])

    @property
    def decay_r(self: Any) -> ak.Array:
        """The decay point's distance from the beam axis; infinite for a stable particle."""
        return np.hypot(self["decay_x"], self["decay_y"])

    @property
    def flight_length(self: Any) -> ak.Array:
        """The distance from production to decay; infinite for a stable particle."""
        return np.sqrt(sum((self[f"decay_{x}"] - self[f"production_{x}"]) ** 2 for x in "xyz"))


TRUTH_PARTICLE = "TruthParticle"
register(TRUTH_PARTICLE, Flight)
