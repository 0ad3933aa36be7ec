"""The truth record as an Awkward array, which is how users see a batch."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from llpsfs._arrays import flat, lists, offsets_from_counts, records
from llpsfs._errors import InputError
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch, Particles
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


def to_awkward(batch: Batch) -> ak.Array:
    """Wrap a batch, without copying its particles."""
    particles = records(batch.particles._asdict(), batch.offsets[-1], TRUTH_PARTICLE)
    columns = event_columns(batch) | {"particles": lists(batch.offsets, particles)}
    return ak.Array(records(columns, len(batch)))


def from_awkward(events: ak.Array, assembler: Assembler | None = None) -> Batch:
    """Unwrap events, which may be sliced, masked, virtual or built by hand. None is skipped."""
    assembler = assembler or Assembler("the array of events")
    if "particles" not in events.fields:
        raise InputError(f"{assembler.source}: it has no field 'particles'")
    events = ak.drop_none(ak.materialize(events), axis=0)
    particles = ak.drop_none(ak.fill_none(events["particles"], [], axis=0), axis=1)
    missing = [name for name in _REQUIRED if name not in particles.fields]
    if missing:
        raise InputError(f"{assembler.source}: its particles lack the fields {missing}")
    offsets = offsets_from_counts(ak.to_numpy(ak.num(particles, axis=1)))
    columns = {
        name: flat(particles[name]) for name in Particles._fields if name in particles.fields
    }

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
    )
