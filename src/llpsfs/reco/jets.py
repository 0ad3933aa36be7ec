"""Jet clustering, and the jets' true flavours.

The usual anti-kT jets have a kernel of their own. All others come from FastJet (Cacciari, Salam
and Soyez, arXiv:1111.6097).
"""

from __future__ import annotations

import functools
from typing import Any

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, Ints, flat, lists, records
from llpsfs._quiet import captured_output
from llpsfs.detector.jet_settings import FlavourMatching, JetDefinition
from llpsfs.events import pdg
from llpsfs.events.kinematics import MIN_PT, MOMENTUM
from llpsfs.reco import antikt, jet_memory
from llpsfs.reco.lists import sum_by
from llpsfs.reco.table import Table

_EXPONENTS = {"antikt": -1.0, "cambridge": 0.0, "kt": 1.0}
# FastJet keeps 400 bytes for each particle until its sequence is dropped.
_PARTICLES_PER_SEQUENCE = 20_000


def cluster(inputs: Table, definition: JetDefinition, pt_min: float) -> Table:
    """Return the jets above `pt_min`, hardest first, with their constituents' charges."""
    offsets = inputs.offsets
    labels = label_jets(inputs, definition, pt_min)
    members = np.flatnonzero(labels != antikt.NO_JET)
    representative = offsets[inputs["event"][members]] + labels[members]
    representatives = members[representative == members]
    n_jets = len(representatives)
    jet_at = np.empty(len(inputs), np.int64)
    jet_at[representatives] = np.arange(n_jets)
    jet_of_member = jet_at[representative]

    def total(values: Array) -> Array:
        return sum_by(jet_of_member, values[members], n_jets)

    jets = Table(
        {name: total(inputs[name]) for name in MOMENTUM}
        | {
            "event": inputs["event"][representatives],
            "charge": lambda: total(inputs["charge"]).astype(np.float32),
            "n_tracks": lambda: total(inputs["charge"] != 0).astype(np.int32),
            "truth_index": np.full(n_jets, -1, np.int32),
        },
        len(offsets) - 1,
    )
    jets = jets[jets.pt > MIN_PT].sorted()
    rank = np.arange(len(jets)) - jets.offsets[jets["event"]]
    # Negative, so that a jet taken for a lepton shares no random number with a particle.
    return jets.assign(serial=-1 - rank)


def label_jets(inputs: Table, definition: JetDefinition, pt_min: float) -> Ints:
    """Label the particles as `antikt.label_jets` does, for any definition."""
    label = functools.partial(_label_jets, definition=definition, pt_min=pt_min)
    return jet_memory.recall((definition, pt_min), inputs, inputs.offsets, label)


def _label_jets(inputs: Table, offsets: Ints, definition: JetDefinition, pt_min: float) -> Ints:
    is_antikt = (definition.algorithm, definition.collision) == ("antikt", "pp")
    if is_antikt and definition.radius <= antikt.MAX_RADIUS:
        return antikt.label_jets(inputs, offsets, definition.radius, pt_min)
    particles = records({name: inputs[name] for name in MOMENTUM}, len(inputs))
    labels = np.full(len(inputs), antikt.NO_JET)
    filled = np.flatnonzero(np.diff(offsets))
    group = offsets[filled] // _PARTICLES_PER_SEQUENCE
    for events in np.split(filled, np.flatnonzero(np.diff(group)) + 1) if len(filled) else []:
        start, stop = offsets[events[0]], offsets[events[-1] + 1]
        local = np.r_[offsets[events], stop] - start
        jets_per_event, sizes, members = _constituents(
            lists(local, particles[start:stop]), definition, pt_min
        )
        event_start = np.repeat(np.repeat(offsets[events], jets_per_event), sizes)
        labels[event_start + members] = np.repeat(members[np.cumsum(sizes) - sizes], sizes)
    return labels


def _constituents(
    layout: Any, definition: JetDefinition, pt_min: float
) -> tuple[Array, Array, Array]:
    """Return the jets per event, the particles per jet, and their positions in the event."""
    fastjet = _fastjet()
    exponent = _EXPONENTS.get(definition.algorithm, definition.p)
    if definition.collision == "ee":
        algorithm = fastjet.JetDefinition(fastjet.ee_genkt_algorithm, definition.radius, exponent)
    elif definition.algorithm == "genkt":
        algorithm = fastjet.JetDefinition(fastjet.genkt_algorithm, definition.radius, exponent)
    else:
        algorithm = fastjet.JetDefinition(
            getattr(fastjet, f"{definition.algorithm}_algorithm"), definition.radius
        )
    members = fastjet.ClusterSequence(ak.Array(layout), algorithm).constituent_index(pt_min)
    jets = ak.flatten(members, axis=1)
    return ak.to_numpy(ak.num(members, axis=1)), ak.to_numpy(ak.num(jets, axis=1)), flat(jets)


@functools.cache
def _fastjet() -> Any:
    """Import FastJet, and get its banner over with, which would spoil JSON on standard output."""
    import fastjet

    one_particle = ak.Array([[dict.fromkeys(MOMENTUM, 1.0)]])
    with captured_output():
        fastjet.ClusterSequence(one_particle, fastjet.JetDefinition(fastjet.antikt_algorithm, 1.0))
    return fastjet


def flavours(
    jets: Table,
    quarks: Table,
    b_matching: FlavourMatching,
    c_matching: FlavourMatching,
) -> Array:
    """Return 5 for each jet that a b quark marks, else 4 if a c quark does, else 0."""
    flavour = np.zeros(len(jets), np.int32)
    numbered = jets.assign(row=np.arange(len(jets)))
    for code, matching in ((pdg.CHARM, c_matching), (pdg.BOTTOM, b_matching)):
        marked = quarks[np.abs(quarks.pdg_id) == code].near(numbered, matching.delta_r)
        flavour[(marked.leading(-marked.delta_r) if matching.exclusive else marked).row] = code
    return flavour
