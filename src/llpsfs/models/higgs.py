"""How the Higgs boson is made, with more events where its pT is high, and its decay to a pair."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.events.facts import Facts, Parent, XsecOrigin
from llpsfs.generator.model import Model, Process
from llpsfs.models import decay_tables
from llpsfs.models.building import A14_TUNE

CODE, MASS = 25, 125.0
#: In GeV. Gluon fusion has a recoiling parton in the hard process above this pT, and none below.
TAIL = 150.0
BULK_COMMANDS = ("HiggsSM:gg2H = on",)
TAIL_COMMANDS = (
    *(f"HiggsSM:{name}(l:t) = on" for name in ("gg2Hg", "qg2Hq", "qqbar2Hg")),
    "PhaseSpace:pTHatMin = 100",
    "PhaseSpace:bias2Selection = on",
    "PhaseSpace:bias2SelectionPow = 2",
    "PhaseSpace:bias2SelectionRef = 200",
)
_NOTES = {
    "ggf": "The Higgs boson comes from gluon fusion alone, weighted to an NNLO spectrum in pT.",
    "all": "Gluon fusion is weighted to an NNLO spectrum in pT; the Higgs boson's other modes have "
    "the shapes of leading order.",
}

# In pb at 13 TeV, from the LHC Higgs Working Group (arXiv:1610.07922). ZH includes gluon fusion.
_GLUON_FUSION_PB = 48.58
#: From 3.9% for theory and 3.2% for the PDFs and alpha_s. The other modes add little to it.
GLUON_FUSION_ERROR_PB = 2.45
# Beside each is its share of the events, which is about its share of what has a high pT.
_OTHERS = (
    (("ff2Hff(t:ZZ)", "ff2Hff(t:WW)"), 3.78, 0.25),
    (("ffbar2HW",), 1.3728, 0.07),
    (("ffbar2HZ",), 0.8839, 0.07),
    (("gg2Httbar", "qqbar2Httbar"), 0.5071, 0.04),
)
_BULK_SHARE, _TAIL_SHARE = 0.25, 0.32
# The width over the mass, which makes the boson narrow.
_WIDTH = 1e-4


def has_its_mass(mass: float) -> bool:
    """Say whether a mass in GeV is that of the Higgs boson."""
    return abs(mass - MASS) < 1


def checked_branching(branching: float) -> float:
    """Return the branching fraction to the pair."""
    if checks.positive("branching", branching) > 1:
        raise InputError(f"branching is a fraction of at most 1, not {branching:g}")
    return branching


def xsec_pb(production: str) -> float:
    """Return the cross section of "ggf" or of "all"."""
    return round(sum(x.xsec_pb or 0 for x in modes(production)), 4)


def xsec_origin(production: str) -> XsecOrigin:
    """Say where that cross section comes from."""
    order = "N3LO" if production == "ggf" else "N3LO for gluon fusion, else NNLO or NLO"
    source = "the LHC Higgs Working Group (arXiv:1610.07922)"
    return XsecOrigin(order, source, GLUON_FUSION_ERROR_PB / xsec_pb(production))


def to_pair(model: Model, of_llp: Sequence[str], production: str, mass: float = MASS) -> Model:
    """Give a model the Higgs boson's processes. `of_llp` are the settings of its particle."""
    production = checks.choice("production", production, _NOTES)
    commands = (*A14_TUNE, *of_llp, *decay_commands(mass, model.llp[0]))
    return dataclasses.replace(
        model,
        processes=tuple(
            dataclasses.replace(x, commands=(*commands, *x.commands)) for x in modes(production)
        ),
        notes=(_NOTES[production], *model.notes),
        facts=Facts(parent=Parent("Higgs boson", xsec_pb(production))),
        xsec_origin=xsec_origin(production),
    )


def decay_commands(mass: float, code: int) -> list[str]:
    """Return the settings with which a narrow boson of any mass decays to two particles."""
    return [
        f"{CODE}:m0 = {mass}",
        f"{CODE}:mMin = {0.996 * mass}",
        f"{CODE}:mMax = {1.004 * mass}",
        f"{CODE}:mWidth = {_WIDTH * mass}",
        # The other channels have to stay, as Pythia takes the production rate from them.
        f"{CODE}:onMode = off",
        f"{CODE}:addChannel = 1 1 100 {code} {code}",
    ]


def modes(production: str) -> list[Process]:
    """Return the processes of "ggf" or of "all"."""
    table = decay_tables.data("higgs_pt")
    low, target = table["pt_low_gev"], table["target"]
    found = []
    for commands, share, bins in (
        (BULK_COMMANDS, _BULK_SHARE, low < TAIL),
        (TAIL_COMMANDS, _TAIL_SHARE, low >= TAIL),
    ):
        factors = np.where(bins, target / table["pythia"], 0.0) / target[bins].sum()
        process = Process(commands, xsec_pb=_GLUON_FUSION_PB * target[bins].sum() / target.sum())
        weights = tuple(zip(low.tolist(), factors.tolist(), strict=True))
        found.append(
            dataclasses.replace(process, share=share, pt_weights=weights, weighted_code=CODE)
        )
    for names, xsec_pb, share in _OTHERS if production == "all" else ():
        commands = tuple(f"HiggsSM:{name} = on" for name in names)
        found.append(Process(commands, xsec_pb=xsec_pb, share=share))
    return found
