"""The exact probabilities of the hit patterns that the search asks of a track."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Table, Tracker, read_table

Floats = NDArray[np.float64]

# These two are choices of the HackAnalysis recast (arXiv:2106.08815), not CMS measurements.
HIT_EFFICIENCY = 0.945
#: The chance that a track is reconstructed, by its number of hits. It is 1 for longer tracks.
SHORT_TRACK_EFFICIENCY = {4: 0.7, 5: 0.8, 6: 0.9}

_MISSING_OUTER_HITS = 3


@dataclass(frozen=True)
class Hits:
    """Probabilities for each track. All include the chance that it is reconstructed."""

    #: That its first layers, as many as the pixel barrel has, are pixel layers with hits.
    pixel: Floats
    #: That it also has hits on its first n layers and no others, with n along the second axis.
    unbroken: Floats
    #: That it also misses the last three layers on its path, again by n.
    disappearing: Floats


@dataclass(frozen=True)
class HitModel:
    """A tracker whose layers each record a passing track independently."""

    tracker: Tracker
    #: The first so many layers of the tracker are pixel layers.
    pixel_layers: int
    #: How many pixel hits a track needs.
    pixel_hits: int

    def hits(self, tracks: Table) -> Hits:
        """Work out the probabilities for each track."""
        on_path = self.tracker.on_path(tracks.eta)
        # Bring the layers on each path to the front, so that column i is its (i + 1)th layer.
        order = np.argsort(~on_path, axis=1, kind="stable")
        reached = np.take_along_axis(self.tracker.reached(tracks), order, axis=1)
        in_pixels = on_path[:, : self.pixel_layers].sum(axis=1) >= self.pixel_hits
        in_pixels &= reached[:, : self.pixel_hits].all(axis=1)

        n = np.arange(len(self.tracker.layers) + 1)
        unbroken = _first_layers_only(reached) * _reconstructed(n) * (n >= self.pixel_hits)
        unbroken *= in_pixels[:, None]
        return Hits(
            pixel=in_pixels * _pixel_probabilities(self.pixel_hits, len(n))[reached.sum(axis=1)],
            unbroken=unbroken,
            disappearing=unbroken * (n <= on_path.sum(axis=1)[:, None] - _MISSING_OUTER_HITS),
        )


def hit_model(years: str) -> HitModel:
    """Return the tracker with the pixel detector of "2015-2016" or of "2017-2018"."""
    table = read_table(Path(__file__).with_name("tracker.csv"))
    is_pixel = table["years"] == years
    rows = is_pixel | (table["years"] == "all")
    columns = (table[name][rows].tolist() for name in ("shape", "position_mm", "extent_mm"))
    return HitModel(
        Tracker(list(zip(*columns, strict=True))),
        pixel_layers=int(is_pixel.sum()),
        pixel_hits=int((is_pixel & (table["shape"] == "barrel")).sum()),
    )


def _reconstructed(n_hits: NDArray[np.int_]) -> Floats:
    shortest = min(SHORT_TRACK_EFFICIENCY)
    return np.array([SHORT_TRACK_EFFICIENCY.get(max(n, shortest), 1.0) for n in n_hits])


def _first_layers_only(reached: NDArray[np.bool_]) -> Floats:
    """Return the probability of hits on the first n layers and no others, for n from 0."""
    hit = HIT_EFFICIENCY * reached
    hit_before, missed_after = np.ones((2, len(hit), hit.shape[1] + 1))
    hit_before[:, 1:] = np.cumprod(hit, axis=1)
    missed_after[:, -2::-1] = np.cumprod(1 - hit[:, ::-1], axis=1)
    return hit_before * missed_after


@cache
def _pixel_probabilities(pixel_hits: int, size: int) -> Floats:
    """Return `Hits.pixel` by the number of layers reached, summing over the further hits."""
    probabilities = np.zeros(size)
    for further in range(size - pixel_hits):
        hits = np.arange(further + 1)
        ways = np.array([math.comb(further, count) for count in hits])
        chance = ways * HIT_EFFICIENCY**hits * (1 - HIT_EFFICIENCY) ** (further - hits)
        probabilities[pixel_hits + further] = chance @ _reconstructed(pixel_hits + hits)
    return HIT_EFFICIENCY**pixel_hits * probabilities
