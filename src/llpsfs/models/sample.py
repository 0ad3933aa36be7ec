"""A lazy Monte Carlo sample, made of independently seeded blocks."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import itertools
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch, concatenate
from llpsfs.models.model import Model
from llpsfs.models.pythia import Generator
from llpsfs.models.registry import BUILDERS, built_in
from llpsfs.models.user_files import from_file

_DEFAULT_EVENTS = 10_000
# Starting Pythia costs as much as 50 events, and each block starts it afresh.
_MIN_BLOCK, _MAX_BLOCK, _PREFERRED_BLOCKS = 250, 2000, 8
_ROUND = 100
_MAX_PYTHIA_SEED = 900_000_000


@dataclass(frozen=True, repr=False)
class Sample:
    """Events that Pythia makes whenever they are read. `generate` returns one."""

    model: Model
    #: None stands for all events of a Les Houches file.
    events: int | None
    seed: int

    def __repr__(self) -> str:
        return (
            f"<Sample: {self.model.description}, {self.events or 'all'} events, seed {self.seed}>"
        )


def generate(
    model: PathLike,
    *,
    mass: float | None = None,
    ctau: float | None = None,
    events: int | None = None,
    seed: int = 1,
    commands: Sequence[str] = (),
    **options: Any,
) -> Sample:
    """Describe a Pythia 8 sample, to be used wherever a path is.

    Nothing is generated until the sample is read, and no file is written. The same arguments
    give the same events for any batch size and number of workers.

    Parameters
    ----------
    model : str or path
        A built-in model ("stop", "wino", "higgsino", "zprime", "rpv" or "vll"), a Pythia command
        file, an SLHA spectrum, or a Les Houches event file to shower.
    mass : float, optional
        The long-lived particle's mass in GeV. Built-in models need it.
    ctau : float, optional
        Its mean proper decay length in mm. Built-in models need it.
    events : int, optional
        The default is a command file's ``Main:numberOfEvents``, all events of a Les Houches
        file, or else 10,000.
    seed : int, default 1
        Selects the random numbers, in place of any ``Random:seed``.
    commands : sequence of str, optional
        Pythia commands to apply after the model's own. Collisions are at 13 TeV by default.
    **options
        Options of the built-in model, such as ``channel="emu"``.

    Returns
    -------
    Sample
        A source for `read`, `iterate`, `convert`, `recast` and `scan_lifetime`.
    """
    if isinstance(model, str) and model.lower() in BUILDERS:
        built, asked = built_in(model.lower(), mass, ctau, options), None
    elif not as_path(model).exists():
        hint = suggestion(str(model), BUILDERS)
        raise InputError(f"{model}: neither a file nor a built-in model. {hint}")
    elif mass is not None or ctau is not None or options:
        raise InputError(f"{model}: mass, ctau and options apply to built-in models only")
    else:
        built, asked = from_file(as_path(model))
    extra = checks.items("commands", commands, or_one=True)
    processes = tuple(
        dataclasses.replace(process, commands=process.commands + extra)
        for process in built.processes
    )
    if events is None:
        events = asked or (None if processes[0].lhe_path else _DEFAULT_EVENTS)
    return Sample(
        dataclasses.replace(built, processes=processes),
        None if events is None else checks.count("events", events),
        checks.count("seed", seed, minimum=0),
    )


def blocks(sample: Sample) -> list[range]:
    """Split the event numbers, in a way that depends on the sample alone."""
    if sample.events is None or sample.model.processes[0].lhe_path:
        return [range(sample.events or 2**62)]
    count = min(_PREFERRED_BLOCKS, sample.events // _MIN_BLOCK)
    count = max(1, count, math.ceil(sample.events / _MAX_BLOCK))
    edges = [sample.events * i // count for i in range(count + 1)]
    return list(itertools.starmap(range, itertools.pairwise(edges)))


def generate_block(sample: Sample, block: range) -> Iterator[Batch]:
    """Generate one block, with the processes interleaved in the ratio of their cross sections."""
    model = sample.model
    sizes = [process.xsec_pb or 1.0 for process in model.processes]
    shares = [size / sum(sizes) for size in itertools.accumulate(sizes)]

    def counts_before(event: int) -> list[int]:
        edges = [0, *(round(share * event) for share in shares)]
        return [high - low for low, high in itertools.pairwise(edges)]

    assembler = Assembler(model.description)
    assembler.n_events = block.start
    with contextlib.ExitStack() as stack:
        generators = [
            Generator(
                process,
                _pythia_seed(sample.seed, block.start, position),
                model.description,
                Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="llpsfs-"))),
            )
            for position, process in enumerate(model.processes)
        ]
        for start in block[::_ROUND]:
            before, after = counts_before(start), counts_before(min(start + _ROUND, block.stop))
            batches = [
                batch
                for generator, size, low, high in zip(generators, sizes, before, after, strict=True)
                for batch in generator.batches(
                    high - low, assembler, model.k_factor * sum(sizes) / size
                )
            ]
            if not batches:
                return
            yield concatenate(batches)


def _pythia_seed(*parts: int) -> int:
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return 1 + int.from_bytes(digest[:8]) % _MAX_PYTHIA_SEED
