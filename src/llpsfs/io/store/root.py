"""The store as a ROOT file: a flat TTree in the manner of NanoAOD, and the header as a string."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import awkward as ak
import uproot

from llpsfs._arrays import lists, offsets_from_counts
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.io.rootfile import open_root
from llpsfs.io.store.columns import DTYPES, LISTS, Block, block_of, counter
from llpsfs.io.store.header import HEADER_KEY, TREE, Header

_COUNTERS = {counter(name) for name in LISTS}


def write(path: Path, blocks: Iterable[Block], header: Callable[[], Header]) -> None:
    """Write the blocks, and then the header that describes them."""
    types = {
        name: ak.types.from_datashape(
            f"{'var * ' * (name in LISTS)}{dtype.__name__}", highlevel=False
        )
        for name, dtype in DTYPES.items()
        if name not in _COUNTERS
    }
    with new_file(path, header) as file:
        tree = file.mktree(TREE, types, counter_name=counter)
        for block in blocks:
            tree.extend({name: _branch(block, name) for name in types})


@contextlib.contextmanager
def new_file(path: Path, header: Callable[[], Header]) -> Iterator[Any]:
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
            yield block_of(read_branches(tree, DTYPES, edges[number], edges[number + 1]))


def read_branches(tree: Any, names: Iterable[str], start: int, stop: int) -> Mapping[str, Any]:
    """Return a range of entries of some branches, as Awkward arrays."""
    return {name: tree[name].array(entry_start=start, entry_stop=stop) for name in names}


def _branch(block: Block, name: str) -> Any:
    if name not in LISTS:
        return block[name]
    return ak.Array(lists(offsets_from_counts(block[counter(name)]), block[name]))
