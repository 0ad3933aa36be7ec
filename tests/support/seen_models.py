"""Made-up models, among which every built-in search has a signal that it covers."""

from support.signals import (
    ELECTRON,
    GRAVITINO,
    MUON,
    NEUTRINO,
    PHOTON,
    State,
    lsp,
    scalar,
    slepton,
    spray,
    wino,
)


def far(mass):
    """A neutralino that decays to jets, nearly always beyond the cavern."""
    return State(1000022, mass, 0, 1e9, (spray(mass / 3),) * 2)


DIMUON = State(1000023, 400, 0, 25, (State(23, 250, into=(MUON, MUON.anti)), far(50)))
MULTIJET = State(
    1000023, 1400, 0, 30, (spray(500, generations=4), State(24, 700, into=(spray(120), far(100))))
)
STAU = State(1000015, 700, -1, 40_000, (ELECTRON, lsp(20)))
HEAVY_LEPTON = State(9900012, 12, 0, 10, (State(23, 8, into=(MUON, ELECTRON.anti)), NEUTRINO))
NEAR = State(1000023, 1400, 0, 5, (spray(200),) * 2)
BINO = State(1000022, 400, 0, 1000, (PHOTON, GRAVITINO))
TO_BINO = State(1000023, 900, into=(BINO, spray(80)))
MODELS = {
    "near jets": (NEAR, NEAR, {"count": 60}),
    "photons": (TO_BINO, TO_BINO, {"count": 60}),
    "heavy lepton": (HEAVY_LEPTON, MUON.anti, {"mass": 80.4, "recoil": 15, "count": 60}),
    "leptons": (slepton(ELECTRON, ctau=8), slepton(MUON, ctau=8).anti, {}),
    "dimuons": (DIMUON, DIMUON, {}),
    "multijets": (MULTIJET, MULTIJET, {"recoil": 500}),
    "winos": (wino(lightest=far(349.8)), far(349.8), {"count": 400}),
    "staus": (STAU, STAU.anti, {}),
    "heavy scalars": (scalar(200, 2500), scalar(200, 2500), {"mass": 1000, "recoil": 30}),
    "light scalars": (scalar(30, 2000), scalar(30, 2000), {"mass": 125, "count": 400}),
}
