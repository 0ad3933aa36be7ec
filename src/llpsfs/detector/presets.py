"""Rough models of ATLAS and CMS for prompt objects.

Fields, field volumes, efficiencies, resolutions and tagging rates are those of Delphes 3
(arXiv:1307.6346), cards/delphes_card_ATLAS.tcl and cards/delphes_card_CMS.tcl at commit 15772b7 of
github.com/delphes/delphes. Papers named beside a response are the origins that they give.

Our own choices are approximations: a lepton's efficiency is the product of Delphes' tracking and
identification steps, a jet is smeared as one deposit in the hadronic calorimeter, electrons as
deposits in the electromagnetic one, and tags end with the tracker at |η| = 2.5. Jets are anti-kT
with R = 0.4, as in the LHC's second run. No response depends on displacement.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from llpsfs.detector.jet_settings import JetDefinition
from llpsfs.detector.rules import Efficiency, Rule, Smearing, Tagger

_JETS = JetDefinition("antikt", radius=0.4, pt_min=20.0)
_BARREL = "abs_eta <= 1.5"
_ENDCAP = "1.5 < abs_eta <= 2.5"
_TRACKER = "abs_eta <= 2.5"


def atlas() -> dict[str, Any]:
    """Return the settings of the ATLAS-like detector."""
    electromagnetic = {  # physics/0608012
        "abs_eta <= 3.2": _calorimeter(stochastic=0.101, constant=0.0017),
        "3.2 < abs_eta <= 4.9": _calorimeter(stochastic=0.285, constant=0.035),
    }
    hadronic = {  # hep-ex/0004009
        "abs_eta <= 1.7": _calorimeter(stochastic=0.5205, constant=0.0302, noise=1.59),
        "1.7 < abs_eta <= 3.2": _calorimeter(stochastic=0.706, constant=0.05),
        "3.2 < abs_eta <= 4.9": _calorimeter(stochastic=1.0, constant=0.0942),
    }
    return {
        "name": "ATLAS-like",
        "magnetic_field": 2.0,
        "tracker_radius": 1150.0,
        "half_length": 3510.0,
        "outer_radius": 12_500.0,  # 25 m high and 44 m long: JINST 3 (2008) S08003
        "outer_half_length": 22_000.0,
        "jets": _JETS,
        "rules": [
            *_common_rules(electromagnetic, hadronic, calorimeter_eta=4.9),
            Efficiency("muon", _above_10_gev({_BARREL: "0.99 * 0.95", _ENDCAP: "0.98 * 0.85"})),
            # ATL-PHYS-PUB-2015-022
            Tagger("b", "b", {_TRACKER: "24 * tanh(0.003 * pt) / (1 + 0.086 * pt)"}),
            Tagger("c", "b", {_TRACKER: "0.2 * tanh(0.02 * pt) / (1 + 0.0034 * pt)"}),
            Tagger("jet", "b", {_TRACKER: "0.002 + 7.3e-6 * pt"}),
            # ATL-PHYS-PUB-2015-045. Delphes counts tracks in a narrow cone, where few jets have
            # just one, so every jet gets the rate for several.
            Tagger("tau", "tau", {_TRACKER: "0.7 * (n_tracks <= 1) + 0.6 * (n_tracks > 1)"}),
            Tagger("jet", "tau", {_TRACKER: 0.01}),
        ],
    }


def cms() -> dict[str, Any]:
    """Return the settings of the CMS-like detector."""
    crystals = _calorimeter(stochastic=0.11, constant=0.008, noise=0.4)  # arXiv:1502.02701
    electromagnetic = {  # the dependence on η: arXiv:1306.2016
        _BARREL: f"(1 + 0.64 * eta^2) * {crystals}",
        _ENDCAP: f"(2.16 + 5.6 * (abs_eta - 2)^2) * {crystals}",
        "2.5 < abs_eta <= 5": _calorimeter(stochastic=2.08, constant=0.107),
    }
    hadronic = {
        "abs_eta <= 3": _calorimeter(stochastic=1.5, constant=0.05),
        "3 < abs_eta <= 5": _calorimeter(stochastic=2.7, constant=0.13),
    }
    tev_loss = "min(1, exp(0.5 - pt / 2000))"
    muons = {
        _BARREL: f"0.99 * 0.95 * {tev_loss}",
        "1.5 < abs_eta <= 2.4": f"0.98 * 0.95 * {tev_loss}",
    }
    return {
        "name": "CMS-like",
        "magnetic_field": 3.8,
        "tracker_radius": 1290.0,
        "half_length": 3000.0,
        "outer_radius": 7_300.0,  # 14.6 m across and 21.6 m long: JINST 3 (2008) S08004
        "outer_half_length": 10_800.0,
        "jets": _JETS,
        "rules": [
            *_common_rules(electromagnetic, hadronic, calorimeter_eta=5.0),
            Efficiency("muon", _above_10_gev(muons)),
            # arXiv:1211.4462
            Tagger("b", "b", {_TRACKER: "21.25 * tanh(0.0025 * pt) / (1 + 0.063 * pt)"}),
            Tagger("c", "b", {_TRACKER: "0.25 * tanh(0.018 * pt) / (1 + 0.0013 * pt)"}),
            Tagger("jet", "b", {_TRACKER: "0.01 + 3.8e-5 * pt"}),
            Tagger("tau", "tau", {_TRACKER: 0.6}),
            Tagger("jet", "tau", {_TRACKER: 0.01}),
        ],
    }


def _common_rules(
    electromagnetic: Mapping[str, str], hadronic: Mapping[str, str], calorimeter_eta: float
) -> list[Rule]:
    """Return the rules that differ between the experiments only through their calorimeters."""
    electrons = {
        f"{_BARREL} and pt <= 100": "0.95 * 0.95",
        f"{_BARREL} and pt > 100": "0.99 * 0.95",
        f"{_ENDCAP} and pt <= 100": "0.83 * 0.85",
        f"{_ENDCAP} and pt > 100": "0.90 * 0.85",
    }
    tracks = {
        f"{_BARREL} and 0.1 < pt <= 1": 0.70,
        f"{_BARREL} and pt > 1": 0.95,
        f"{_ENDCAP} and 0.1 < pt <= 1": 0.60,
        f"{_ENDCAP} and pt > 1": 0.85,
    }
    in_calorimeter = {f"abs_eta <= {calorimeter_eta:g}": 1}
    return [
        Efficiency("electron", _above_10_gev(electrons)),
        Efficiency("photon", _above_10_gev({_BARREL: "0.95", _ENDCAP: "0.85"})),
        Efficiency("track", tracks),
        *(Efficiency(target, in_calorimeter) for target in ("jet", "tau")),
        *(Smearing(target, "E", electromagnetic) for target in ("electron", "photon")),
        *(Smearing(target, "E", hadronic) for target in ("jet", "tau")),
        Smearing("muon", "pt", _tracker((0.01, 1e-4), (0.015, 1.5e-4), (0.025, 3.5e-4))),
        # arXiv:1405.6569
        Smearing("track", "pt", _tracker((0.06, 1.3e-3), (0.1, 1.7e-3), (0.25, 3.1e-3))),
    ]


def _above_10_gev(pieces: Mapping[str, str]) -> dict[str, str]:
    return {f"pt > 10 and {domain}": formula for domain, formula in pieces.items()}


def _calorimeter(*, stochastic: float, constant: float, noise: float = 0.0) -> str:
    """Return the absolute width of an energy, in GeV."""
    noise_term = f" + {noise:g}^2" if noise else ""
    return f"sqrt({stochastic:g}^2 * E + ({constant:g} * E)^2{noise_term})"


def _tracker(*terms: tuple[float, float]) -> dict[str, str]:
    """Return the absolute width of pT, from the relative one's two terms in each range of η."""
    ranges = ("abs_eta <= 0.5", "0.5 < abs_eta <= 1.5", _ENDCAP)
    return {
        domain: f"pt * hypot({scattering:g}, {curvature:g} * pt)"
        for domain, (scattering, curvature) in zip(ranges, terms, strict=True)
    }
