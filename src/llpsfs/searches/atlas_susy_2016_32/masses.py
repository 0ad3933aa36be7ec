"""ATLAS's mass cuts for each mass, the data that pass them, and a signal's chance to."""

from __future__ import annotations

import functools
import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from llpsfs.analyses import Region, read_table

Floats = NDArray[np.float64]

_LUMINOSITY_IFB = 36.1
# The measured masses that each region cuts on, and the columns of those cuts.
_CUTS = {
    "one_candidate": {"time": "time_cut_gev"},
    "two_candidates": {"time": "time_cut_gev"},
    "r_hadron": {"r_hadron_time": "time_cut_gev", "r_hadron_dedx": "dedx_cut_gev"},
}
REGIONS = tuple(_CUTS)
#: In GeV: where ATLAS's tables of resolutions begin and end, for R-hadrons and for others.
TABULATED = {True: (300, 3100), False: (175, 1550)}


def data(region: str, target: float) -> Region:
    """Return the counts for the simulated mass that is nearest to a target, in GeV."""
    table, row = _rows("regions.csv", region), _nearest(region, target)
    counts = {x: float(table[x][row]) for x in ("observed", "background", "background_error")}
    return Region(**counts, luminosity_ifb=_LUMINOSITY_IFB, likelihood=None)


def chance_above_cuts(region: str, mass: Floats, target: ArrayLike) -> Floats:
    """Return the chance that a true mass is measured above the cuts for a target, in GeV."""
    chance = np.ones(len(mass))
    for measurement, column in _CUTS[region].items():
        cut = _rows("regions.csv", region)[column][_nearest(region, target)]
        table = _rows("resolutions.csv", measurement)
        # Beyond the table, the mean and the width of its end grow with the mass.
        within = np.clip(mass, table["mass_gev"][0], table["mass_gev"][-1])
        mean, width = (
            np.interp(within, table["mass_gev"], table[x]) * np.maximum(mass, 1) / within
            for x in ("mean_gev", "sigma_gev")
        )
        chance *= _erfc((cut - mean) / (width * math.sqrt(2))) / 2
    return chance


_erfc = np.vectorize(math.erfc, otypes=[float])


def _nearest(region: str, target: ArrayLike) -> NDArray[np.intp]:
    simulated = _rows("regions.csv", region)["target_gev"]
    return np.asarray(np.searchsorted((simulated[1:] + simulated[:-1]) / 2, target, "right"))


@functools.cache
def _rows(file: str, key: str) -> dict[str, Floats]:
    """Return the rows of a table whose first column holds a key."""
    table = read_table(Path(__file__).with_name(file))
    keys = table.pop(next(iter(table)))
    return {name: column[keys == key] for name, column in table.items()}
