"""ROOT files from HepMC3's WriterRootTree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import awkward as ak
import numpy as np

from llpsfs._arrays import Floats, Ints, flat
from llpsfs._errors import InputError
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.hepmc_data import LENGTH_UNITS, MOMENTUM_UNITS, EventData, event_data_batches
from llpsfs.io.rootfile import find_branches, iterate_branches

TREE = "hepmc3_tree"

_VECTORS = ("event_pos", "particles.momentum", "vertices.position")
_BRANCHES = (
    *("event_number", "momentum_unit", "length_unit", "weights", "links1", "links2"),
    *(f"particles.{name}" for name in ("pid", "status", "mass", "is_mass_set")),
    *(f"{name}.m_v{axis}" for name in _VECTORS for axis in "1234"),
)
_ATTRIBUTES = ("attribute_name", "attribute_string")


def read_tree(directory: Any, assembler: Assembler) -> Iterator[Batch]:
    """Yield the events of an open file."""
    tree = directory[TREE]
    found = find_branches(tree)
    if missing := [name for name in _BRANCHES if name not in found]:
        raise InputError(f"{assembler.source}: the tree {TREE} has no branch {missing[0]}")
    if not tree.num_entries:
        return
    if "weight_names" in found:
        names = found["weight_names"].array(entry_stop=1)[0].tolist()
    else:
        names = _separate_weight_names(directory)
    wanted = _BRANCHES + (_ATTRIBUTES if found.keys() >= set(_ATTRIBUTES) else ())
    chunks = iterate_branches(tree, {name: found[name] for name in wanted})
    yield from event_data_batches((_event_data(c, names, assembler) for c in chunks), assembler)


def declared_units(directory: Any) -> tuple[str, str] | None:
    """Return the units of momentum and length of the first event."""
    found = find_branches(directory[TREE])
    momentum, length = (found[name].array(entry_stop=1) for name in _BRANCHES[1:3])
    return (MOMENTUM_UNITS[momentum[0]], LENGTH_UNITS[length[0]]) if len(momentum) else None


def _event_data(chunk: Mapping[str, ak.Array], names: list[str], assembler: Assembler) -> EventData:
    def counts(name: str) -> Ints:
        return ak.to_numpy(ak.num(chunk[name]))

    def vectors(name: str) -> Floats:
        return np.array([ak.to_numpy(ak.ravel(chunk[f"{name}.m_v{axis}"])) for axis in "1234"])

    n_weights = counts("weights")
    if (differs := n_weights != n_weights[0]).any():
        raise assembler.error(int(differs.argmax()), "the number of weights changes")
    cross_sections = [""] * len(n_weights)
    if "attribute_name" in chunk:
        stated = chunk["attribute_string"][chunk["attribute_name"] == "GenCrossSection"]
        cross_sections = [text or "" for text in ak.firsts(stated).tolist()]
    return EventData(
        number=ak.to_numpy(chunk["event_number"]),
        momentum_unit=ak.to_numpy(chunk["momentum_unit"]),
        length_unit=ak.to_numpy(chunk["length_unit"]),
        origin=vectors("event_pos"),
        n_particles=counts("particles.pid"),
        pdg_id=flat(chunk["particles.pid"]),
        status=flat(chunk["particles.status"]),
        momentum=vectors("particles.momentum"),
        mass=flat(chunk["particles.mass"]),
        is_mass_set=flat(chunk["particles.is_mass_set"]),
        n_vertices=counts("vertices.position.m_v1"),
        position=vectors("vertices.position"),
        n_links=counts("links1"),
        link_from=flat(chunk["links1"]),
        link_to=flat(chunk["links2"]),
        weights=flat(chunk["weights"]).reshape(len(n_weights), n_weights[0]),
        weight_names=names[: n_weights[0]],
        cross_sections=cross_sections,
    )


def _separate_weight_names(directory: Any) -> list[str]:
    """Read the names from the object that HepMC 3.0 wrote, which uproot cannot decode itself."""
    if "GenRunInfoData" not in directory:
        return []
    chunk, cursor = directory.key("GenRunInfoData").get_uncompressed_chunk_cursor()
    # The object's size, version and checksum, then the size and version of its first member.
    cursor.skip(10 + 6)
    count = int.from_bytes(cursor.bytes(chunk, 4, {}).tobytes(), "big")
    return [cursor.string(chunk, {}) for _ in range(count)]
