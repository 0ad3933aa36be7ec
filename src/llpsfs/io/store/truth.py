"""Writing and reading stores of truth events, in blocks of bounded size."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from llpsfs._arrays import offsets_from_counts
from llpsfs._files import PathLike, atomic_path
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch, concatenate
from llpsfs.io.store.columns import Block, checksum, pack, unpack
from llpsfs.io.store.container import container_to_read, container_to_write, read_header
from llpsfs.io.store.header import TRUTH, Header, damaged

# A block is closed once it holds this many particles and weights.
BLOCK_SIZE = 2**18
# An event's own columns count as this many particles, which bounds a block of empty events.
_EVENT_SIZE = 4


def write_events(
    batches: Iterable[Batch],
    path: PathLike,
    *,
    slim: bool = False,
    overwrite: bool = False,
    provenance: Mapping[str, Any] | None = None,
) -> int:
    """Store events as Parquet, or as ROOT if the path ends in .root, and return their number.

    `slim` and `provenance`, which holds JSON values, are only recorded in the header.
    """
    header = Header(slim=slim, provenance=dict(provenance or {}))
    header.to_json()  # refuses provenance that is not JSON before the events are made

    def blocks() -> Iterator[Block]:
        nonlocal header
        for batch in _in_blocks(batches):
            names = list(batch.weight_names)
            if names not in header.weight_sets:
                header.weight_sets.append(names)
            header.blocks.append(len(batch))
            header = dataclasses.replace(
                header, n_events=header.n_events + len(batch), xsec_pb=float(batch.xsec_pb[-1])
            )
            block = pack(batch, header.weight_sets.index(names))
            header.checksums.append(checksum(block))
            yield block

    with atomic_path(path, overwrite=overwrite) as scratch:
        container_to_write(path).write(scratch, blocks(), lambda: header)
    return header.n_events


def read_events(path: PathLike, start: int = 0, stop: int | None = None) -> Iterator[Batch]:
    """Yield the events from `start` up to `stop`, reading only the blocks that hold them."""
    header = read_header(path)
    header.require(TRUTH, path)
    stop = header.n_events if stop is None else stop
    edges = offsets_from_counts(header.blocks).tolist()
    numbers = [
        n for n in range(len(header.blocks)) if max(edges[n], start) < min(edges[n + 1], stop)
    ]
    assembler = Assembler(str(path))
    blocks = container_to_read(path).read_blocks(path, header, numbers)
    for number, block in zip(numbers, blocks, strict=True):
        if header.checksums[number : number + 1] != [checksum(block)]:
            events = f"events {edges[number] + 1} to {edges[number + 1]}"
            raise damaged(path, f"{events} fail their checksum")
        assembler.n_events = edges[number]
        for batch in unpack(block, header.weight_sets, assembler):
            first = assembler.n_events - len(batch)
            low, high = max(start - first, 0), min(stop - first, len(batch))
            if low < high:
                yield batch if high - low == len(batch) else batch.slice(low, high)


def _in_blocks(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Regroup events into blocks of one size, each with one list of weight names."""
    pending: list[Batch] = []
    room = BLOCK_SIZE
    for batch in filter(len, batches):
        if pending and batch.weight_names != pending[0].weight_names:
            yield concatenate(pending)
            pending, room = [], BLOCK_SIZE
        sizes = batch.offsets + np.arange(len(batch) + 1) * (_EVENT_SIZE + len(batch.weight_names))
        start = 0
        while start < len(batch):
            stop = min(int(np.searchsorted(sizes, sizes[start] + room)), len(batch))
            pending.append(batch.slice(start, stop))
            room -= sizes[stop] - sizes[start]
            start = stop
            if room <= 0:
                yield concatenate(pending)
                pending, room = [], BLOCK_SIZE
    if pending:
        yield concatenate(pending)
