"""Choosing searches that share no events, and fitting them with one signal strength."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from llpsfs._calls import then
from llpsfs._caveats import INCIDENTAL, LEFT_OUT, NOTE, Caveat, distinct
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.regions import Combination, Region
from llpsfs.results.efficiencies import Efficiencies, SearchInfo
from llpsfs.results.limits import Limits, most_sensitive
from llpsfs.results.statistics import PROJECTED, Statistics
from llpsfs.stats import CountingModel
from llpsfs.stats.inference import central_limit
from llpsfs.stats.joining import joined
from llpsfs.stats.model import has_plenty

#: The name of a combination among searches, and that of its fit.
COMBINED = "combined"

# A search whose expected limit is more than this many times the best one's is left out. The second
# is for one that rules out toys, which costs the others more than a weak partner would add.
_WEAKEST, _WEAKEST_WITHOUT_TOYS = 30, 5
# pyhf takes about a minute to set a limit with many more bins.
_MOST_BINS_FOR_PYHF = 25
_FEW_EVENTS = "scaled for few events"


def combined(searches: Sequence[Limits], calculator: str, call: str) -> Limits:
    """Return the fits of the best set of independent searches, which may be one alone."""
    if any(x.efficiencies.statistics.members for x in searches):
        raise InputError("these searches are already combined")
    first = most_sensitive(searches)
    alone = Limits(_joint([first], calculator, call))
    if calculator == "auto" and first.best in first.known_limits:
        alone.known_limits[COMBINED] = first.known_limits[first.best]
    if not first.has_signal or first.efficiencies.objection:
        return alone
    candidates = [
        x
        for x in searches
        if x is first
        or (
            not x.efficiencies.objection
            and x.efficiencies.is_covered
            and x.expects_below(_expected(first) * _WEAKEST)
            and (_takes_toys(x) or x.expects_below(_expected(first) * _WEAKEST_WITHOUT_TOYS))
        )
    ]
    members = _best_set(sorted(candidates, key=_expected))
    if len(members) == 1:
        return alone
    joint = Limits(_joint(members, calculator, call))
    return min(joint, alone, key=_expected)


def _expected(limits: Limits) -> float:
    return limits.central(limits.best).expected


def _best_set(ranked: Sequence[Limits]) -> list[Limits]:
    """Return the searches that go together and have the largest sum of 1 / expected limit²."""
    if not ranked:
        return []
    first, *rest = ranked
    partners = [x for x in rest if _go_together(first, x)]
    sets = [[first, *_best_set(partners)]]
    if len(partners) < len(rest):
        sets.append(_best_set(rest))
    return max(sets, key=lambda members: sum(_expected(x) ** -2 for x in members))


def _go_together(a: Limits, b: Limits) -> bool:
    has_likelihood = [bool(x.efficiencies.statistics.likelihood_of(x.best)) for x in (a, b)]
    is_large = [len(x.model(x.best).signal) > _MOST_BINS_FOR_PYHF for x in (a, b)]
    is_slow = (has_likelihood[0] and is_large[1]) or (has_likelihood[1] and is_large[0])
    return _are_independent(a.efficiencies, b.efficiencies) and not is_slow


def _are_independent(a: Efficiencies, b: Efficiencies) -> bool:
    """Say whether neither search declares that it may share events with the other."""
    one, other = a.search.dataset, b.search.dataset
    if not (one and other) or (one.analysis and one.analysis == other.analysis):
        return False
    if b.search.family in (one.overlaps or ()) or a.search.family in (other.overlaps or ()):
        return False
    if one.experiment.casefold() != other.experiment.casefold():
        return True
    # Searches of different years would both take the data of the future.
    is_future = a.statistics.prospect or b.statistics.prospect
    return not (is_future or one.overlaps is None or other.overlaps is None)


def _takes_toys(limits: Limits) -> bool:
    model = limits.model(limits.best)
    return isinstance(model, CountingModel) and model.covariance is None


def _joint(members: Sequence[Limits], calculator: str, call: str) -> Efficiencies:
    """Return the members' best fits as the regions of one search."""
    prefixed = {f"{x.efficiencies.search.name}/": x for x in members}
    first, cutflows, regions = members[0].efficiencies, {}, {}
    is_rough = calculator == "auto" and members[1:] and not all(map(_takes_toys, members))
    notes = [x for member in members for x in member.efficiencies.notes]
    for prefix, member in prefixed.items():
        measured, factor = member.efficiencies, _scale(member) if is_rough else 1.0
        for name, region in _regions(member).items():
            sums = sums_of(measured.cutflows[name])
            if factor < 1:
                sums = sums.then(_FEW_EVENTS, [sums.rows(slice(-1, None)).scaled(factor)])
            cutflows[prefix + name], regions[prefix + name] = Cutflow(sums), region
        if factor < 1:
            text = (
                f"The asymptotic formulae overrate the few events of {measured.search.name}, so "
                "its signal is scaled down until they give its own limit. That is approximate."
            )
            notes.append(Caveat(NOTE, text, text))
    if calculator == "auto":
        own = {x.efficiencies.statistics.calculator for x in members}
        calculator = "asymptotic" if is_rough else own.pop() if len(own) == 1 else calculator
    names = tuple(x.efficiencies.search.name for x in members)
    data = Statistics(
        regions,
        {COMBINED: _combination(prefixed, list(regions))},
        first.statistics.signal_error,
        calculator,
        prospect=first.statistics.prospect,
        members=names,
    )
    bibtex = "\n".join(x.efficiencies.search.bibtex for x in members)
    # Only a projection has one luminosity.
    is_projected = data.prospect and data.prospect.kind == PROJECTED
    dataset = first.search.dataset if is_projected else None
    # Signal that is left out has no part in it, and one covered member makes the whole so.
    plain = (LEFT_OUT, INCIDENTAL) if members[1:] else (LEFT_OUT,)
    return dataclasses.replace(
        first,
        search=SearchInfo(
            COMBINED, "the best set of independent searches", dataset=dataset, bibtex=bibtex
        ),
        sample=first.sample._replace(call=then(first.sample.call, call)),
        cutflows=cutflows,
        statistics=data,
        notes=tuple(distinct(x._replace(kind=NOTE) if x.kind in plain else x for x in notes)),
        warnings=tuple(distinct(x for each in members for x in each.efficiencies.warnings)),
        counted=None,
    )


def _regions(member: Limits) -> dict[str, Region]:
    data = member.efficiencies.statistics
    regions = data.regions_of(member.best)
    return {name: dataclasses.replace(x, likelihood=None) for name, x in regions.items()}


def _combination(members: Mapping[str, Limits], regions: Sequence[str]) -> Combination:
    models = {prefix: x.model(x.best) for prefix, x in members.items()}
    counts = [x for x in models.values() if isinstance(x, CountingModel)]
    if len(counts) < len(models):
        return Combination(likelihood=joined(models), decides=True)
    if all(x.covariance is None and x.background_shape == "normal" for x in counts):
        return Combination(regions=regions, decides=True)
    if all(x.background_shape == "flat" for x in counts):
        return Combination(regions=regions, decides=True, background_shape="flat")
    from scipy.linalg import block_diag

    # A flat background counts as a normal one, here with its half-width as its error.
    blocks = (x.covariance or np.diag(x.background_error or ()) ** 2 for x in counts)
    return Combination(regions=regions, decides=True, covariance=block_diag(*blocks).tolist())


def _scale(member: Limits) -> float:
    """Return the factor on a signal with which the asymptotic formulae give its proper limit."""
    model, own = member.model(member.best), member.central(member.best)
    if not isinstance(model, CountingModel) or has_plenty(model) or own.calculator == "asymptotic":
        return 1.0
    rough = central_limit(model, "asymptotic")
    is_future = member.efficiencies.statistics.is_expected_only
    return min(1.0, (rough.expected if is_future else rough.observed) / own.observed)
