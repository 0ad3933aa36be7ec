"""Writing and reading stores of truth events, in blocks of bounded size."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from llpsfs._arrays import offsets_from_counts
from llpsfs._buffers import BufferPool
from llpsfs._caveats import Caveat
from llpsfs._files import PathLike, atomic_path
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.batching import regroup
from llpsfs.io.store.columns import Block, checksum, pack, unpack
from llpsfs.io.store.container import container_to_read, container_to_write, read_header
from llpsfs.io.store.header import TRUTH, Header


def write_events(
    batches: Iterable[Batch],
    path: PathLike,
    *,
    slim: bool = False,
    overwrite: bool = False,
    provenance: Mapping[str, Any] | None = None,
    caveats: Sequence[Caveat] = (),
) -> int:
    """Store events as Parquet, or as ROOT if the path ends in .root, and return their number.

    `slim` and `provenance`, which holds JSON values, are only recorded in the header. So are
    the `caveats`, as they stand after the last batch.
    """
    header = Header(slim=slim, provenance=dict(provenance or {}))
    header.to_json()  # refuses provenance that is not JSON before the events are made

    def blocks() -> Iterator[Block]:
        nonlocal header
        for batch in regroup(batches):
            names = list(batch.weight_names)
            if names not in header.weight_sets:
                header.weight_sets.append(names)
            header.blocks.append(len(batch))
            header = dataclasses.replace(
                header,
                n_events=header.n_events + len(batch),
                xsec_pb=float(batch.xsec_pb[-1]),
                facts=header.facts + batch.facts if header.n_events else batch.facts,
            )
            block = pack(batch, header.weight_sets.index(names))
            header.checksums.append(checksum(block))
            yield block

    def final_header() -> Header:
        said = {"caveats": list(map(list, caveats))} if caveats else {}
        return dataclasses.replace(header, provenance={**header.provenance, **said})

    with atomic_path(path, overwrite=overwrite) as scratch:
        container_to_write(path).write(scratch, blocks(), final_header)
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
    assembler, pool = Assembler(str(path)), BufferPool()
    blocks = container_to_read(path).read_blocks(path, header, numbers)
    for number, block in zip(numbers, blocks, strict=True):
        assembler.n_events = edges[number]
        for batch in unpack(block, header.weight_sets, assembler, pool):
            first = assembler.n_events - len(batch)
            low, high = max(start - first, 0), min(stop - first, len(batch))
            if low < high:
                part = batch if high - low == len(batch) else batch.slice(low, high)
                yield dataclasses.replace(part, facts=header.facts)
