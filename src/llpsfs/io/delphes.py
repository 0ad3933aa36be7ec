"""The generator record that a Delphes file keeps beside its reconstructed objects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, flat, offsets_from_counts
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import BEAM, Batch
from llpsfs.io.common_block import FIELDS, LINKS, common_block_batch
from llpsfs.io.rootfile import find_branches, iterate_branches

TREE = "Delphes"

# Delphes's names for the entries of the common block, in the order of FIELDS.
_LEAVES = "Status PID M1 M2 D1 D2 Px Py Pz E Mass X Y Z T".split()  # noqa: SIM905
_COLLECTIONS = ("Particle", "GenParticle")
_OPTIONAL = ("Event.Number", "Event.Weight", "Event.CrossSection", "Weight.Weight", "Weight.ID")
_LIGHT_MM_PER_SECOND = 299_792_458e3
_LHE_INCOMING = -1


def read_tree(directory: Any, assembler: Assembler) -> Iterator[Batch]:
    """Yield the events of an open Delphes file."""
    tree = directory[TREE]
    found = find_branches(tree)
    collection = next((name for name in _COLLECTIONS if f"{name}.PID" in found), _COLLECTIONS[0])
    names = {field: f"{collection}.{leaf}" for field, leaf in zip(FIELDS, _LEAVES, strict=True)}
    if missing := [name for name in names.values() if name not in found]:
        raise InputError(
            f"{assembler.source}: this Delphes file has no generator record (no branch "
            f"{missing[0]}); add Delphes/allParticles to the TreeWriter of its card"
        )
    names |= {name: name for name in _OPTIONAL if name in found}
    is_filtered = False
    for chunk in iterate_branches(tree, {key: found[name] for key, name in names.items()}):
        counts = ak.to_numpy(ak.num(chunk["pdg_id"]))
        columns = {field: flat(chunk[field]) for field in FIELDS}
        if not is_filtered and (columns["mother"] >= np.repeat(counts, counts)).any():
            is_filtered = True
            message = (
                f"{assembler.source}: Delphes filtered the generator record, so its decay chains "
                "and decay points are lost; use the generator's own file if you can"
            )
            warn(Caveat("filtered record", assembler.source, message))
        for name in LINKS:
            columns[name] = np.zeros_like(columns[name]) if is_filtered else columns[name] + 1
        columns["status"] = np.where(columns["status"] == _LHE_INCOMING, BEAM, columns["status"])
        columns["production_t"] = columns["production_t"].astype(np.float64) * _LIGHT_MM_PER_SECOND
        offsets = offsets_from_counts(counts)
        yield common_block_batch(assembler, offsets, columns, **_event_columns(chunk))


def _event_columns(chunk: Mapping[str, ak.Array]) -> dict[str, Any]:
    def single(name: str) -> Array | None:
        is_filled = name in chunk and ak.all(ak.num(chunk[name]) > 0)
        return ak.to_numpy(chunk[name][:, 0]) if is_filled else None

    columns: dict[str, Any] = {"number": single("Event.Number")}
    if (xsec_pb := single("Event.CrossSection")) is not None:
        # Where the input had none, ROOT's filling of fresh memory reads as -1.6e-23.
        columns["xsec_pb"] = np.where(xsec_pb > 0, xsec_pb, 0)
    if (weight := single("Event.Weight")) is None:
        return columns
    names, weights = ["Weight"], weight[:, None]
    if "Weight.Weight" in chunk and (count := ak.min(ak.num(chunk["Weight.Weight"]))):
        # Delphes keeps no names for weights, and their numbers only from LHE files.
        labels = chunk["Weight.ID"][0, :count].tolist() if "Weight.ID" in chunk else range(count)
        names += map(str, labels)
        weights = np.hstack([weights, ak.to_numpy(chunk["Weight.Weight"][:, :count])])
    return columns | {"weights": weights, "weight_names": names}
