"""Refusing jobs that do not belong together."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from llpsfs._calls import literal
from llpsfs._display import length
from llpsfs._errors import InputError
from llpsfs.events import names
from llpsfs.results.efficiencies import Efficiencies, SampleInfo
from llpsfs.results.result import Results, efficiencies_of, sample_of

# The mean mass of R-hadrons varies a little with their mix.
_SAME_MASS = 0.01
# A mean lifetime may be off by this many standard errors, and a share for rare long flights.
_LIFETIME_ERRORS, _LIFETIME_MARGIN = 5.0, 0.05


class Piece(NamedTuple):
    """One job's results at one point."""

    #: The job's file, or its number.
    job: str
    results: Results

    @property
    def sample(self) -> SampleInfo:
        """What the results keep of their events."""
        return sample_of(self.results)


def refuse_differences(
    jobs: tuple[str, str], first: Mapping[str, Any], other: Mapping[str, Any], advice: str = ""
) -> None:
    """Name the first value that two jobs do not share."""
    for name in {**first, **other}:
        if first.get(name) != other.get(name):
            a, b = (literal(x[name]) if name in x else "not given" for x in (first, other))
            raise InputError(
                f"{jobs[0]} and {jobs[1]} cannot be merged, as {name} is {a} in one and {b} in "
                f"the other{advice.format(name=name)}"
            )


def check_settings(first: Piece, other: Piece) -> None:
    """Refuse jobs that ran other searches, or ran them in another way."""
    jobs = first.job, other.job
    if odd := sorted(first.results.keys() ^ other.results.keys()):
        raise InputError(f"{jobs[0]} and {jobs[1]} cannot be merged, as only one has run {odd[0]}")
    is_known = bool(first.sample.job and other.sample.job)
    refuse_differences(jobs, _settings(first, is_known), _settings(other, is_known))
    for name in first.results:
        a, b = (efficiencies_of(x.results[name]) for x in (first, other))
        refuse_differences(jobs, _of_search(a, is_known), _of_search(b, is_known))


def _settings(piece: Piece, is_known: bool) -> dict[str, Any]:
    job, software = piece.sample.job, dict(piece.sample.software)
    found = dict(job.settings) if job and is_known else {}
    return found | {"the version of llpsfs": software.get("llpsfs", "unknown")}


def _of_search(measured: Efficiencies, is_known: bool) -> dict[str, Any]:
    search, data = measured.search, measured.statistics
    return {
        "signal_error": data.signal_error,
        "calculator": data.calculator,
        f"the search {search.name}": search.call if is_known else "",
        f"the luminosity of {search.name}": measured.luminosity_ifb,
        f"the list of cutflows of {search.name}": sorted(measured.cutflows),
        f"the list of distributions of {search.name}": [
            (x.region, str(x.threshold), x.threshold.bins) for x in measured.distributions
        ],
    }


def check_model(first: Piece, other: Piece, *, has_ctau_axis: bool) -> None:
    """Refuse samples whose particles have other masses, or other lifetimes of their own."""
    start = f"{first.job} and {other.job} cannot be merged, as their models differ"
    a, b = _masses(first.sample), _masses(other.sample)
    species = (*first.sample.species, *other.sample.species)
    for name in sorted(a.keys() & b.keys()):
        # The mean mass of a broad resonance scatters.
        spread = sum(x.mass_spread for x in species if names.name(x.code) == name)
        if not math.isclose(a[name], b[name], rel_tol=_SAME_MASS, abs_tol=spread + 1e-3):
            raise InputError(f"{start}: the {name} has {a[name]:.4g} and {b[name]:.4g} GeV")
    a, b = ({names.name(x.code): x.ctau for x in piece.sample.species} for piece in (first, other))
    if a and b and not (shared := sorted(a.keys() & b.keys())):
        raise InputError(f"{start}: they have no long-lived particle in common")
    if has_ctau_axis or not (a and b):
        return
    error = math.sqrt(1 / first.sample.n_events + 1 / other.sample.n_events)
    ratio = math.exp(_LIFETIME_MARGIN + _LIFETIME_ERRORS * error)
    # A rare species may be far off by chance, but not all at once.
    decaying = [name for name in shared if min(a[name], b[name]) < math.inf]
    if decaying and all(max(a[x], b[x]) > ratio * min(a[x], b[x]) for x in decaying):
        lifetimes = " and ".join(length(x[decaying[0]]) for x in (a, b))
        raise InputError(f"{start}: the {decaying[0]} has a c tau of {lifetimes}")


def _masses(sample: SampleInfo) -> dict[str, float]:
    by_code = {x.generated.code: x.generated.mass or 0.0 for x in sample.audit}
    by_code |= {x.code: x.mass for x in sample.species}
    # A file of an earlier release has only the particles' names.
    named = {names.name(code): mass for code, mass in by_code.items()}
    return named or {x.name: x.mass for x in sample.particles}


def check_independent(pieces: Sequence[Piece], place: str) -> None:
    """Refuse jobs that have events in common at one point."""
    owners: dict[Any, str] = {}
    for piece in pieces:
        job = piece.sample.job
        if job and dict(job.settings)["combine"] == "sum":
            raise InputError(
                f"{piece.job} sums several processes, so its events cannot be merged with others"
                f"{place}. Split such a scan by its points, or give all files to one run"
            )
        for mark in job.marks if job else [_sums(piece.results)]:
            if mark in owners:
                raise InputError(
                    f"{owners[mark]} and {piece.job} have events in common{place}, which would "
                    "count twice. Give each job its own seed or its own files"
                )
            owners[mark] = piece.job


def _sums(results: Results) -> str:
    """Stand in for the marks, which a file of an earlier release does not have."""
    return repr([x.sum_of_weights.tolist() for r in results.values() for x in r.cutflows.values()])


def check_data(pieces: Iterable[Piece], reviewed: Collection[str]) -> None:
    """Refuse other counts in a region, unless a known search has chosen them for the sample."""
    first, *others = pieces
    for other in others:
        for name in first.results.keys() - set(reviewed):
            a, b = (efficiencies_of(x.results[name]).statistics for x in (first, other))
            if a != dataclasses.replace(b, chosen=a.chosen):
                raise InputError(
                    f"{first.job} and {other.job} cannot be merged, as the data of {name} differ"
                )
