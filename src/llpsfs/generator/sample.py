"""A lazy Monte Carlo sample, made of independently seeded blocks."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from llpsfs._caveats import warn
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch, concatenate
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.generator.model import Model
from llpsfs.generator.pythia import generator

#: The package that makes the events.
GENERATOR = "pythia8mc"

# Starting Pythia costs as much as 50 events, and each block starts it afresh.
_MIN_BLOCK, _MAX_BLOCK, _PREFERRED_BLOCKS = 250, 2000, 8
# Fast events are about this many times as cheap, and so their blocks as much larger.
_FAST_GAIN = 4
_ROUND = 100
_MAX_PYTHIA_SEED = 900_000_000


@dataclass(frozen=True, repr=False)
class Sample:
    """Events that Pythia makes whenever they are read. `generate` returns one."""

    model: Model
    #: For a Les Houches file, those that go into the shower. Jet matching keeps fewer.
    events: int
    seed: int
    fast: bool = False
    #: The number of the first event. A sample that goes on from another has no event in common.
    first: int = 0
    #: The call of `generate` that gave it.
    call: str = dataclasses.field(default="", compare=False)
    #: What that call says of the model, by name.
    parameters: tuple[tuple[str, object], ...] = dataclasses.field(default=(), compare=False)

    def __repr__(self) -> str:
        kind = "fast events" if self.fast else "events"
        return f"<Sample: {self.model.description}, {self.events} {kind}, seed {self.seed}>"


def blocks(sample: Sample) -> list[range]:
    """Split the event numbers, in a way that depends on the sample alone."""
    cost = sample.events // _gain(sample)
    count = max(1, min(_PREFERRED_BLOCKS, cost // _MIN_BLOCK), math.ceil(cost / _MAX_BLOCK))
    edges = [sample.first + sample.events * i // count for i in range(count + 1)]
    return list(filter(None, itertools.starmap(range, itertools.pairwise(edges))))


def pair_of_blocks(sample: Sample) -> int:
    """Return the fewest events that two workers would share."""
    return 2 * _MIN_BLOCK * _gain(sample)


def generate_block(sample: Sample, block: range) -> Iterator[Batch]:
    """Generate one block, with the processes interleaved in the ratio of their shares."""
    model = sample.model
    declared = {x.properties for process in model.processes for x in process.declared}
    lasting = sorted((x for x in declared if (x.ctau or 0) > PROMPT_CTAU), key=repr)
    facts = dataclasses.replace(model.facts, is_fast=sample.fast, declared=tuple(lasting))
    rates = np.array([process.xsec_pb or 1.0 for process in model.processes])
    sizes = np.array([x.share or rate for x, rate in zip(model.processes, rates, strict=True)])
    factors = rates / sizes * (sizes.sum() / rates.sum())
    shares = [size / sum(sizes) for size in itertools.accumulate(sizes)]

    def counts_before(event: int) -> list[int]:
        edges = [0, *(round(share * event) for share in shares)]
        return [high - low for low, high in itertools.pairwise(edges)]

    def normalised(batch: Batch, *, is_last: bool) -> Batch:
        xsec_pb = model.k_factor * sum(each.xsec_pb(is_last=is_last) for each in generators)
        return dataclasses.replace(batch, xsec_pb=np.full(len(batch), xsec_pb), facts=facts)

    warn(*model.caveats)
    assembler = Assembler(model.description)
    assembler.n_events = block.start
    with contextlib.ExitStack() as stack:
        generators = [
            stack.enter_context(
                generator(x, _pythia_seed(sample.seed, block.start, i), model.description, block)
            )
            for i, x in enumerate(model.processes)
        ]
        size = _ROUND * _gain(sample)
        for start in block[::size]:
            stop = min(start + size, block.stop)
            counts = zip(generators, counts_before(start), counts_before(stop), strict=True)
            batches = (each.batch(high - low, assembler) for each, low, high in counts)
            batch = concatenate([_scaled(x, k) for x, k in zip(batches, factors, strict=True) if x])
            is_last = stop == block.stop or generators[0].is_exhausted()
            yield normalised(batch, is_last=is_last)
            if is_last:
                return


def _scaled(batch: Batch, factor: float) -> Batch:
    return dataclasses.replace(batch, weight=batch.weight * factor, weights=batch.weights * factor)


def _gain(sample: Sample) -> int:
    return _FAST_GAIN if sample.fast else 1


def _pythia_seed(*parts: int) -> int:
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return 1 + int.from_bytes(digest[:8]) % _MAX_PYTHIA_SEED
