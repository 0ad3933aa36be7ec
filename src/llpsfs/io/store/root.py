"""The store as a ROOT file: a flat TTree in the manner of NanoAOD, and the header as a string."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import uproot

from llpsfs._arrays import lists, offsets_from_counts
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.io.rootfile import open_root
from llpsfs.io.store.columns import DTYPES, LISTS, Block, block_of, checksum, counter
from llpsfs.io.store.header import HEADER_KEY, TREE, WITH_MISSING, Header, damaged

_COUNTERS = {counter(name) for name in LISTS}


def write(path: Path, blocks: Iterable[Block], header: Callable[[], Header]) -> None:
    """Write the blocks, and then the header that describes them."""
    types = {
        name: ak.types.from_datashape(
            f"var * {dtype.__name__}" if name in LISTS else dtype.__name__, highlevel=False
        )
        for name, dtype in DTYPES.items()
        if name not in _COUNTERS
    }
    with _new_file(path, header) as file:
        tree = file.mktree(TREE, types, counter_name=counter)
        for block in blocks:
            tree.extend({name: _branch(block, name) for name in types})


def write_records(path: Path, arrays: Iterator[ak.Array], header: Callable[[], Header]) -> None:
    """Write nested records as one branch for each leaf, such as muons_pt."""
    first = next(arrays)
    leaves = _leaves(first.type.content)
    totals = dict.fromkeys(leaves, 0)
    version = WITH_MISSING if any(leaf.missing for leaf in leaves.values()) else 1

    def with_checksums() -> Header:
        return dataclasses.replace(header(), checksums=list(totals.values()), version=version)

    with _new_file(path, with_checksums) as file:
        types = {name: leaf.of(first).type.content for name, leaf in leaves.items()}
        tree = file.mktree(TREE, types, counter_name=lambda name: leaves[name].counter)
        for array in filter(len, itertools.chain([first], arrays)):
            branches = {name: leaf.of(array) for name, leaf in leaves.items()}
            totals = {
                name: _add_to_checksum(branches[name], total) for name, total in totals.items()
            }
            tree.extend(branches)


def read_records(path: PathLike, header: Header, kind: Any) -> ak.Array:
    """Return all the nested records, without their names."""
    leaves = _leaves(kind)
    with open_root(path) as file:
        branches = _read_branches(file[TREE], leaves, 0, header.n_events)
        if [_add_to_checksum(branch, 0) for branch in branches.values()] != header.checksums:
            raise damaged(path, "its values fail their checksum")
        return _zip(kind, iter(branches.values()), depth=1)


@contextlib.contextmanager
def _new_file(path: Path, header: Callable[[], Header]) -> Iterator[Any]:
    """Yield a file to fill, and add the header to it at the end."""
    with path.open("w+b") as sink, uproot.recreate(sink, compression=uproot.ZSTD(1)) as file:
        yield file
        file[HEADER_KEY] = header().to_json()


def read_header(path: PathLike) -> Header:
    """Return the header of a store."""
    with open_root(path) as file:
        if HEADER_KEY not in file:
            raise InputError(f"{path}: a ROOT file, but not one that llpsfs wrote")
        return Header.from_json(str(file[HEADER_KEY]), path)


def read_blocks(path: PathLike, header: Header, numbers: Iterable[int]) -> Iterator[Block]:
    """Yield the blocks with the given numbers."""
    edges = offsets_from_counts(header.blocks).tolist()
    with open_root(path) as file:
        tree = file[TREE]
        for number in numbers:
            block = block_of(_read_branches(tree, DTYPES, edges[number], edges[number + 1]))
            header.check_block(number, checksum(block), path)
            yield block


def _read_branches(tree: Any, names: Iterable[str], start: int, stop: int) -> dict[str, Any]:
    """Return a range of entries of some branches, as Awkward arrays."""
    return {name: tree[name].array(entry_start=start, entry_stop=stop) for name in names}


def _branch(block: Block, name: str) -> Any:
    if name not in LISTS:
        return block[name]
    return ak.Array(lists(offsets_from_counts(block[counter(name)]), block[name]))


class _Leaf(NamedTuple):
    path: tuple[str, ...]
    #: The branch with the lengths of the list that the leaf is in, if any.
    counter: str
    #: What stands for None, if the leaf can be that.
    missing: Any = None

    def of(self, array: ak.Array) -> ak.Array:
        values = array[self.path]
        return values if self.missing is None else ak.fill_none(values, self.missing, axis=-1)


def _missing(kind: Any) -> Any:
    """Return the lowest value of an optional signed integer, or None for any other type."""
    is_number = isinstance(kind, ak.types.OptionType) and isinstance(
        kind.content, ak.types.NumpyType
    )
    if not (is_number and kind.content.primitive.startswith("int")):
        return None
    return np.dtype(kind.content.primitive).type(np.iinfo(kind.content.primitive).min)


def _leaves(kind: Any) -> dict[str, _Leaf]:
    """Name a branch for each number in a type."""
    leaves: dict[str, _Leaf] = {}

    def visit(kind: Any, path: tuple[str, ...], counter: str) -> None:
        name = re.sub(r"\W", "_", "_".join(path), flags=re.ASCII)
        if isinstance(kind, ak.types.NumpyType) or _missing(kind):
            name = f"{name}_{len(leaves)}" if name in leaves else name
            leaves[name] = _Leaf(path, counter, _missing(kind))
        elif isinstance(kind, ak.types.RecordType) and kind.contents and not kind.is_tuple:
            for field, content in zip(kind.fields, kind.contents, strict=True):
                visit(content, (*path, field), counter)
        elif isinstance(kind, ak.types.ListType) and not counter and not kind.parameters:
            visit(kind.content, path, f"n_{name}")
        else:
            raise InputError(
                f"a ROOT tree cannot hold the field {'.'.join(path)!r}; write Parquet instead"
            )

    visit(kind, (), "")
    return leaves


def _zip(kind: Any, branches: Iterator[ak.Array], depth: int) -> ak.Array:
    """Nest the branches again, taking them in the order of `_leaves`."""
    if isinstance(kind, ak.types.ListType):
        return _zip(kind.content, branches, depth + 1)
    if isinstance(kind, ak.types.RecordType):
        contents = [_zip(content, branches, depth) for content in kind.contents]
        return ak.zip(dict(zip(kind.fields, contents, strict=True)), depth_limit=depth)
    branch = next(branches)
    return ak.mask(branch, branch != _missing(kind)) if _missing(kind) else branch


def _add_to_checksum(branch: ak.Array, total: int) -> int:
    return zlib.crc32(ak.to_numpy(ak.ravel(branch)).tobytes(), total)
