"""ANUBIS, above ATLAS. Volumes and cuts are those of the collaboration's SET-ANUBIS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from llpsfs.analyses import Box, Cylinder, FarDetector, Reconstruction, Table

HERE = Path(__file__).parent

# In mm. The ceiling is an arch about this axis, and the outer tracking station follows it.
_ARCH = (-1700, 3520)
_CAVERN = Box(x=(-17_200, 13_800), y=(0, math.inf), z=(-26_400, 26_400))
_STATION = _CAVERN & (Cylinder(19_801, centre=_ARCH) - Cylinder(19_800, centre=_ARCH))
# A cylinder in which no long-lived particle decays, so that none of their products is in a jet.
_PROMPT = (1e-6, 1e-6)
_ISOLATION = 0.5


class _Anubis(FarDetector):
    experiment = "ANUBIS"
    luminosity_ifb = 3000
    efficiency = 0.5
    min_momentum = 0.1
    map_origin = "approximate"
    references = HERE / "anubis.bib"
    fast_bias = 0.03

    def visible(self, reco: Reconstruction, llps: Table) -> Mapping[str, ArrayLike]:
        return {**super().visible(reco, llps), **reco.once(_in_atlas)}

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            *super().notes(ctau),
            "ANUBIS does expect a background, which the option background can give. Without one, "
            "the ceiling reaches 3 to 25 times further here than in published curves for Higgs "
            "decays. The default efficiency is our assumption, and every long-lived neutral "
            "particle counts as missing momentum.",
        ]


def _in_atlas(reco: Reconstruction) -> dict[str, ArrayLike]:
    """Return the cuts on what ATLAS sees of the event."""
    truth, llps = reco.truth, reco.truth.long_lived
    particles = truth.particles[truth.particles.llp < 0]
    is_first = llps.lineage == np.arange(len(llps))
    unseen = particles[particles.is_invisible], llps[~llps.is_charged & llps.decays & is_first]
    px, py = (sum(x.sum(x[name]) for x in unseen) for name in ("px", "py"))
    has_met = np.hypot(px, py) > 30
    jets = truth.jets(pt_min=15, where=has_met, within=_PROMPT)
    tracks = particles[particles.is_charged & (particles.pt > 5)]
    return {
        "MET > 30 GeV": has_met[llps.event],
        "isolated": ~(llps.near(jets, _ISOLATION).any() | llps.near(tracks, _ISOLATION).any()),
    }


class AnubisCeiling(_Anubis):
    """The air between ATLAS and the ceiling of its cavern."""

    name = "anubis_ceiling"
    title = "ANUBIS, the design on the cavern's ceiling"
    volume = ((_CAVERN & Cylinder(18_300, centre=_ARCH)) - Cylinder(9500)).aimed_at(_STATION)


class AnubisShaft(_Anubis):
    """The service shaft PX14."""

    name = "anubis_shaft"
    title = "ANUBIS, the earlier design in the shaft PX14"
    volume = Cylinder(9000, axis="y", centre=(-1700, 13_500), ends=(23_520, 81_370))
    benchmarks = HERE / "benchmarks" / "anubis_shaft.toml"
