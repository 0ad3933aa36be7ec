"""The three years of CMS-EXO-18-003, whose thresholds differ."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from llpsfs.analyses import Table


class Period(NamedTuple):
    """One year's data and cuts. Momenta are in GeV, and the mappings are by channel."""

    luminosity_ifb: Mapping[str, float]
    #: The least pT of an electron, and of a muon.
    electron_pt: Mapping[str, float]
    muon_pt: Mapping[str, float]
    #: Where region I is split.
    split_pt: Mapping[str, float]
    #: An electron's isolation cone may hold this share of its pT, and this much more.
    electron_isolation: tuple[float, float]
    #: The ranges in eta and phi of the dead pixels.
    dead: tuple[float, float, float, float] = (0, 0, 0, 0)

    def accepts(self, leptons: Table) -> np.ndarray:
        """Say which leptons are isolated, and clear of the dead pixels."""
        (share, more), pt = self.electron_isolation, leptons.measured_pt
        is_isolated = leptons.around < np.where(leptons.is_electron, share * pt + more, 0.1 * pt)
        eta, phi, dead = leptons.eta, leptons.phi, self.dead
        is_dead = (eta > dead[0]) & (eta < dead[1]) & (phi > dead[2]) & (phi < dead[3])
        return np.asarray(is_isolated & ~is_dead)

    def is_hard(self, leptons: Table, channel: str) -> np.ndarray:
        """Say which leptons pass the threshold of a channel."""
        least = (x.get(channel, np.inf) for x in (self.electron_pt, self.muon_pt))
        return np.asarray(leptons.measured_pt > np.where(leptons.is_electron, *least))


_LATER = partial(
    Period,
    electron_pt={"emu": 45, "ee": 75},
    muon_pt={"emu": 45, "mumu": 45},
    split_pt={"emu": 140, "ee": 400, "mumu": 100},
    electron_isolation=(0.0287, 0.506),
)
PERIODS = (
    Period(
        {"emu": 16.1, "ee": 16.1, "mumu": 16.1},
        {"emu": 42, "ee": 65},
        {"emu": 40, "mumu": 35},
        {"emu": 90, "ee": 300, "mumu": 100},
        (0.0588, 0),
    ),
    _LATER({"emu": 36.7, "ee": 41.5, "mumu": 36.7}, dead=(1, 1.5, 2.7, 4)),
    _LATER({"emu": 59.7, "ee": 59.7, "mumu": 59.7}, dead=(0.3, 1.2, 0.4, 0.8)),
)
