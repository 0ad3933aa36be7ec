"""Writing and reading reconstructed events, which may be any nested records."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import awkward as ak

from llpsfs._arrays import records
from llpsfs._errors import InputError
from llpsfs._files import PathLike, atomic_path
from llpsfs.io.store.container import container_to_read, container_to_write, read_header
from llpsfs.io.store.header import RECONSTRUCTED, Header, damaged


def write_reconstructed(
    arrays: Iterable[ak.Array], path: PathLike, *, overwrite: bool = False
) -> int:
    """Store batches of one type as Parquet or ROOT, and return the number of events."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        batches = iter(arrays)
        first = next(batches, None)
        if first is None:
            raise InputError(f"{path}: there are no events to store")
        kind = first.type.content
        if not isinstance(kind, ak.types.RecordType) or not _stored_fields(kind):
            raise InputError(f"{path}: events must be records, and these are {kind}")
        header = Header(kind=RECONSTRUCTED, form=ak.forms.from_type(kind).to_dict())

        def checked() -> Iterator[ak.Array]:
            for array in itertools.chain([first], batches):
                if array.type.content != kind:
                    raise InputError(f"{path}: the batches differ in their fields or types")
                header.blocks.append(len(array))
                yield ak.to_packed(ak.materialize(array)[_stored_fields(kind)])

        def final_header() -> Header:
            return dataclasses.replace(header, n_events=sum(header.blocks))

        container_to_write(path).write_records(scratch, checked(), final_header)
    return sum(header.blocks)


def read_reconstructed(path: PathLike) -> ak.Array:
    """Return all the events of a store, with their record names and hence their methods."""
    header = read_header(path)
    header.require(RECONSTRUCTED, path)
    kind = ak.forms.from_dict(header.form).type
    stored = ak.Array(ak.forms.from_type(kind).length_zero_array())[_stored_fields(kind)]
    array = container_to_read(path).read_records(path, header, stored.type.content)
    if len(array) != header.n_events:
        raise damaged(path, f"it holds {len(array)} of its {header.n_events} events")
    fields = {
        name: array[name].layout if name in array.fields else records({}, len(array))
        for name in kind.fields
    }
    try:
        return ak.enforce_type(ak.Array(records(fields, len(array))), kind)
    except (TypeError, ValueError) as error:
        raise damaged(path, "its columns are not those that its header lists") from error


def _stored_fields(kind: Any) -> list[str]:
    """Leave out records with no fields, such as absent weights, which neither container holds."""
    return [
        name
        for name, content in zip(kind.fields, kind.contents, strict=True)
        if not isinstance(content, ak.types.RecordType) or content.contents
    ]
