"""The truth record as an Awkward array, which is how users see a batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, Ints, flat, lists, offsets_from_counts, owners, records
from llpsfs._errors import InputError
from llpsfs.events.assemble import Assembler, first_broken_link, positions
from llpsfs.events.batch import NO_MOTHER, Batch, Particles
from llpsfs.events.behaviors import TRUTH_PARTICLE

_REQUIRED = ("px", "py", "pz", "E", "pdg_id", "status")


def event_columns(batch: Batch) -> dict[str, Any]:
    """Return the fields that belong to each event as a whole."""
    named = dict(zip(batch.weight_names, np.ascontiguousarray(batch.weights.T), strict=True))
    return {
        "key": batch.key,
        "number": batch.number,
        "weight": batch.weight,
        "weights": records(named, len(batch)),
        "xsec_pb": batch.xsec_pb,
    }


def particle_lists(offsets: Ints, columns: Mapping[str, Array]) -> Any:
    """Return the layout of each event's particles, which know their position in it."""
    columns = {**columns, "truth_index": positions(offsets)}
    return lists(offsets, records(columns, offsets[-1], TRUTH_PARTICLE))


def to_awkward(batch: Batch) -> ak.Array:
    """Wrap a batch, without copying its particles."""
    particles = particle_lists(batch.offsets, batch.particles._asdict())
    columns = event_columns(batch) | {"particles": particles}
    return ak.Array(records(columns, len(batch)))


def from_awkward(events: ak.Array, assembler: Assembler | None = None) -> Batch:
    """Unwrap events, which may be sliced, masked, virtual or built by hand. None is skipped."""
    assembler = assembler or Assembler("the array of events")
    if "particles" not in events.fields:
        raise InputError(f"{assembler.source}: it has no field 'particles'")
    if "rotation" in events["particles"].fields:
        raise InputError(f"{assembler.source}: it is already reconstructed; give the truth events")
    events = ak.drop_none(ak.materialize(events), axis=0)
    particles = ak.drop_none(ak.fill_none(events["particles"], [], axis=0), axis=1)
    missing = [name for name in _REQUIRED if name not in particles.fields]
    if missing:
        raise InputError(f"{assembler.source}: its particles lack the fields {missing}")
    offsets = offsets_from_counts(ak.to_numpy(ak.num(particles, axis=1)))
    columns = {
        name: flat(particles[name]) for name in Particles._fields if name in particles.fields
    }

    if "truth_index" in particles.fields:
        columns |= _relinked(offsets, flat(particles["truth_index"]), columns)

    def optional(name: str) -> Any:
        return ak.to_numpy(events[name], allow_missing=False) if name in events.fields else None

    names = events["weights"].fields if "weights" in events.fields else []
    weights = np.array([ak.to_numpy(events["weights"][name]) for name in names], np.float64)
    return assembler.batch(
        offsets,
        columns,
        number=optional("number"),
        weights=weights.T if names else None,
        weight_names=names,
        weight=optional("weight"),
        xsec_pb=optional("xsec_pb") if "xsec_pb" in events.fields else 0.0,
        key=optional("key"),
        has_order="number" in events.fields,
    )


def _relinked(offsets: Ints, before: Ints, columns: Mapping[str, Array]) -> dict[str, Ints]:
    """Mend the links of particles that were filtered or reordered; a lost mother becomes none."""
    now = positions(offsets)
    links = {name: columns[name] for name in ("mother", "second_mother") if name in columns}
    if np.array_equal(before, now) and all(
        first_broken_link(offsets, x) < 0 for x in links.values()
    ):
        return links
    event = owners(offsets) << 32
    order = np.argsort(event + before, kind="stable")
    known = (event + before)[order]
    for name, mother in links.items():
        wanted = event + mother
        place = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        links[name] = np.where(known[place] == wanted, now[order[place]], NO_MOTHER)
    return links
