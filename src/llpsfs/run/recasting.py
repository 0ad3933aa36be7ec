"""Running searches over a source, at its own lifetime or at many."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Unpack, overload

from llpsfs._errors import InputError
from llpsfs.results.result import Result, Results
from llpsfs.results.views import LifetimeScan
from llpsfs.run.job import Job
from llpsfs.run.measuring import measure, outcome_of, warned
from llpsfs.run.origin import run_call, source_code
from llpsfs.run.settings import Keywords, Settings
from llpsfs.samples.lifetimes import (
    Codes,
    Lifetime,
    Lifetimes,
    checked_lifetimes,
    one_lifetime,
)
from llpsfs.samples.sources import Source, members_of
from llpsfs.searches.registry import ALL, One, Searches, Several


@overload
def recast(  # type: ignore[overload-overlap]
    source: Source,
    search: Several = ...,
    *,
    ctau: Lifetime = ...,
    llp: Codes = ...,
    **settings: Unpack[Keywords],
) -> Results: ...
@overload
def recast(
    source: Source,
    search: One,
    *,
    ctau: Lifetime = ...,
    llp: Codes = ...,
    **settings: Unpack[Keywords],
) -> Result: ...
def recast(
    source: Source,
    search: Searches = ALL,
    *,
    ctau: Lifetime = None,
    llp: Codes = None,
    xsec_pb: float | None = None,
    precision: float | None = None,
    max_events: int | None = None,
    seed: int = 1,
    workers: int = 1,
    batch_size: int | None = None,
    client: Any = None,
    invisible: Iterable[int] = (),
    charges: Mapping[int, float] | None = None,
    combine: str = "average",
    signal_error: float = 0.0,
    calculator: str = "auto",
    distributions: bool = False,
    allow_truncated: bool = False,
    progress: bool | None = None,
) -> Result | Results:
    """Find out whether searches exclude a sample, in one pass over its events.

    Parameters
    ----------
    source : path, glob, MadGraph folder, sample, array of events, or a list of these
        The events. See `read` and `generate`.
    search : str, Search, or a list of these, default "all"
        The name of a built-in or installed search, or your own search. "far" stands for the
        proposed detectors, which are no part of "all".
    ctau : float or mapping, optional
        A mean proper decay length in mm, or one for each PDG code. The decays are then drawn anew
        as in `scan_lifetime`, which is far more precise. By default, those in the events are used.
    llp : optional
        As for `scan_lifetime`, if `ctau` is a number.
    xsec_pb : float, optional
        The cross section in pb, times any branching fractions forced in the sample. The default
        is the sample's own.
    precision : float, optional
        For generated samples: go on until the limit's relative Monte Carlo error is this small,
        such as 0.1, or the verdict is beyond doubt. That may take more or fewer than `events`.
    max_events : int, optional
        The most events of a sample that `precision` may use; by default 20 times its `events`.
    seed : int, default 1
        Selects the random numbers of the detector and the decays. Nothing else changes them.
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
    distributions : bool, default False
        Also fill `Result.distributions`. Each search then runs two or more times for each cut.
    allow_truncated : bool, default False
        Use the whole events of a cut-off file, with a warning.
    progress : bool, optional
        Show a progress bar. By default it shows in a terminal or notebook.

    Returns
    -------
    Result or Results
        A `Result` for one search. For a list, "all" or "far", a mapping of those by name.

    Raises
    ------
    InputError
        If a file or a setting cannot be used.
    """
    settings = Settings.of(locals())
    job, members = Job.create(search, settings), members_of(source)
    if ctau is None and llp is not None:
        raise InputError("llp names the particle that gets the lifetime ctau, so it needs ctau")
    named = {}
    if ctau is not None:
        lifetime, llp = one_lifetime(ctau, llp)
        job = dataclasses.replace(job, lifetimes=(lifetime,)).with_llp(llp, members)
        named = {"ctau": lifetime, "llp": None if llp is None else job.llp}
    call = run_call("recast", source_code(source, members), job.searches, settings, **named)
    outcome = outcome_of(job, measure(members, job, settings, call))
    return warned(outcome if ctau is None else outcome[lifetime])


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
    precision: float | None = None,
    max_events: int | None = None,
    seed: int = 1,
    workers: int = 1,
    batch_size: int | None = None,
    client: Any = None,
    invisible: Iterable[int] = (),
    charges: Mapping[int, float] | None = None,
    combine: str = "average",
    signal_error: float = 0.0,
    calculator: str = "auto",
    distributions: bool = False,
    allow_truncated: bool = False,
    progress: bool | None = None,
) -> LifetimeScan[Result | Results]:
    """Recast one sample at many lifetimes, reading or generating it only once.

    Each event gets several sets of decay times that cover the detector, with the decay chains moved
    to match. The searches run once on these, and weights give every lifetime. The sample's own
    lifetime plays no part, and may be zero.

    Parameters
    ----------
    source, search
        As for `recast`.
    ctau : iterable of float
        The mean proper decay lengths, in mm. ``math.inf`` is a stable particle.
    llp : int, iterable of int or mapping, optional
        The PDG code of the long-lived particle; for R-hadrons, that of the squark or gluino. By
        default it is the one new particle that is displaced, or failing that, that decays. A
        mapping gives several codes their lifetimes as multiples of `ctau`.
    xsec_pb, precision, max_events, seed, workers, batch_size, client, invisible, charges
        As for `recast`.
    combine, signal_error, calculator, distributions, allow_truncated, progress
        As for `recast`.

    Returns
    -------
    LifetimeScan
        A mapping from each `ctau` to what `recast` returns with that `ctau`.
    """
    settings = Settings.of(locals())
    job, members = Job.create(search, settings), members_of(source)
    job = dataclasses.replace(job, lifetimes=checked_lifetimes(ctau)).with_llp(llp, members)
    named = {"ctau": job.lifetimes, "llp": None if llp is None else job.llp}
    call = run_call("scan_lifetime", source_code(source, members), job.searches, settings, **named)
    return warned(outcome_of(job, measure(members, job, settings, call)))
