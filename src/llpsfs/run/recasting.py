"""Running searches over a source, at its own lifetime or at many."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from llpsfs._errors import InputError, InputWarning, check_count, check_positive
from llpsfs.analyses.registry import ALL, Searches, names_one, resolve
from llpsfs.events import pdg
from llpsfs.events.census import Census, describe
from llpsfs.io.options import ReadOptions
from llpsfs.models.sample import Sample
from llpsfs.run.conclusion import Normalisation, conclude, few_events_warnings, merge
from llpsfs.run.executors import collected_warnings, open_executor
from llpsfs.run.progress import known_size, progress_bar
from llpsfs.run.results import LifetimeScan, Results
from llpsfs.run.sources import Source, members_of, notes_of, plan, read_options
from llpsfs.run.tally import Job, Tally

_EVENTS_TO_FIND_LLP = 100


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
) -> Any:
    """Find out whether searches exclude a sample, in one pass over its events.

    Parameters
    ----------
    source : path, glob, sample, array of events, or a list of these
        The events. See `read` and `generate`.
    search : str, Search, or a list of these, default "all"
        A built-in search's name, or your own search.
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
    calculator : {"auto", "exact", "toys", "asymptotic"}
        How CLs is computed. The default is one that is valid for the counts at hand. With "exact",
        combinations of regions use toys.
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
    job = Job.create(resolve(search), check_count("seed", seed, minimum=0), invisible, charges)
    normalisation = Normalisation(xsec_pb, combine, signal_error, calculator)
    options = read_options(batch_size, allow_truncated)
    outcomes = _run(members_of(source), job, normalisation, options, workers, client, progress)
    return _shaped(outcomes[None], search)


def scan_lifetime(
    source: Source,
    search: Searches = ALL,
    *,
    ctau: Iterable[float] | float,
    llp: Iterable[int] | int | None = None,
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
) -> LifetimeScan:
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
    job = Job.create(resolve(search), check_count("seed", seed, minimum=0), invisible, charges)
    normalisation = Normalisation(xsec_pb, combine, signal_error, calculator)
    options = read_options(batch_size, allow_truncated)
    members = members_of(source)
    job = dataclasses.replace(
        job, lifetimes=checked_lifetimes(ctau), llp=_llp_codes(llp, members, options)
    )
    outcomes = _run(members, job, normalisation, options, workers, client, progress)
    return LifetimeScan({ctau: _shaped(outcomes[ctau], search) for ctau in job.lifetimes})


def checked_lifetimes(ctau: Iterable[float] | float) -> tuple[float, ...]:
    """Return the distinct lifetimes in rising order."""
    lifetimes = sorted({check_positive("ctau", value) for value in _listed(ctau)})
    if not lifetimes:
        raise InputError("ctau must hold at least one lifetime, in mm")
    return tuple(lifetimes)


def _listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, numbers.Real | str) else list(values)


def _llp_codes(llp: Any, members: Sequence[Any], options: ReadOptions) -> frozenset[int]:
    if llp is not None:
        return frozenset(pdg.constituent(check_count("llp", abs(code))) for code in _listed(llp))
    if all(isinstance(member, Sample) and member.model.llp for member in members):
        return frozenset(code for member in members for code in member.model.llp)
    part = plan(members[:1])[0]
    if not part.is_repeatable:
        raise InputError(
            "this source can be read only once, so name the long-lived particle with llp= or --llp"
        )
    with collected_warnings():  # The real pass repeats them.
        first = itertools.islice(
            part.batches(dataclasses.replace(options, batch_size=_EVENTS_TO_FIND_LLP)), 1
        )
        return frozenset({sum(map(Census.of, first), Census()).find_llp()})


def _run(
    members: Sequence[Any],
    job: Job,
    normalisation: Normalisation,
    options: ReadOptions,
    workers: int,
    client: Any,
    progress: bool | None,
) -> dict[float | None, Results]:
    normalisation.check(job.searches)
    with (
        collected_warnings() as doubts,
        open_executor(workers, client) as executor,
        progress_bar(progress, known_size(members)) as bar,
    ):
        parts = plan(members, executor.n_parts)
        if executor.is_worthwhile(parts):
            tallies = []
            for tally in executor.map(functools.partial(job.run, options), parts):
                tallies.append(tally)
                bar.update(tally.census.n_events)
        else:
            tallies = [job.run(options, part, bar.update) for part in parts]
    runs = [(part.member, part.run) for part in parts]
    tally, more_doubts = merge(list(zip(runs, tallies, strict=True)), normalisation.combine)
    doubts += more_doubts + _llp_doubts(job, tally)
    notes = notes_of(members)
    outcomes = {
        ctau: conclude(job, tally, ctau, normalisation, notes, doubts)
        for ctau in job.lifetimes or [None]
    }
    _warn_once(outcomes)
    return outcomes


def _llp_doubts(job: Job, tally: Tally) -> list[str]:
    species = tally.census.species
    new = [code for code in sorted(job.llp) if pdg.is_new_physics(code)]
    if new and len(new) == len(job.llp) and not any(code in species for code in new):
        found = ", ".join(map(describe, species)) or "none"
        raise InputError(
            f"the sample has no particle with code {new[0]}; its new particles are: {found}"
        )
    return [
        f"{species[code].n_final:,} particles with code {describe(code)} have no decay products in "
        "the sample, so a lifetime only ends their tracks. Decay them in the generator."
        for code in new
        if code in species and species[code].is_left_undecayed
    ]


def _warn_once(outcomes: Mapping[float | None, Results]) -> None:
    """Give each warning once. Few events matter only in the search that gives the verdict."""
    messages: dict[str, None] = {}
    scarce = {}
    for ctau, results in outcomes.items():
        for name, result in results.items():
            few = few_events_warnings(result)
            messages |= dict.fromkeys(message for message in result.warnings if message not in few)
            if few and name == results.most_sensitive:
                scarce[ctau] = few[0]
    if None in scarce:
        messages[scarce[None]] = None
    elif scarce:
        lifetimes = ", ".join(f"{ctau:.3g}" for ctau in scarce)
        messages[
            f"The limits at c tau = {lifetimes} mm rest on few Monte Carlo events. Generate more."
        ] = None
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=4)


def _shaped(results: Results, search: Searches) -> Any:
    return next(iter(results.values())) if names_one(search) else results
