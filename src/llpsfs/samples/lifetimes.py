"""Which lifetimes a scan tries, and on which particles."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, gathering
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.events.census import Census
from llpsfs.events.names import describe
from llpsfs.generator.sample import Sample
from llpsfs.io.options import ReadOptions
from llpsfs.samples.sources import llp_of, plan

#: The lifetime in mm at which a scan generates a built-in model. Any would do, as it is redrawn.
GENERATED_CTAU = 10.0

_EVENTS_TO_FIND_LLP = 100
# Species with lifetimes within this factor, such as selectrons and smuons, are scanned together.
_SAME_LIFETIME = 2.0

Lifetime = Mapping[int, float] | float | None
Lifetimes = Iterable[float] | float
Codes = Mapping[int, float] | Iterable[int] | int | None


def checked_lifetimes(ctau: Lifetimes) -> tuple[float, ...]:
    """Return the distinct lifetimes in rising order."""
    if isinstance(ctau, Mapping):
        raise InputError("ctau must be a list, not a mapping; give the codes and factors as llp")
    given = checks.items("ctau", ctau, or_one=True)
    lifetimes = sorted({checks.positive("ctau", value, allow_infinite=True) for value in given})
    if not lifetimes:
        raise InputError("ctau must hold at least one lifetime, in mm")
    return tuple(lifetimes)


def reusable(llp: Codes) -> Codes:
    """Return codes that can be gone through for each of several samples, as an iterator cannot."""
    return tuple(llp) if isinstance(llp, Iterable) and not isinstance(llp, Mapping) else llp


def one_lifetime(ctau: Lifetime, llp: Codes) -> tuple[float, Codes]:
    """Turn a lifetime for each code into one lifetime and each code's multiple of it."""
    if not isinstance(ctau, Mapping):
        if np.iterable(ctau) and not isinstance(ctau, str):
            raise InputError("recast takes one ctau, in mm; for several, use scan_lifetime")
        return checks.positive("ctau", ctau, allow_infinite=True), llp
    if llp is not None or not ctau:
        raise InputError("a mapping as ctau must give each code its lifetime, in place of llp")
    lengths = {
        code: checks.positive(f"the ctau of {code}", x, allow_infinite=True)
        for code, x in ctau.items()
    }
    longest = max(lengths.values())
    if min(lengths.values()) == math.inf:
        return math.inf, list(lengths)
    if longest == math.inf:
        raise InputError("in a mapping as ctau, all codes or none may be stable; give 1e12 instead")
    return longest, {code: length / longest for code, length in lengths.items()}


def llp_codes(llp: Codes, members: Sequence[Any], options: ReadOptions) -> dict[int, float]:
    """Return the codes that the user gave, or that the model or each member's first events show.

    Each has its lifetime over the scanned one.
    """
    if llp is not None:
        given = (
            llp if isinstance(llp, Mapping) else dict.fromkeys(checks.unsigned_codes("llp", llp), 1)
        )
        factors = {
            pdg.constituent(abs(checks.pdg_code("llp", code))): checks.positive(
                f"the lifetime of {code} in llp", factor
            )
            for code, factor in given.items()
        }
        if not factors or any(map(pdg.is_parton, factors)):
            raise InputError(f"llp must name particles that can fly, so no partons, not {llp!r}")
        return dict(sorted(factors.items()))
    if known := llp_of(members):
        return dict.fromkeys(known, 1.0)
    try:
        return _chosen([_census(member, options, _EVENTS_TO_FIND_LLP) for member in members])
    except InputError:
        # Generated events are all alike, but a file may start with others.
        if all(isinstance(member, Sample) for member in members):
            raise
        return _chosen([_census(member, options) for member in members])


def is_guess(llp: Codes, members: Sequence[Any]) -> bool:
    """Say whether `llp_codes` goes by the first events."""
    return llp is None and not llp_of(members)


def confirmed(
    guess: Mapping[int, float], census: Census, members: Sequence[Any], options: ReadOptions
) -> dict[int, float]:
    """Return the codes that all events show, given their census and those of the first ones."""
    with contextlib.suppress(InputError):
        if (found := _chosen([census])) == guess or len(members) == 1:
            return found
    # Each file may have a species and a lifetime of its own.
    return _chosen([census] if len(members) == 1 else [_census(x, options) for x in members])


def measured_lifetimes(members: Sequence[Any], options: ReadOptions) -> dict[int, float]:
    """Return the mean c tau in mm of each code, from a pass over the files that can be read again.

    A code is left out if its decays are too uneven for one lifetime, as when files differ in it.
    """
    with gathering():
        given = [x for x in members if not isinstance(x, Sample)]
        if not (given and all(part.is_repeatable for part in plan(given))):
            return {}
    found = sum((_census(member, options) for member in given), Census()).long_lived
    # An exponential's standard deviation equals its mean.
    return {
        code: x.whole_ctau
        for code, x in found.items()
        if x.ctau_error * math.sqrt(x.n_decays) < x.ctau * (1.05 + 4 / math.sqrt(x.n_decays))
    }


def _chosen(censuses: Sequence[Census]) -> dict[int, float]:
    # Where one file shows a lifetime, the prompt decays of the others are meant to be prompt.
    displaced = [census for census in censuses if census.long_lived]
    return dict.fromkeys(
        sorted({x for each in displaced or censuses for x in _candidates(each)}), 1.0
    )


def _census(member: Any, options: ReadOptions, size: int | None = None) -> Census:
    """Count the first events of a member, or by default all."""
    with gathering():  # The real pass repeats the caveats.
        parts = plan([member])
        if not all(part.is_repeatable for part in parts):
            raise InputError(
                "this source can be read only once, so name the long-lived particle with llp= or "
                "--llp"
            )
        options = dataclasses.replace(options, batch_size=size or options.batch_size)
        batches = (batch for part in parts for batch in part.batches(options))
        return sum(map(Census.of, itertools.islice(batches, size and 1)), Census())


def _candidates(census: Census) -> list[int]:
    """Return the species that are, or could be made, long-lived with one lifetime."""
    # A rare species shows its lifetime only roughly.
    ranges = [(x.ctau, math.exp(1.5 / math.sqrt(x.n_decays))) for x in census.long_lived.values()]
    if ranges and max(x / f for x, f in ranges) < _SAME_LIFETIME * min(x * f for x, f in ranges):
        return list(census.long_lived)
    in_r_hadrons = [code for code, flights in census.species.items() if flights.n_r_hadrons]
    decaying = [code for code, flights in census.species.items() if flights.n_decays]
    candidates = list(census.long_lived) or in_r_hadrons or census.stable or decaying
    if len(candidates) == 1 or not census.n_events:
        return candidates
    found = ", ".join(map(describe, candidates)) or "no new particle that decays"
    raise InputError(
        f"cannot tell which particle is the long-lived one: the sample has {found}. "
        "Name its PDG code with llp= or --llp, or give each code its lifetime over the scanned one"
    )


def llp_caveats(
    llp: Mapping[int, float], census: Census, members: Sequence[bool], *, decays: bool
) -> Iterator[Caveat]:
    """Refuse codes that the sample lacks, and point out where a new lifetime would not act.

    `members` says which files have any of the particles, and `decays` whether a lifetime is finite.
    """
    species = census.species
    new = [code for code in sorted(llp) if pdg.is_new_physics(code) or code in species]
    if new and len(new) == len(llp):
        lacking = [x for x, has_llp in enumerate(members, start=1) if not has_llp]
        if len(lacking) == len(members):
            found = ", ".join(map(describe, species)) or "none"
            raise InputError(
                f"the sample has no particle with code {new[0]}; its new particles are: {found}"
            )
        if lacking:
            message = (
                f"{len(lacking)} of the {len(members)} files, first number {lacking[0]}, have no "
                f"particle with code {' or '.join(map(str, new))}, so the scan leaves their events "
                "as they are. Name all long-lived particles with llp= or --llp."
            )
            yield Caveat("no llp", "", message)
    for code in (code for code in new if code in species):
        if decays and species[code].is_left_undecayed:
            message = (
                f"{species[code].n_final:,} particles with code {describe(code)} have no decay "
                "products in the sample, so a lifetime only ends their tracks. Decay them in the "
                "generator."
            )
            yield Caveat("undecayed", str(code), message)
        if (host := census.hosts.get(code, code)) not in llp:
            message = (
                f"Particles with code {describe(code)} fly inside R-hadrons with the codes of "
                f"{host}, which keep the sample's own lifetime. Give llp={host} or --llp {host}."
            )
            yield Caveat("host", str(code), message)
