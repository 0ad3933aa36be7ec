"""How the 125 GeV Higgs boson is made, with more events where its pT is high."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np

from llpsfs._tables import read_table
from llpsfs.generator.model import Process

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
NOTES = {
    "ggf": "The Higgs boson comes from gluon fusion alone, weighted to an NNLO spectrum in pT.",
    "all": "Gluon fusion is weighted to an NNLO spectrum in pT; the Higgs boson's other modes have "
    "the shapes of leading order.",
}

# In pb at 13 TeV, from the LHC Higgs Working Group (arXiv:1610.07922). ZH includes gluon fusion.
_GLUON_FUSION_PB = 48.58
# Beside each is its share of the events, which is about its share of what has a high pT.
_OTHERS = (
    (("ff2Hff(t:ZZ)", "ff2Hff(t:WW)"), 3.78, 0.25),
    (("ffbar2HW",), 1.3728, 0.07),
    (("ffbar2HZ",), 0.8839, 0.07),
    (("gg2Httbar", "qqbar2Httbar"), 0.5071, 0.04),
)
_BULK_SHARE, _TAIL_SHARE = 0.25, 0.32


def modes(production: str) -> list[Process]:
    """Return the processes of "ggf" or of "all"."""
    table = read_table(Path(__file__).parent / "data" / "higgs_pt.csv")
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
