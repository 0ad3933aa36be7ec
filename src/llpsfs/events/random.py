"""Event keys, and random numbers that are pure functions of (seed, key, object, purpose)."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from llpsfs._arrays import Array, Floats, Ints
from llpsfs._jit import helper, kernel

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@helper
def mix(state: Any) -> Any:
    """Scramble 64 bits with SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    state = state + _GOLDEN_RATIO
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def combine(key: Array, salt: Any) -> Array:
    """Derive new keys from keys and integers."""
    return mix(key ^ mix(np.atleast_1d(salt).astype(np.uint64)))


def uniform(seed: int, key: Array, item: Ints, purpose: str) -> Floats:
    """Return one number in the open interval (0, 1) for each pair of event key and item."""
    stream = combine(np.array([seed % 2**64], np.uint64), zlib.crc32(purpose.encode()))
    bits = combine(combine(key, stream), item)
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def normal(seed: int, key: Array, item: Ints, purpose: str) -> Floats:
    """Return one standard normal number for each pair, by the Box-Muller method."""
    radius = np.sqrt(-2 * np.log(uniform(seed, key, item, f"{purpose}: radius")))
    return radius * np.cos(2 * np.pi * uniform(seed, key, item, f"{purpose}: angle"))


@helper
def _projection(px: Any, py: Any, pz: Any) -> Any:
    return px + 0.618 * py + 0.007 * pz


def momentum_bits(px: Floats, py: Floats, pz: Floats) -> Ints:
    """Return a number that tells objects apart by their momenta, in whatever order they come."""
    return np.asarray(_projection(px, py, pz), np.float32).view(np.uint32).astype(np.int64)


@kernel
def hash_momenta(offsets: Ints, px: Floats, py: Floats, pz: Floats, hashes: Array) -> None:
    """Hash each event's momenta, whatever their order, rounded so that units do not matter."""
    for event in range(len(hashes)):
        total = np.uint64(0)
        for i in range(offsets[event], offsets[event + 1]):
            projection = np.float32(_projection(px[i], py[i], pz[i])) + np.float32(0)
            total += mix(np.uint64(np.float32(projection).view(np.uint32)))
        hashes[event] = total
