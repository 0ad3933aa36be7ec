"""The flat columns of a store, shown as the events that `llpsfs.read` gives."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
from coffea.nanoevents import BaseSchema, transforms
from coffea.nanoevents.util import concat

from llpsfs._arrays import flat, offsets_from_counts
from llpsfs._errors import InputError
from llpsfs.events.assemble import positions
from llpsfs.events.batch import NEVER, PARTICLE_DTYPES
from llpsfs.events.behaviors import TRUTH_PARTICLE
from llpsfs.io import store
from llpsfs.io.store.columns import DTYPES
from llpsfs.io.store.header import TRUTH, Header

Form = dict[str, Any]


class StoreSchema(BaseSchema):
    """The schema of the stores that `llpsfs.convert` writes, as Parquet or ROOT.

    Events have ``particles``, ``weight``, ``weights``, ``number``, ``key`` and ``xsec_pb``, as
    those of `llpsfs.read` do, so `llpsfs.simulate` takes them. Columns are read when first used.

    The names of ``weights`` and the sample's final ``xsec_pb`` come from the store's header,
    through the ``filename`` that `Runner` puts in the metadata. Without a local file of that
    name, ``weights`` has no fields and ``xsec_pb`` is the estimate up to each event.
    """

    __dask_capable__ = False

    def __init__(self, base_form: Form, *args: Any, **kwargs: Any) -> None:
        super().__init__(base_form, *args, **kwargs)
        filename = self._form["parameters"]["metadata"].get("filename")
        header = Header()
        if filename and Path(filename).is_file():
            header = store.read_header(filename)
            header.require(TRUTH, filename)
        stored = dict(zip(self._form["fields"], self._form["contents"], strict=True))
        if missing := [name for name in DTYPES if name not in stored]:
            raise InputError(
                f"{filename or 'the file'}: not a store of truth events, as it has no column "
                f"{missing[0]!r}; make one with llpsfs.convert"
            )
        keys = {name: form["form_key"] for name, form in stored.items()}
        fields = {name: _numbers(DTYPES[name], keys[name]) for name in ("key", "number", "weight")}
        fields["weights"] = _weights(keys, header)
        final = [f"{header.xsec_pb!r},!full_like_from_content"] if header.n_events else []
        fields["xsec_pb"] = _numbers(np.float64, keys["xsec_pb"], *final)
        fields["particles"] = _particles(keys)
        self._form |= {"fields": list(fields), "contents": list(fields.values())}


def _particles(keys: dict[str, str]) -> Form:
    columns = {}
    for name, dtype in PARTICLE_DTYPES.items():
        if f"particles_{name}" in keys:
            columns[name] = _numbers(dtype, keys[f"particles_{name}"], "!content")
        else:
            end, axis = name.split("_")
            steps = keys[f"particles_{end}_vertex"], keys[f"vertices_{axis}"], "!llpsfs_point"
            columns[name] = _numbers(dtype, *steps)
    columns["truth_index"] = _numbers(np.int32, keys["n_particles"], "!llpsfs_positions")
    return {
        "class": "ListOffsetArray",
        "offsets": "i64",
        "content": _records(columns) | {"parameters": {"__record__": TRUTH_PARTICLE}},
        "form_key": concat(keys["n_particles"], "!counts2offsets", "!skip"),
    }


def _weights(keys: dict[str, str], header: Header) -> Form:
    """Offer the weights that all events of the store have."""
    columns = {}
    places = [{name: place for place, name in enumerate(names)} for names in header.weight_sets]
    for name in places[0] if places else ():
        if all(name in of_set for of_set in places):
            where = " ".join(str(of_set[name]) for of_set in places)
            steps = keys["weights"], keys["weight_set"], where, "!llpsfs_weight"
            columns[name] = _numbers(np.float64, *steps)
    return _records(columns)


def _records(fields: dict[str, Form]) -> Form:
    contents = list(fields.values())
    return {"class": "RecordArray", "fields": list(fields), "contents": contents, "form_key": ""}


def _numbers(dtype: type, *steps: str) -> Form:
    return {"class": "NumpyArray", "primitive": np.dtype(dtype).name, "form_key": concat(*steps)}


def _point(stack: list[Any]) -> None:
    """Replace each particle's vertex number by a coordinate of that vertex."""
    table, index = stack.pop(), stack.pop()
    stack.append(flat(ak.fill_none(table[index.mask[index >= 0]], NEVER, axis=1)))


def _positions(stack: list[Any]) -> None:
    """Number the particles of each event, given how many there are."""
    stack.append(positions(offsets_from_counts(ak.to_numpy(stack.pop()))))


def _weight(stack: list[Any]) -> None:
    """Pick one weight of each event, given its place in each list of names."""
    places, sets, weights = np.array(stack.pop().split(), int), stack.pop(), stack.pop()
    stack.append(weights[np.arange(len(weights)), places[ak.to_numpy(sets)]])


# A schema can derive a lazy column only through a function of this module, which it names.
transforms.llpsfs_point = _point
transforms.llpsfs_positions = _positions
transforms.llpsfs_weight = _weight
