"""Jet clustering, and the jets' true flavours.

The usual anti-kT jets have a kernel of their own. All others come from FastJet (Cacciari, Salam
and Soyez, arXiv:1111.6097).
"""

from __future__ import annotations

import functools
from typing import Any

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, Floats, Ints, flat, frozen, lists, records
from llpsfs._jit import kernel
from llpsfs._quiet import captured_output
from llpsfs.detector.jet_settings import FlavourMatching, JetDefinition
from llpsfs.events import pdg
from llpsfs.events.kinematics import MIN_PT, MOMENTUM
from llpsfs.reco import antikt
from llpsfs.reco.lists import rows_of, sum_by
from llpsfs.reco.table import Table, reshaped

_EXPONENTS = {"antikt": -1.0, "cambridge": 0.0, "kt": 1.0}
# FastJet keeps 400 bytes for each particle until its sequence is dropped.
_PARTICLES_PER_SEQUENCE = 20_000


def cluster(inputs: Table, definition: JetDefinition, pt_min: float, originals: Ints) -> Table:
    """Return the jets above `pt_min`, hardest first, with their constituents' charges.

    `originals` says what each event is a copy of. Copies with the same inputs are clustered once.
    """
    events = np.arange(len(originals))
    if np.diff(originals).all():
        return _cluster(inputs, definition, pt_min)
    twin = events.copy()
    px, py, pz, energy = (frozen(inputs[name], np.float64) for name in MOMENTUM)
    _find_twins(inputs.offsets, frozen(originals, np.int64), (px, py, pz, energy), twin)
    jets = _cluster(inputs[(twin == events).take(inputs["event"])], definition, pt_min)
    event, rows = rows_of(jets["event"], twin)
    return reshaped(jets._rows(rows), jets.fields, events=(event, len(events)))


def _cluster(inputs: Table, definition: JetDefinition, pt_min: float) -> Table:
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
    offsets = inputs.offsets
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


@kernel
def _find_twins(
    offsets: Ints, originals: Ints, momenta: tuple[Floats, Floats, Floats, Floats], twin: Ints
) -> None:
    """Point each event at an earlier copy that has the very same momenta, if there is one."""
    for event in range(len(twin)):
        start, stop = offsets[event], offsets[event + 1]
        for other in range(event - 1, -1, -1):
            if originals[other] != originals[event]:
                break
            if twin[other] != other or offsets[other + 1] - offsets[other] != stop - start:
                continue
            is_same, back = True, start - offsets[other]
            for column in momenta:
                for i in range(start, stop if is_same else start):
                    is_same &= column[np.uint64(i)] == column[np.uint64(i - back)]
            if is_same:
                twin[event] = other
                break
