"""Blocks of truth events as the row groups of a Parquet file."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from llpsfs._arrays import Array, offsets_from_counts
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.io.store.columns import DTYPES, LISTS, Block, checksum, counter
from llpsfs.io.store.header import HEADER_KEY, Header, damaged

# Momenta and positions do not compress. The other particle columns take few distinct values, so
# a dictionary shrinks them more than a codec does, and is quicker to undo.
_DICTIONARY = [
    f"{name}.list.element"
    for name, dtype in LISTS.items()
    if dtype is not np.float64 or name == "particles_generated_mass"
]
_WHOLE_COLUMN_BYTES = 2**28


def write(path: Path, blocks: Iterable[Block], header: Callable[[], Header]) -> None:
    """Write the blocks, and then the header that describes them."""
    schema = pa.schema([_field(name) for name in DTYPES])
    with pq.ParquetWriter(
        path,
        schema,
        compression="none",
        use_dictionary=_DICTIONARY,
        data_page_size=_WHOLE_COLUMN_BYTES,
        dictionary_pagesize_limit=_WHOLE_COLUMN_BYTES,
        write_statistics=False,
        write_page_checksum=True,
        store_schema=False,
    ) as writer:
        for block in blocks:
            arrays = [_arrow_array(block, field) for field in schema]
            writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
        writer.add_key_value_metadata({HEADER_KEY: header().to_json()})


def write_records(path: Path, arrays: Iterator[ak.Array], header: Callable[[], Header]) -> None:
    """Write nested records as they are."""
    tables = (ak.to_arrow_table(array, extensionarray=False) for array in arrays)
    first = next(tables)
    with pq.ParquetWriter(
        path, first.schema, compression="zstd", write_page_checksum=True, store_schema=False
    ) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)
        writer.add_key_value_metadata({HEADER_KEY: header().to_json()})


def read_records(path: PathLike, header: Header, kind: Any) -> ak.Array:
    """Return all the nested records, without their names."""
    with _opened(path) as file:
        return ak.from_arrow(file.read(use_threads=False))


def read_header(path: PathLike) -> Header:
    """Return the header of a store."""
    with _opened(path) as file:
        text = (file.metadata.metadata or {}).get(HEADER_KEY.encode())
    if text is None:
        raise InputError(f"{path}: a Parquet file, but not one that llpsfs wrote")
    return Header.from_json(text, path)


def read_blocks(path: PathLike, header: Header, numbers: Sequence[int]) -> Iterator[Block]:
    """Yield the blocks with the given numbers."""
    with _opened(path) as file:
        for number in numbers:
            table = file.read_row_group(number, list(DTYPES), use_threads=False)
            block = {name: _values(table[name], name) for name in DTYPES}
            header.check_block(number, checksum(block), path)
            yield block


def _values(column: Any, name: str) -> Array:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return np.asarray(array.flatten() if name in LISTS else array, DTYPES[name])


@contextlib.contextmanager
def _opened(path: PathLike) -> Iterator[Any]:
    """Open a Parquet file, and blame it for whatever goes wrong in reading it."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            yield file
    except InputError:
        raise
    except (pa.ArrowException, OSError, LookupError, ValueError, TypeError) as error:
        raise damaged(path, error) from error


def _field(name: str) -> Any:
    kind = pa.from_numpy_dtype(DTYPES[name])
    if name in LISTS:
        kind = pa.list_(pa.field("element", kind, nullable=False))
    return pa.field(name, kind, nullable=False)


def _arrow_array(block: Block, field: Any) -> Any:
    values = pa.array(block[field.name])
    if field.name not in LISTS:
        return values
    offsets = offsets_from_counts(block[counter(field.name)]).astype(np.int32)
    return pa.ListArray.from_arrays(pa.array(offsets), values, type=field.type)
