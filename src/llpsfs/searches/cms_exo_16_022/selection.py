"""The selection of CMS-EXO-16-022, as section 3 of arXiv:2112.05163 gives it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Bools, Floats, Ints
from llpsfs._errors import InputError
from llpsfs._tables import load_table
from llpsfs.analyses import columns
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.search import Combination, Region, Search
from llpsfs.detector.description import Detector
from llpsfs.events import pdg
from llpsfs.reco.pairs import delta_r, pairs
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.reco.table import Table, join, sum_by
from llpsfs.searches.cms_exo_16_022 import efficiencies

_TABLE = load_table(Path(__file__).with_name("regions.csv"))
_NAMES = _TABLE["region"].tolist()
_REGIONS = {
    # Half the bound with a 100% error, which as a flat distribution spans zero to the bound.
    name: Region(
        observed=seen, background=bound / 2, background_error=bound / 2, luminosity_ifb=2.6
    )
    for name, seen, bound in zip(_NAMES, _TABLE["observed"], _TABLE["max_background"], strict=True)
}
_COMBINATIONS = {"Combined": Combination(regions=_NAMES, background_shape="flat")}
_VALIDATED_CTAU = (0.1, 2000.0)


@dataclass(frozen=True, kw_only=True)
class CmsExo16022(Search):
    """Exactly one electron and one muon, both isolated and displaced."""

    name = "cms_exo_16_022"
    title = "CMS displaced electron and muon, 13 TeV, 2.6/fb"
    collision_energy = 13_000
    detector = Detector(magnetic_field=3.8)
    regions = _REGIONS
    combinations = _COMBINATIONS

    #: From the recasting instructions of the 8 TeV search.
    trigger_efficiency: float = 0.95

    def __post_init__(self) -> None:
        if checks.positive("trigger_efficiency", self.trigger_efficiency) > 1:
            raise InputError(f"trigger_efficiency must be at most 1, not {self.trigger_efficiency}")

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        def both(e: Table, mu: Table) -> Bools:
            return _count(e, len(reco)) * _count(mu, len(reco)) > 0

        def total(chance: Floats) -> Floats:
            return sum_by(e["event"][i], self.trigger_efficiency * chance, len(reco))

        e = columns.collect(reco, flow.alive, "electrons", 42)
        e = e.take((_abs_eta(e) < 1.44) | ((_abs_eta(e) > 1.56) & (_abs_eta(e) < 2.4)))
        mu = columns.collect(reco, _count(e, len(reco)) > 0, "muons", 40)
        mu = mu.take(_abs_eta(mu) < 2.4)
        flow = flow.cut("electron and muon: pT and eta", both(e, mu))

        e = e.take(flow.alive[e["event"]])
        e, mu = (
            x.take(
                (np.hypot(x["production_x"], x["production_y"]) < 100)
                & (abs(x["production_z"]) < 300)
            )
            for x in (e, mu)
        )
        flow = flow.cut("made within r < 10 cm, |z| < 30 cm", both(e, mu))

        # One call for both flavours gathers the particles around them only once.
        leptons = join(e, [mu])
        is_muon = abs(leptons["pdg_id"]) == pdg.MUON
        around = columns.cone(reco, leptons, np.where(is_muon, 0.4, 0.3), "sum_pt", pt_min=0)
        e = e.take(around[~is_muon] < np.where(_abs_eta(e) < 1.44, 0.035, 0.065) * e.pt)
        mu = mu.take(around[is_muon] < 0.15 * mu.pt)
        flow = flow.cut("isolation", both(e, mu))
        flow = flow.cut("trigger", self.trigger_efficiency)

        # At most one pair can be the only leptons reconstructed, so the pairs' chances add.
        i, j = pairs(e, mu)
        chance = _alone(e, efficiencies.ELECTRON, len(reco))[i]
        chance *= _alone(mu, efficiencies.MUON, len(reco))[j]
        flow = flow.step("exactly one of each reconstructed", total(chance))
        chance *= e["charge"][i] * mu["charge"][j] < 0
        flow = flow.step("opposite charges", total(chance))
        chance *= delta_r(e, mu, i, j) > 0.5
        flow = flow.step("delta R > 0.5", total(chance))

        # The efficiencies already vanish beyond the upper cut of 10 cm on either |d0|.
        d0 = np.minimum(abs(e["d0"][i]), abs(mu["d0"][j]))
        return {
            name: flow.step(
                f"{low:g} < smaller |d0| < {high:g} mm", total(chance * (d0 > low) * (d0 <= high))
            )
            for name, low, high in zip(
                _NAMES, _TABLE["d0_low_mm"], _TABLE["d0_high_mm"], strict=True
            )
        }

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "Lepton efficiencies are approximate: they are those of the 8 TeV search, "
            "extrapolated beyond |d0| = 2 cm."
        ]

    def warnings(self, ctau: Mapping[int, float]) -> list[str]:
        low, high = _VALIDATED_CTAU
        if not ctau or any(low <= length <= high for length in ctau.values()):
            return []
        return [f"{self.name} is validated for c tau from 1 mm to 1 m, and used well outside it."]


def _abs_eta(leptons: Table) -> Floats:
    return np.abs(leptons.direction[0])


def _count(leptons: Table, n_events: int) -> Ints:
    return np.bincount(leptons["event"], minlength=n_events)


def _alone(leptons: Table, efficiency: efficiencies.D0Efficiency, n_events: int) -> Floats:
    """Return each lepton's chance to be the only one of its event that is reconstructed."""
    found = efficiency(leptons["d0"])
    none_found = 1 - columns.any_by_event(leptons, found, n_events)
    return found * none_found[leptons["event"]] / (1 - found)
