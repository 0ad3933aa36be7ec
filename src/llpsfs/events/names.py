"""What people call the new particles."""

from __future__ import annotations

from collections.abc import Sequence

from llpsfs.events import pdg

_SFERMIONS = {
    1: "down squark",
    2: "up squark",
    3: "strange squark",
    4: "charm squark",
    5: "sbottom",
    6: "stop",
    11: "selectron",
    12: "sneutrino",
    13: "smuon",
    14: "sneutrino",
    15: "stau",
    16: "sneutrino",
}
_NAMES = {
    7: "b' quark",
    8: "t' quark",
    17: "heavy lepton",
    18: "heavy neutrino",
    32: "Z'",
    34: "W'",
    35: "heavy scalar",
    36: "pseudoscalar",
    37: "charged Higgs boson",
    42: "leptoquark",
    pdg.GLUINO: "gluino",
    **dict.fromkeys((1000022, 1000023, 1000025, 1000035, 1000045), "neutralino"),
    **dict.fromkeys((1000024, 1000037), "chargino"),
    1000039: "gravitino",
    **{family + code: x for code, x in _SFERMIONS.items() for family in (1_000_000, 2_000_000)},
    **dict.fromkeys((4900111, 4900211), "dark pion"),
    **dict.fromkeys((4900113, 4900213), "dark rho"),
    **dict.fromkeys((9900041, 9900042), "doubly charged Higgs boson"),
    4900022: "dark photon",
    **dict.fromkeys((9900012, 9900014, 9900016), "heavy neutrino"),
}


def name(code: int) -> str:
    """Return a new particle's name, or "particle" and its code if that is a model's own."""
    return _NAMES.get(abs(code), f"particle {code}")


def beams(codes: Sequence[int]) -> str:
    """Name what collides."""
    return "protons" if set(codes) == {pdg.PROTON} else " and ".join(map(pdg.name, codes))


def describe(code: int) -> str:
    """Return a PDG code with its name, if it has one."""
    known = _NAMES.get(abs(code)) or (str(code) if pdg.is_hadron(code) else pdg.name(code))
    return known if known == str(code) else f"{code} ({known})"
