"""The selection of CMS-EXO-16-022, as section 3 of arXiv:2112.05163 gives it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import awkward as ak
import numpy as np

from llpsfs._arrays import flat, lists, offsets_from_counts, owners
from llpsfs._errors import InputError, check_positive
from llpsfs._tables import load_table
from llpsfs.analyses.cms_exo_16_022 import efficiencies
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.search import Combination, Region, Search
from llpsfs.detector.description import Detector
from llpsfs.detector.reconstruction import Reconstruction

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
    detector = Detector(magnetic_field=3.8)
    regions = _REGIONS
    combinations = _COMBINATIONS

    #: From the recasting instructions of the 8 TeV search.
    trigger_efficiency: float = 0.95

    def __post_init__(self) -> None:
        if check_positive("trigger_efficiency", self.trigger_efficiency) > 1:
            raise InputError(f"trigger_efficiency must be at most 1, not {self.trigger_efficiency}")

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        e, mu = reco.above("electrons", 42), reco.above("muons", 40)
        e_eta = abs(e.eta)
        e = e[(e_eta < 1.44) | ((e_eta > 1.56) & (e_eta < 2.4))]
        mu = mu[abs(mu.eta) < 2.4]
        flow = flow.cut("electron and muon: pT and eta", _both(e, mu))
        reco, e, mu, flow = reco[flow.alive], e[flow.alive], mu[flow.alive], flow.survivors()

        e, mu = (x[(x.production_r < 100) & (abs(x.production_z) < 300)] for x in (e, mu))
        flow = flow.cut("made within r < 10 cm, |z| < 30 cm", _both(e, mu))

        e = e[reco.cone(e, 0.3).sum_pt < ak.where(abs(e.eta) < 1.44, 0.035, 0.065) * e.pt]
        mu = mu[reco.cone(mu, 0.4).sum_pt < 0.15 * mu.pt]
        flow = flow.cut("isolation", _both(e, mu))
        flow = flow.cut("trigger", self.trigger_efficiency)

        # At most one pair can be the only leptons reconstructed, so the pairs' chances add.
        e_index, mu_index = ak.unzip(ak.argcartesian([e, mu]))
        chance = _alone(e, efficiencies.ELECTRON)[e_index] * _alone(mu, efficiencies.MUON)[mu_index]
        chance = chance * self.trigger_efficiency
        e, mu = e[e_index], mu[mu_index]
        flow = flow.step("exactly one of each reconstructed", ak.sum(chance, axis=1))
        chance = chance * (e.charge * mu.charge < 0)
        flow = flow.step("opposite charges", ak.sum(chance, axis=1))
        chance = chance * (e.deltaR(mu) > 0.5)
        flow = flow.step("delta R > 0.5", ak.sum(chance, axis=1))

        # The efficiencies already vanish beyond the upper cut of 10 cm on either |d0|.
        d0 = np.minimum(abs(e.d0), abs(mu.d0))
        return {
            name: flow.step(
                f"{low:g} < smaller |d0| < {high:g} mm",
                ak.sum(chance * ((d0 > low) & (d0 <= high)), axis=1),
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
        return [f"{self.name} was validated for c tau from 1 mm to 1 m, far from this sample's."]


def _both(electrons: ak.Array, muons: ak.Array) -> ak.Array:
    return (ak.num(electrons) > 0) & (ak.num(muons) > 0)


def _alone(leptons: ak.Array, efficiency: efficiencies.D0Efficiency) -> ak.Array:
    """Return each lepton's chance to be the only one of its event that is reconstructed."""
    offsets = offsets_from_counts(ak.to_numpy(ak.num(leptons)))
    event, found = owners(offsets), efficiency(flat(leptons.d0))
    none_found = np.ones(len(leptons))
    np.multiply.at(none_found, event, 1 - found)
    return ak.Array(lists(offsets, found * none_found[event] / (1 - found)))
