"""The exact probabilities of the hit patterns that the search asks of a track."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Table, Tracker, read_table

Floats = NDArray[np.float64]


class Efficiencies(NamedTuple):
    """The chances that make up a track's pattern of hits."""

    #: That each of the pixel layers that it needs has a hit, and that each later layer has.
    first_hits: float
    later_hits: float
    #: That it is reconstructed, with up to 4, with 5, with 6 and with more hits.
    reconstructed: tuple[float, float, float, float]
    #: The share of a particle's flight along which its track gets pixel hits, and strip hits.
    reach: tuple[float, float] = (1.0, 1.0)


#: Choices of the HackAnalysis recast (arXiv:2106.08815), not CMS measurements.
AS_IN_THE_PAPER = Efficiencies(0.945, 0.945, (0.7, 0.8, 0.9, 1.0))
#: In CMS's cutflows, gaps cost a long track only 8% in 2017 and 12% in 2018, which sets the later
#: hits. Its other losses do not depend on its length: they are one factor a year.
#: validation/cms_exo_19_010_fit.py fits these and the two reaches.
FITTED = {
    "2017": Efficiencies(1.0, 0.992, (0.58,) * 4, (0.94, 0.88)),
    "2018": Efficiencies(1.0, 0.987, (0.496,) * 4, (0.94, 0.88)),
}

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
    efficiencies: Efficiencies

    def hits(self, tracks: Table) -> Hits:
        """Work out the probabilities for each track."""
        on_path, reached = self.tracker.on_path(tracks.eta), self.tracker.reached(tracks)
        # The tracks have few different patterns of layers.
        bits = np.packbits(np.hstack([on_path, reached]), axis=1)
        keys = np.ascontiguousarray(bits).view(f"S{bits.shape[1]}")[:, 0]
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        found = self._of_patterns(on_path[first], reached[first])
        return Hits(*(x[pattern] for x in (found.pixel, found.unbroken, found.disappearing)))

    def _of_patterns(self, on_path: NDArray[np.bool_], reached: NDArray[np.bool_]) -> Hits:
        # Bring the layers on each path to the front, so that column i is its (i + 1)th layer.
        order = np.argsort(~on_path, axis=1, kind="stable")
        reached = np.take_along_axis(reached, order, axis=1)
        in_pixels = on_path[:, : self.pixel_layers].sum(axis=1) >= self.pixel_hits
        in_pixels &= reached[:, : self.pixel_hits].all(axis=1)

        n = np.arange(len(self.tracker.layers) + 1)
        first, later, *_ = self.efficiencies
        unbroken = _first_layers_only(np.where(n[:-1] < self.pixel_hits, first, later) * reached)
        unbroken *= _reconstructed(self.efficiencies, n) * (n >= self.pixel_hits)
        unbroken *= in_pixels[:, None]
        pixel = _pixel_probabilities(self.efficiencies, self.pixel_hits, len(n))
        return Hits(
            pixel=in_pixels * pixel[reached.sum(axis=1)],
            unbroken=unbroken,
            disappearing=unbroken * (n <= on_path.sum(axis=1)[:, None] - _MISSING_OUTER_HITS),
        )


def hit_model(years: str, efficiencies: Efficiencies = AS_IN_THE_PAPER) -> HitModel:
    """Return the tracker with the pixel detector of "2015-2016" or of "2017-2018"."""
    table = read_table(Path(__file__).with_name("tracker.csv"))
    is_pixel = table["years"] == years
    rows = is_pixel | (table["years"] == "all")
    # A flight must pass a layer by some way to leave a hit there, as if that lay further out.
    reach = np.where(is_pixel, *efficiencies.reach)
    sizes = (table[name] / reach for name in ("position_mm", "extent_mm"))
    columns = (column[rows].tolist() for column in (table["shape"], *sizes))
    return HitModel(
        Tracker(list(zip(*columns, strict=True))),
        pixel_layers=int(is_pixel.sum()),
        pixel_hits=int((is_pixel & (table["shape"] == "barrel")).sum()),
        efficiencies=efficiencies,
    )


def _reconstructed(efficiencies: Efficiencies, n_hits: NDArray[np.int_]) -> Floats:
    return np.take(efficiencies.reconstructed, n_hits - 4, mode="clip")


def _first_layers_only(hit: Floats) -> Floats:
    """Return the probability of hits on the first n layers and no others, for n from 0."""
    hit_before, missed_after = np.ones((2, len(hit), hit.shape[1] + 1))
    hit_before[:, 1:] = np.cumprod(hit, axis=1)
    missed_after[:, -2::-1] = np.cumprod(1 - hit[:, ::-1], axis=1)
    return hit_before * missed_after


@cache
def _pixel_probabilities(efficiencies: Efficiencies, pixel_hits: int, size: int) -> Floats:
    """Return `Hits.pixel` by the number of layers reached, summing over the further hits."""
    (first, later, *_), probabilities = efficiencies, np.zeros(size)
    for further in range(size - pixel_hits):
        hits = np.arange(further + 1)
        ways = np.array([math.comb(further, count) for count in hits])
        chance = ways * later**hits * (1 - later) ** (further - hits)
        probabilities[pixel_hits + further] = chance @ _reconstructed(
            efficiencies, pixel_hits + hits
        )
    return first**pixel_hits * probabilities
