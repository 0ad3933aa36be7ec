"""Events in the Awkward layout that Pythia's `nextBatch` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, Floats, flat, offsets_from_counts
from llpsfs.events import pdg
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import BEAM, FINAL, NEVER, NO_MOTHER, Batch
from llpsfs.events.species import Species

_DECAYED = 2
_PYTHIA_BEAM = 12
_PYTHIA_DECAY_PRODUCTS = (91, 94)


def is_pythia_array(events: ak.Array) -> bool:
    """Say whether an array came from `Pythia.nextBatch`."""
    return "prt" in events.fields


def from_pythia(
    events: ak.Array,
    assembler: Assembler,
    *,
    weights: Floats | None = None,
    weight_names: Sequence[str] = ("Weight",),
    charges: Mapping[int, float] | None = None,
) -> Batch:
    """Convert Pythia's records, whose entry 0 stands for the whole event and is dropped."""
    events = ak.drop_none(events, axis=0)
    entries = events["prt"][:, 1:]
    counts = ak.to_numpy(ak.num(entries))
    offsets = offsets_from_counts(counts)
    entries = ak.flatten(entries)

    def column(*path: str) -> Array:
        return ak.to_numpy(ak.fill_none(entries[path], 0), allow_missing=False)

    codes, status = column("id"), np.abs(column("status"))
    is_final = column("status") > 0
    first, second = column("mother1"), column("mother2")
    has_daughter = column("daughter1") > 0
    daughter = column("daughter1") - 1 + np.repeat(offsets[:-1], counts)
    daughter = np.where(has_daughter, daughter, np.arange(len(codes)))
    low, high = _PYTHIA_DECAY_PRODUCTS
    decayed = (status[daughter] >= low) & (status[daughter] <= high) & (codes[daughter] != codes)
    species = Species.of(codes)
    decayed &= species.map(lambda code: pdg.is_hadron(code) or abs(code) in (pdg.MUON, pdg.TAU))
    columns = {
        "generated_mass": column("m"),
        "pdg_id": codes,
        "status": np.select(
            [is_final, status == _PYTHIA_BEAM, decayed], [FINAL, BEAM, _DECAYED], status
        ),
        "mother": first - 1,
        "second_mother": np.where(second == first, NO_MOTHER, second - 1),
    }
    for component, momentum, axis in zip(
        ("px", "py", "pz", "e"), ("px", "py", "pz", "E"), "xyzt", strict=True
    ):
        columns[momentum] = column("p", component)
        columns[f"production_{axis}"] = production = column("vProd", component)
        columns[f"decay_{axis}"] = np.where(is_final, NEVER, production[daughter])
    if weights is None:
        weights = flat(events["info", "weights"]).reshape(len(counts), -1 if len(counts) else 0)
    return assembler.batch(
        offsets,
        columns,
        weights=weights,
        weight_names=weight_names,
        charges=charges,
    )
