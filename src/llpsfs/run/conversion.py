"""Writing any source to the columnar store."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from llpsfs._caveats import gathering, warn
from llpsfs._errors import InputError
from llpsfs._files import PathLike, as_path, check_ending, check_writable
from llpsfs.events.batch import Batch
from llpsfs.events.slim import slim as slim_batch
from llpsfs.generator.sample import Sample
from llpsfs.io import store
from llpsfs.io.options import ReadOptions
from llpsfs.run.executors import Executor, open_executor
from llpsfs.run.origin import Origin
from llpsfs.run.progress import advance, progress_bar
from llpsfs.samples.sources import (
    Part,
    Source,
    in_sequence,
    llp_of,
    members_of,
    plan,
    read_options,
)

_OTHER_FORMATS = (".hep", ".lhe", ".stdhep", ".gz", ".zst", ".xz", ".bz2", ".json", ".csv")


def convert(
    source: Source,
    path: PathLike,
    *,
    slim: bool = False,
    overwrite: bool = False,
    workers: int = 1,
    allow_truncated: bool = False,
    progress: bool | None = None,
) -> int:
    """Write events to a store, which is far quicker to read again than text or Pythia.

    Parameters
    ----------
    source, allow_truncated
        As for `read`.
    path : path
        A name that ends in ``.root`` gives a ROOT file, and others Parquet. The suffix of another
        format, such as ``.hepmc``, ``.gz`` or ``.json``, is refused.
    slim : bool, default False
        Leave out the particles that reconstruction never needs. Results do not change.
    overwrite : bool, default False
        Replace an existing file. It is only replaced by a whole new one.
    workers : int, default 1
        The number of processes that read or generate.
    progress : bool, optional
        Show a progress bar. By default it shows in a terminal or notebook.

    Returns
    -------
    int
        The number of events written.
    """
    path = as_path(path)
    if path.suffix.lower().startswith(_OTHER_FORMATS):
        raise InputError(
            f"{path}: stores are Parquet or ROOT files; end the name in .parquet or .root"
        )
    check_writable(path, overwrite=overwrite)
    members = members_of(source)
    options = read_options(None, allow_truncated)
    with (
        gathering() as caveats,
        open_executor(workers, None) as executor,
        progress_bar(progress, members) as bar,
    ):
        parts = plan(members, executor.n_parts)
        if not executor.is_worthwhile(parts):
            contents: Iterable[Iterable[Batch]] = (_batches(part, options, slim) for part in parts)
        else:
            contents = _through_workers(parts, options, slim, executor, path.resolve().parent)
        batches = _counted(in_sequence(zip(parts, contents, strict=True)), bar)
        count = store.write_events(
            batches,
            path,
            slim=slim,
            overwrite=overwrite,
            provenance=_provenance(members),
            caveats=caveats,
        )
    warn(*caveats)
    check_ending(path, "Parquet", ".parquet", ".root")
    return count


def _batches(part: Part, options: ReadOptions, slim: bool) -> Iterable[Batch]:
    return map(slim_batch, part.batches(options)) if slim else part.batches(options)


def _through_workers(
    parts: Sequence[Part], options: ReadOptions, slim: bool, executor: Executor, folder: Path
) -> Iterator[Iterable[Batch]]:
    """Have workers leave their parts on disk, which unlike a pipe needs no memory."""
    with tempfile.TemporaryDirectory(prefix=".llpsfs-", suffix=".partial", dir=folder) as scratch:
        jobs = [(part, Path(scratch, str(number))) for number, part in enumerate(parts)]
        for path in executor.map(functools.partial(_write_part, options, slim), jobs):
            yield store.read_events(path)
            path.unlink()


def _write_part(options: ReadOptions, slim: bool, job: tuple[Part, Path]) -> Path:
    part, path = job
    store.write_events(_batches(part, options, slim), path)
    return path


def _counted(batches: Iterable[Batch], bar: Any) -> Iterator[Batch]:
    for batch in batches:
        yield batch
        advance(bar, len(batch))


def _provenance(members: Sequence[Any]) -> dict[str, Any]:
    names = [Path(member).name for member in members if isinstance(member, str)]
    names += [repr(member) for member in members if isinstance(member, Sample)]
    origin = Origin.of(members)
    return {
        "sources": names,
        "notes": list(origin.notes),
        "llp": llp_of(members),
        "title": origin.title,
        "llp_name": origin.llp_name,
        "generator": origin.generator,
        "xsec_origin": list(origin.xsec_origin),
    }
