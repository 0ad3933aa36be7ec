"""Carrying a model's tabulated cross sections from 13 TeV to another collision energy."""

from __future__ import annotations

import dataclasses
import functools

from llpsfs.generator.commands import Command
from llpsfs.generator.model import Model, Process
from llpsfs.generator.production import HARD_ONLY
from llpsfs.generator.pythia_setup import ENERGY, started

# Enough for 1% on a ratio.
_EVENTS = 4000
_OF_COLLISIONS = ("beams:ecm", "beams:ea", "beams:eb", "beams:frametype", "beams:pza", "beams:pzb")


def carried(model: Model) -> Model:
    """Scale each tabulated cross section by Pythia's own ratio between the two energies."""
    if not (tabulated := [x for x in model.processes if x.xsec_pb and _at_13_tev(x) != x]):
        return model
    if abs((energy := _survey(tabulated[0], model.description)[1]) - ENERGY) < 1:
        return model

    def scaled(process: Process) -> Process:
        if not process.xsec_pb:
            return process
        here, there = (_survey(x, model.description)[0] for x in (process, _at_13_tev(process)))
        return dataclasses.replace(process, xsec_pb=float(process.xsec_pb * here / there))

    processes = tuple(map(scaled, model.processes))
    new, old = (sum(x.xsec_pb or 0 for x in each) for each in (processes, model.processes))
    parent = model.facts.parent
    note = (
        f"The cross section at {energy / 1000:g} TeV is approximate: it is the tabulated one at 13 "
        "TeV, times Pythia's leading-order ratio between the two energies."
    )
    return dataclasses.replace(
        model,
        processes=processes,
        notes=(*model.notes, note),
        xsec_origin=model.xsec_origin._replace(
            order=f"{model.xsec_origin.order} at 13 TeV, times a leading-order ratio"
        ),
        facts=dataclasses.replace(
            model.facts, parent=parent and parent._replace(xsec_pb=parent.xsec_pb * new / old)
        ),
    )


def _at_13_tev(process: Process) -> Process:
    kept = tuple(x for x in process.commands if Command.of(x).name not in _OF_COLLISIONS)
    return dataclasses.replace(process, commands=kept)


@functools.lru_cache(maxsize=256)
def _survey(process: Process, source: str) -> tuple[float, float]:
    """Return Pythia's cross section in pb, and the collision energy in GeV."""
    with started(process, source, seed=1, last=HARD_ONLY) as (pythia, _):
        pythia("final_states", _EVENTS)
        facts = pythia("facts")
    return facts["xsec_pb"], facts["energy"]
