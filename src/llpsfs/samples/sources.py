"""Whatever a user calls a source, as parts that can be read independently."""

from __future__ import annotations

import dataclasses
import functools
import glob
import itertools
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import IOBase
from pathlib import Path
from typing import Any, TypeAlias

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._caveats import OF_WHOLE_SAMPLE, Caveat, warn
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.events.facts import NO_FACTS
from llpsfs.events.record import from_awkward, to_awkward
from llpsfs.generator.madgraph import Run, only_run
from llpsfs.generator.sample import Sample, blocks, generate_block
from llpsfs.io import formats, store
from llpsfs.io.batching import regroup
from llpsfs.io.options import ReadOptions
from llpsfs.io.pythia_arrays import from_pythia, is_pythia_array
from llpsfs.io.stream import STDIN, open_stream
from llpsfs.models.registry import BUILDERS
from llpsfs.samples.cross_sections import joined_sizes, mean_xsec_pb, mixture_warnings
from llpsfs.samples.generation import generate

#: A path, glob, MadGraph folder, sample, array of events or pyhepmc events, or a list of such.
Source: TypeAlias = "PathLike | Sample | ak.Array | ak.Record | Iterable[object]"

# A smaller piece of a file is not worth sending to a worker.
_MIN_PART_BYTES = 2**21
_SMALL_FILE_BYTES = 2**25
_PYHEPMC_MODULES = ("pyhepmc", "pyHepMC3")
# Awkward keeps an attribute of such a name through slicing, but never writes it to a file.
_REMEMBERED = "@llpsfs"


@dataclass(frozen=True)
class Part:
    """A stretch of events."""

    #: Which file, sample or array of the source it belongs to.
    member: int
    #: Which generator run of that member. A run's last event has its best cross section.
    run: int
    read: Callable[[ReadOptions], Iterable[Batch]]
    #: Whether it can be read again, or by another process. A pipe cannot.
    is_repeatable: bool = True
    #: Whether it may have so few events that it should share a batch with its neighbours.
    is_small: bool = False

    def batches(self, options: ReadOptions) -> Iterator[Batch]:
        """Yield batches as large as the options and the memory budget allow."""
        return regroup(self.read(options), options.batch_size, options.max_particles)


def read_options(batch_size: int | None, allow_truncated: bool) -> ReadOptions:
    """Check the settings that every entry point shares."""
    size = ReadOptions.batch_size if batch_size is None else checks.count("batch_size", batch_size)
    return ReadOptions(size, allow_truncated)


def members_of(source: Source) -> list[Any]:
    """Return the paths (as str), samples, arrays and iterables of events that make a source."""
    if isinstance(source, str | os.PathLike):
        paths = _expand(os.fspath(source))
        found = (run_source(only_run(Path(x))) if Path(x).is_dir() else [x] for x in paths)
        return [member for members in found for member in members]
    if isinstance(source, ak.Record):
        return [ak.Array(source.layout.array[source.layout.at : source.layout.at + 1])]
    if isinstance(source, Sample | ak.Array):
        return [source]
    if _is_pyhepmc(source) and not isinstance(source, Iterable):
        return [[source]]
    if not isinstance(source, Iterable) or isinstance(source, bytes | IOBase):
        raise InputError(
            f"a source is a path, a glob, a generated sample, an array of events or a list of "
            f"these, not {type(source).__name__}"
        )
    items = iter(source)
    first = next(items, None)
    if first is None:
        raise InputError("the source is an empty list")
    if _is_pyhepmc(first) or (isinstance(first, ak.Array) and isinstance(source, Iterator)):
        return [itertools.chain([first], items)]
    return [member for item in (first, *items) for member in members_of(item)]


def run_source(run: Run, **settings: Any) -> list[str] | list[Sample]:
    """Return a MadGraph run's showered events, or else the sample that makes them."""
    return list(map(str, run.showered)) or [generate(run.folder, **settings)]


def _is_pyhepmc(item: Any) -> bool:
    return type(item).__module__.startswith(_PYHEPMC_MODULES)


def _expand(pattern: str) -> list[str]:
    path = os.path.expanduser(pattern)  # noqa: PTH111 (Path would rewrite the user's spelling)
    if path == STDIN or Path(path).exists():
        return [path]
    matches = sorted(glob.glob(path, recursive=True))  # noqa: PTH207 (the pattern may be absolute)
    if not matches:
        cause = "no file matches this pattern" if glob.has_magic(path) else "no such file"
        if path in BUILDERS:
            cause += f". For the built-in model, use llpsfs.generate({path!r}, ...)"
        raise InputError(f"{pattern}: {cause}")
    return matches


def llp_of(members: Sequence[Any]) -> list[int]:
    """Return the long-lived codes, if every member comes from a built-in model; else none."""
    codes = [about(member).get("llp", ()) for member in members]
    return sorted({code for of_member in codes for code in of_member}) if all(codes) else []


def about(member: Any) -> Mapping[str, Any]:
    """Return what a generated sample, or a store, says of its model."""
    if isinstance(member, Sample):
        known = ("notes", "llp", "title", "llp_name", "xsec_origin")
        return {name: getattr(member.model, name) for name in known}
    if isinstance(member, str) and member != STDIN and Path(member).is_file():
        with open_stream(member) as stream:
            is_store = formats.detect(stream) in (formats.PARQUET_STORE, formats.ROOT_STORE)
        if is_store and stream.is_plain_file:
            return store.read_header(member).provenance
    return {}


def plan(members: Sequence[Any], n_parts: int = 1) -> list[Part]:
    """Cut the members into parts, aiming at `n_parts` or more in all."""
    files = Counter(Path(member).resolve() for member in members if isinstance(member, str))
    for path, count in files.items():
        if count > 1:
            message = f"{path} is given {count} times."
            warn(Caveat("repeated file", str(path), message))
    share = math.ceil(n_parts / len(members))
    return [part for number, member in enumerate(members) for part in _parts(number, member, share)]


def bundled(parts: Sequence[Part], n_bundles: int) -> list[Sequence[Part]]:
    """Put small neighbours together, but leave `n_bundles` where there are as many."""
    bundles: list[Sequence[Part]] = []
    for is_small, group in itertools.groupby(parts, key=lambda part: part.is_small):
        run = list(group)
        size = math.ceil(len(run) / n_bundles) if is_small else 1
        bundles += [run[start : start + size] for start in range(0, len(run), size)]
    return bundles


def in_sequence(parts: Iterable[tuple[Part, Iterable[Batch]]]) -> Iterator[Batch]:
    """Chain the batches of parts, making each event's cross section that of all so far."""
    runs: dict[tuple[int, int], tuple[float, int]] = {}
    finished, current = (0.0, 0), (-1, -1)
    for part, batches in parts:
        if (part.member, part.run) != current:
            xsec_pb, count = runs.get(current, (0.0, 0))
            finished = (
                mean_xsec_pb([finished, (xsec_pb, count)]),
                finished[1] + (count if xsec_pb > 0 else 0),
            )
            current = (part.member, part.run)
        for batch in batches:
            _, before = runs.get(current, (0.0, 0))
            so_far = (batch.xsec_pb, before + 1 + np.arange(len(batch)))
            runs[current] = (batch.xsec_pb[-1], before + len(batch))
            mean = np.broadcast_to(mean_xsec_pb([finished, so_far]), len(batch))
            yield dataclasses.replace(batch, xsec_pb=mean)
    by_member = itertools.groupby(runs.items(), key=lambda item: item[0][0])
    warn(*mixture_warnings([mean_xsec_pb(run for _, run in of) for _, of in by_member]))


def _parts(number: int, member: Any, count: int) -> list[Part]:
    if isinstance(member, Sample):
        return [
            Part(number, block.start, functools.partial(_read_block, member, block))
            for block in blocks(member)
        ]
    if isinstance(member, ak.Array):
        batch = _unwrap(member, Assembler("the array of events"))
        warn(*mixture_warnings(joined_sizes(batch.xsec_pb)))
        edges = sorted({len(batch) * part // count for part in range(count + 1)})
        slices = [batch.slice(start, stop) for start, stop in itertools.pairwise(edges)]
        return [
            Part(number, 0, functools.partial(_read_batch, piece), is_small=count == 1)
            for piece in slices
        ]
    if not isinstance(member, str):
        return [Part(number, 0, functools.partial(_read_iterable, member), is_repeatable=False)]
    is_regular = member != STDIN and Path(member).is_file()
    size = Path(member).stat().st_size if is_regular else 0
    spans = formats.split(member, max(1, min(count, size // _MIN_PART_BYTES)))
    is_small = is_regular and size < _SMALL_FILE_BYTES and len(spans) == 1
    folder = os.getcwd()  # noqa: PTH109
    return [
        Part(number, 0, functools.partial(_read_file, member, folder, span), is_regular, is_small)
        for span in spans
    ]


def _read_block(sample: Sample, block: range, options: ReadOptions) -> Iterable[Batch]:
    return generate_block(sample, block)


def _read_batch(batch: Batch, options: ReadOptions) -> Iterable[Batch]:
    # Slicing restores the read-only flags that pickling drops.
    return [batch.slice(0, len(batch))]


def _read_file(path: str, folder: str, span: Any, options: ReadOptions) -> Iterable[Batch]:
    # A worker may have another working folder.
    path = path if path == STDIN or os.getcwd() == folder else str(Path(folder, path))  # noqa: PTH109
    return formats.read_batches(path, dataclasses.replace(options, span=span))


def _read_iterable(items: Iterable[Any], options: ReadOptions) -> Iterable[Batch]:
    first, rest = itertools.tee(items)
    is_arrays = isinstance(next(first), ak.Array)
    del first
    if is_arrays:
        assembler = Assembler("the arrays of events")
        return (_unwrap(events, assembler) for events in rest)
    from llpsfs.io.pyhepmc_events import from_pyhepmc

    return from_pyhepmc(rest)


def wrapped(batch: Batch, caveats: Iterable[Caveat] = ()) -> ak.Array:
    """Return events that remember their facts, and what would keep them from giving a verdict."""
    # The user may join them to events that have another parent.
    facts = dataclasses.replace(batch.facts, parent=None)
    doubts = tuple(x for x in caveats if x.kind in OF_WHOLE_SAMPLE)
    return ak.Array(to_awkward(batch), attrs={_REMEMBERED: (facts, doubts)})


def _unwrap(events: ak.Array, assembler: Assembler) -> Batch:
    facts, doubts = events.attrs.get(_REMEMBERED, (NO_FACTS, ()))
    warn(*doubts)
    batch = (from_pythia if is_pythia_array(events) else from_awkward)(events, assembler)
    return dataclasses.replace(batch, facts=facts)
