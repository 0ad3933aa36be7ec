"""Measures Pythia's Higgs pT in gluon fusion, which the scalar model's weights undo.

It rewrites the column "pythia" of the model's table, in about five minutes.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from llpsfs._files import read_text, write_text
from llpsfs._tables import read_table
from llpsfs.generator.model import Process
from llpsfs.generator.pythia import last_pt
from llpsfs.generator.pythia_setup import started
from llpsfs.models import higgs, scalar

TABLE = Path(higgs.__file__).parent / "data" / "higgs_pt.csv"
EVENTS, STEP = 30_000, 1000
# What follows does not move the Higgs boson.
EARLY_END = ("HadronLevel:all = off", "PartonLevel:FSRinResonances = off", "Check:event = off")


def spectrum(process: Process, edges: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Return the weight in each bin, for each event that falls into a bin that is kept."""
    sums, n_kept = np.zeros(len(edges)), 0
    with started(process, "scalar", seed=1, last=EARLY_END) as (pythia, _):
        for _ in range(EVENTS // STEP):
            events = pythia("generate", STEP)
            bins = np.searchsorted(edges, last_pt(events, higgs.CODE), "right") - 1
            sums += np.bincount(bins, np.asarray(events["info", "weights"][:, 0]), len(edges))
            n_kept += is_kept[bins].sum()
    return sums * is_kept / n_kept


if __name__ == "__main__":
    table = read_table(TABLE)
    edges, (bulk, tail) = table["pt_low_gev"], scalar.build(15, 10).processes
    found = spectrum(bulk, edges, edges < higgs.TAIL) + spectrum(tail, edges, edges >= higgs.TAIL)
    head = [line for line in read_text(TABLE).splitlines() if not line[0].isdigit()]
    rows = (f"{a:g},{b:.5g},{c:.4g}" for a, b, c in zip(edges, table["target"], found, strict=True))
    write_text(TABLE, "\n".join([*head, *rows, ""]), overwrite=True)
