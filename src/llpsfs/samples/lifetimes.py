"""Which lifetimes a scan tries, and on which particles."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, gathering
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.events.census import Census, describe
from llpsfs.io.options import ReadOptions
from llpsfs.samples.sources import llp_of, plan

#: The lifetime in mm at which a scan generates a built-in model. Any would do, as it is redrawn.
GENERATED_CTAU = 10.0

_EVENTS_TO_FIND_LLP = 100

Lifetimes = Iterable[float] | float
Codes = Iterable[int] | int | None


def checked_lifetimes(ctau: Lifetimes) -> tuple[float, ...]:
    """Return the distinct lifetimes in rising order."""
    lifetimes = sorted(
        {checks.positive("ctau", value) for value in checks.items("ctau", ctau, or_one=True)}
    )
    if not lifetimes:
        raise InputError("ctau must hold at least one lifetime, in mm")
    return tuple(lifetimes)


def llp_codes(llp: Codes, members: Sequence[Any], options: ReadOptions) -> frozenset[int]:
    """Return the codes that the user gave, or that the model or the first events show."""
    if llp is not None:
        codes = frozenset(map(pdg.constituent, checks.unsigned_codes("llp", llp)))
        if not codes or any(map(pdg.is_parton, codes)):
            raise InputError(f"llp must name particles that can fly, so no partons, not {llp!r}")
        return codes
    if known := llp_of(members):
        return frozenset(known)
    part = plan(members[:1])[0]
    if not part.is_repeatable:
        raise InputError(
            "this source can be read only once, so name the long-lived particle with llp= or --llp"
        )
    with gathering():  # The real pass repeats them.
        first = itertools.islice(
            part.batches(dataclasses.replace(options, batch_size=_EVENTS_TO_FIND_LLP)), 1
        )
        return frozenset({sum(map(Census.of, first), Census()).find_llp()})


def llp_caveats(llp: frozenset[int], census: Census) -> list[Caveat]:
    """Refuse codes that the sample lacks, and point out particles that it leaves undecayed."""
    species = census.species
    new = [code for code in sorted(llp) if pdg.is_new_physics(code)]
    if new and len(new) == len(llp) and not any(code in species for code in new):
        found = ", ".join(map(describe, species)) or "none"
        raise InputError(
            f"the sample has no particle with code {new[0]}; its new particles are: {found}"
        )
    return [
        Caveat(
            "undecayed",
            str(code),
            f"{species[code].n_final:,} particles with code {describe(code)} have no decay "
            "products in the sample, so a lifetime only ends their tracks. Decay them in the "
            "generator.",
        )
        for code in new
        if code in species and species[code].is_left_undecayed
    ]
