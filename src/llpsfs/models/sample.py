"""A lazy Monte Carlo sample, made of independently seeded blocks."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._calls import call_text
from llpsfs._caveats import FAST, clue, warn
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch, concatenate
from llpsfs.models.model import Model
from llpsfs.models.pythia import generator
from llpsfs.models.registry import BUILDERS, built_in
from llpsfs.models.user_files import from_file, with_commands

_DEFAULT_EVENTS = 10_000
# Starting Pythia costs as much as 50 events, and each block starts it afresh.
_MIN_BLOCK, _MAX_BLOCK, _PREFERRED_BLOCKS = 250, 2000, 8
# Fast events are about this many times as cheap, and so their blocks as much larger.
_FAST_GAIN = 4
_FAST_COMMAND = "PartonLevel:MPI = off"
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

    def __repr__(self) -> str:
        kind = "fast events" if self.fast else "events"
        return f"<Sample: {self.model.description}, {self.events} {kind}, seed {self.seed}>"


def generate(
    model: PathLike,
    *,
    mass: float | None = None,
    ctau: float | None = None,
    events: int | None = None,
    seed: int = 1,
    commands: Sequence[str] = (),
    fast: bool = False,
    recoil: float | None = None,
    **options: Any,
) -> Sample:
    """Describe a Pythia 8 sample, to be used wherever a path is.

    Nothing is generated until the sample is read, and no file is kept. The same arguments
    give the same events for any batch size and number of workers.

    Parameters
    ----------
    model : str or path
        A built-in model such as "stop" or "gluino", a Pythia command file, an SLHA spectrum, a Les
        Houches event file to shower, or the folder of a MadGraph run. ``llpsfs list`` names all.
    mass : float, optional
        The long-lived particle's mass in GeV. Built-in models need it.
    ctau : float, optional
        Its mean proper decay length in mm, or ``math.inf``. Built-in models need it.
    events : int, optional
        The default is a command file's ``Main:numberOfEvents``, all events of a Les Houches
        file, or else 10,000.
    seed : int, default 1
        Selects the random numbers, in place of any ``Random:seed``.
    commands : sequence of str, optional
        Pythia commands, which win over the model's own settings and tables or are refused.
        Collisions are at 13 TeV by default.
    fast : bool, default False
        Leave out multiparton interactions, which makes events 4 to 8 times as cheap. Results then
        state how far that is known to shift each search.
    recoil : float, optional
        Favour events whose hard system has about this pT in GeV or more. Events get weights that
        keep results unbiased. The default is none, or 180 for fast winos and higgsinos.
    **options
        Options of the built-in model, such as ``channel="emu"``.

    Returns
    -------
    Sample
        A source for `read`, `iterate`, `convert`, `recast` and `scan_lifetime`.
    """
    fast = checks.switch("fast", fast)
    own = checks.items("commands", commands, or_one=True)
    given = {"mass": mass, "ctau": ctau, "events": events, "seed": seed, "commands": own or None}
    given |= {"fast": fast or None, "recoil": recoil, **options}
    call = call_text("llpsfs.generate", model, **{k: x for k, x in given.items() if x is not None})
    commands = [*[_FAST_COMMAND] * fast, *own]
    if isinstance(model, str) and model.lower() in BUILDERS:
        built, asked = with_commands(built_in(model.lower(), mass, ctau, options), commands)
    elif not as_path(model).exists():
        hint = suggestion(str(model), BUILDERS)
        raise InputError(f"{model}: neither a file nor a built-in model. {hint}")
    elif mass is not None or ctau is not None or options:
        raise InputError(f"{model}: mass, ctau and options apply to built-in models only")
    else:
        built, asked = from_file(as_path(model), commands)
    count = asked if events is None else checks.count("events", events)
    if lhe := built.processes[0].lhe:
        count = min(count or lhe.n_events, lhe.n_events)
    built = _with_recoil(built, built.fast_recoil * fast if recoil is None else recoil)
    seed = checks.count("seed", seed, minimum=0)
    return Sample(built, count or _DEFAULT_EVENTS, seed, fast, call=call)


def _with_recoil(model: Model, recoil: float) -> Model:
    if not (recoil := checks.positive("recoil (in GeV)", recoil, or_zero=True)):
        return model
    if model.processes[0].lhe:
        raise InputError(
            f"{model.description}: recoil would only throw away events of the file. Generate them "
            "with a hard jet instead"
        )
    processes = tuple(dataclasses.replace(x, recoil=recoil) for x in model.processes)
    return dataclasses.replace(model, processes=processes)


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
    rates = np.array([process.xsec_pb or 1.0 for process in model.processes])
    sizes = np.array([x.share or rate for x, rate in zip(model.processes, rates, strict=True)])
    factors = rates / sizes * (sizes.sum() / rates.sum())
    shares = [size / sum(sizes) for size in itertools.accumulate(sizes)]

    def counts_before(event: int) -> list[int]:
        edges = [0, *(round(share * event) for share in shares)]
        return [high - low for low, high in itertools.pairwise(edges)]

    def normalised(batch: Batch, *, is_last: bool) -> Batch:
        xsec_pb = model.k_factor * sum(each.xsec_pb(is_last=is_last) for each in generators)
        return dataclasses.replace(batch, xsec_pb=np.full(len(batch), xsec_pb))

    warn(*model.caveats, *[clue(FAST, _FAST_COMMAND)] * sample.fast)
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
