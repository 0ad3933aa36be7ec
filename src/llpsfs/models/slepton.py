"""Long-lived sleptons, the benchmark of ATLAS-SUSY-2018-14 (arXiv:2011.07812)."""

from __future__ import annotations

from llpsfs import _checks as checks
from llpsfs.events import names, pdg
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.generator.susy import DECOUPLED_MASS, GRAVITINO, GRAVITINO_MASS, NEUTRALINO, TAN_BETA
from llpsfs.models.building import A14_TUNE, lifetime, slha_spectrum
from llpsfs.models.cross_sections import cross_section, origin_of

_LEPTONS = {"e": pdg.ELECTRON, "mu": pdg.MUON, "tau": pdg.TAU}
_OFFSETS = {"left": 1_000_000, "right": 2_000_000}
_HELICITIES = {"left": -1, "right": 1}
_HANDS = {"both": ("left", "right"), "right": ("right",)}


def build(mass: float, ctau: float, *, flavour: str = "e", chirality: str = "both") -> Model:
    """Pairs of unmixed sleptons of one flavour, which decay to their lepton and a gravitino."""
    flavour = checks.choice("flavour", flavour, _LEPTONS)
    chirality = checks.choice("chirality", chirality, _HANDS)
    lepton = _LEPTONS[flavour]
    codes = {hand: _OFFSETS[hand] + lepton for hand in _HANDS[chirality]}
    width = HBAR_C / ctau
    spectrum = slha_spectrum(
        dict.fromkeys(codes.values(), mass)
        | {GRAVITINO: GRAVITINO_MASS, NEUTRALINO: DECOUPLED_MASS},
        {"STAUMIX": [[1, 0], [0, 1]]},
        dict.fromkeys(codes.values(), (width, [(1.0, (GRAVITINO, lepton))])),
    )
    processes = []
    for hand, code in codes.items():
        # Pythia's own value is less than half of the true one, so it cannot stand in.
        xsec_pb = cross_section(f"slepton_{hand}", mass).xsec_pb
        commands: tuple[str, ...] = (
            *A14_TUNE,
            "SUSY:qqbar2sleptonantislepton = on",
            f"SUSY:idA = {code}",
            f"SUSY:idB = {code}",
        )
        if lepton == pdg.TAU:
            # Pythia knows no stau as a mother, and would leave its tau unpolarised.
            commands += (
                "TauDecays:mode = 2",
                f"TauDecays:tauMother = {code}",
                f"TauDecays:tauPolarization = {_HELICITIES[hand]}",
            )
        processes.append(Process(commands, spectrum + TAN_BETA, xsec_pb))
    name, hands = names.name(codes["right"]), " and ".join(codes)
    return Model(
        f"slepton ({flavour}, {chirality}), {mass:g} GeV, {lifetime(ctau)}",
        tuple(processes),
        llp=tuple(codes.values()),
        xsec_origin=origin_of("slepton" if len(codes) > 1 else f"slepton_{chirality}", mass),
        title=f"{name.capitalize()} pairs ({hands}), each to its lepton and a gravitino",
    )
