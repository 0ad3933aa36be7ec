"""Running searches over a source, at its own lifetime or at many."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack, overload

from llpsfs._caveats import gathering
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results
from llpsfs.run.executors import open_executor
from llpsfs.run.job import Job
from llpsfs.run.progress import known_size, progress_bar
from llpsfs.run.result_building import finish
from llpsfs.run.settings import Keywords, Settings
from llpsfs.samples.lifetimes import Codes, Lifetimes, checked_lifetimes, llp_codes
from llpsfs.samples.sources import Source, members_of, notes_of, plan
from llpsfs.searches.registry import ALL, One, Searches, Several


@overload
def recast(  # type: ignore[overload-overlap]
    source: Source, search: Several = ..., **settings: Unpack[Keywords]
) -> Results: ...
@overload
def recast(source: Source, search: One, **settings: Unpack[Keywords]) -> Result: ...
def recast(
    source: Source,
    search: Searches = ALL,
    *,
    xsec_pb: float | None = None,
    seed: int = 1,
    workers: int = 1,
    batch_size: int | None = None,
    client: Any = None,
    invisible: Iterable[int] = (),
    charges: Mapping[int, float] | None = None,
    combine: str = "average",
    signal_error: float = 0.0,
    calculator: str = "auto",
    allow_truncated: bool = False,
    progress: bool | None = None,
) -> Result | Results:
    """Find out whether searches exclude a sample, in one pass over its events.

    Parameters
    ----------
    source : path, glob, MadGraph folder, sample, array of events, or a list of these
        The events. See `read` and `generate`.
    search : str, Search, or a list of these, default "all"
        The name of a built-in or installed search, or your own search.
    xsec_pb : float, optional
        The cross section in pb, times any branching fractions forced in the sample. The default
        is the sample's own.
    seed : int, default 1
        Selects the detector's random numbers. Nothing else changes them.
    workers : int, default 1
        The number of processes.
    batch_size : int, optional
        The most events to work on at once. By default memory decides.
    client : distributed.Client or str, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    invisible : iterable of int, optional
        PDG codes, besides neutrinos, the lightest neutralino and the gravitino, that leave no
        trace. Antiparticles follow.
    charges : mapping, optional
        The charges, in units of e, of PDG codes that do not encode one.
    combine : {"average", "sum"}
        Several files are runs of one process, whose cross sections are averaged, or different
        processes, whose cross sections add.
    signal_error : float, default 0
        The signal's relative uncertainty, such as 0.2.
    calculator : {"auto", "exact", "toys", "asymptotic", "pyhf"}
        How CLs is computed. The default is one that is valid for the counts at hand. With "exact",
        combinations of regions use toys. A search's own `Likelihood` always goes to pyhf.
    allow_truncated : bool, default False
        Use the whole events of a cut-off file, with a warning.
    progress : bool, optional
        Show a progress bar. By default it shows in a terminal or notebook.

    Returns
    -------
    Result or Results
        A `Result` for one search. For a list or "all", a mapping of those by name.

    Raises
    ------
    InputError
        If a file or a setting cannot be used.
    """
    settings = Settings.of(locals())
    job = Job.create(search, settings)
    return _run(members_of(source), job, settings)[None]


@overload
def scan_lifetime(  # type: ignore[overload-overlap]
    source: Source,
    search: Several = ...,
    *,
    ctau: Lifetimes,
    llp: Codes = ...,
    **settings: Unpack[Keywords],
) -> LifetimeScan[Results]: ...
@overload
def scan_lifetime(
    source: Source, search: One, *, ctau: Lifetimes, llp: Codes = ..., **settings: Unpack[Keywords]
) -> LifetimeScan[Result]: ...
def scan_lifetime(
    source: Source,
    search: Searches = ALL,
    *,
    ctau: Lifetimes,
    llp: Codes = None,
    xsec_pb: float | None = None,
    seed: int = 1,
    workers: int = 1,
    batch_size: int | None = None,
    client: Any = None,
    invisible: Iterable[int] = (),
    charges: Mapping[int, float] | None = None,
    combine: str = "average",
    signal_error: float = 0.0,
    calculator: str = "auto",
    allow_truncated: bool = False,
    progress: bool | None = None,
) -> LifetimeScan[Result | Results]:
    """Recast one sample at many lifetimes, reading or generating it only once.

    Each long-lived particle gets a new proper decay time, and its decay chain moves with it. All
    lifetimes share the random numbers, so curves are smooth. The sample's own lifetime plays no
    part, and may be zero.

    Parameters
    ----------
    source, search
        As for `recast`.
    ctau : iterable of float
        The mean proper decay lengths, in mm.
    llp : int or iterable of int, optional
        The PDG code of the long-lived particle; for R-hadrons, that of the squark or gluino. By
        default it is the one new particle that is displaced, or failing that, that decays.
    xsec_pb, seed, workers, batch_size, client, invisible, charges
        As for `recast`. `seed` also selects the decay times.
    combine, signal_error, calculator, allow_truncated, progress
        As for `recast`.

    Returns
    -------
    LifetimeScan
        A mapping from each `ctau` to what `recast` would return.
    """
    settings = Settings.of(locals())
    job, members = Job.create(search, settings), members_of(source)
    job = dataclasses.replace(
        job, lifetimes=checked_lifetimes(ctau), llp=llp_codes(llp, members, settings.reading)
    )
    return LifetimeScan(_run(members, job, settings))


def _run(members: Sequence[Any], job: Job, settings: Settings) -> dict[Any, Result | Results]:
    with (
        gathering() as caveats,
        open_executor(settings.workers, settings.client) as executor,
        progress_bar(settings.progress, known_size(members)) as bar,
    ):
        parts = plan(members, executor.n_parts)
        if executor.is_worthwhile(parts):
            tallies = []
            for tally in executor.map(job.run, parts):
                tallies.append(tally)
                bar.update(tally.census.n_events)
        else:
            tallies = [job.run(part, bar.update) for part in parts]
    runs = [(part.member, part.run) for part in parts]
    return finish(job, list(zip(runs, tallies, strict=True)), notes_of(members), caveats)
