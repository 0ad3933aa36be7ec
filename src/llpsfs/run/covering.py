"""Judging a search's signal by its coverage, once the lifetimes of a whole sample are known."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from llpsfs._caveats import LEFT_OUT, NOTE, OUTSIDE_VALIDITY, Caveat, bound_subject
from llpsfs.analyses.coverage import Coverage, Gap, lifetime_gap
from llpsfs.analyses.cutflow import COVERED, Cutflow, sums_of
from llpsfs.analyses.sums import SUMW, Sums
from llpsfs.reporting.coverage_text import signal_text
from llpsfs.run.attribution import Part, Species

# These only choose what is said: the least share of a signal that is mentioned if it is left out,
# and if it is an extrapolation.
_NOTABLE_LOSS, _NOTABLE_SHARE = 0.01, 0.1


@dataclass(frozen=True)
class SplitSignal:
    """The signal of one search at one lifetime, in its parts."""

    search: str
    coverage: Coverage
    parts: Mapping[Part, Sums]
    #: The mean c tau in mm of each code that has one.
    lifetimes: Mapping[int, float]

    def by_code(self) -> dict[int, float]:
        """Return the share of the signal that each code has a part in."""
        weights: dict[int, float] = defaultdict(float)
        whole = {part: _weight(x) for part, x in self.parts.items() if part.gap is None}
        for part, weight in whole.items():
            for code in {code for codes in part.species for code in codes}:
                weights[code] += weight / (sum(whole.values()) or 1)
        return dict(weights)

    def judged(
        self, cutflows: Mapping[str, Cutflow], regions: Iterable[str], left_out: Mapping[int, str]
    ) -> tuple[Mapping[str, Cutflow], list[Caveat]]:
        """Return the cutflows of the covered signal, and what there is to say of the rest.

        If none is covered, they stay as they are, and the search is outside its validity.
        """
        kept: dict[str, list[Sums]] = {name: [] for name in regions}
        # By the gap that the signal is in, or by the search's own words for it.
        lost: dict[Gap | str, float] = defaultdict(float)
        mild: dict[Gap, float] = defaultdict(float)
        for part, sums in sorted(self.parts.items(), key=_by_repr):
            others = [left_out[x] for codes in part.species for x in codes if x in left_out]
            gap = self._lifetime_gaps[part.species]
            if part.gap and not part.gap.is_mild:
                lost[part.gap] += _weight(sums)
            elif part.gap:
                mild[part.gap] += 0 if others or _is_hard(gap) else _weight(sums)
            elif gap and not gap.is_mild:
                lost[gap] += _weight(sums)
            elif others:
                lost[others[0]] += _weight(sums)
            else:
                kept[part.region].append(sums)
                if gap:
                    mild[gap] += _weight(sums)

        ranked = sorted(lost, key=lambda x: -lost[x])
        if lost and not any(kept.values()):
            main = [x for x in ranked if lost[x] >= lost[ranked[0]] / 2]
            # A contour must not run on to a bound through signal that the search leaves out.
            main += [left_out[code] for code in self.by_code() if code in left_out]
            return cutflows, [outside(self.search, x, self.coverage) for x in dict.fromkeys(main)]
        covered = sum(_weight(x) for sums in kept.values() for x in sums)
        notes = [
            _note(NOTE, f"The result of {self.search} is an extrapolation to {what}. {source}")
            for what, source in (
                _worded(x, self.coverage) for x in mild if mild[x] > _NOTABLE_SHARE * covered
            )
        ]
        if not lost:
            return cutflows, notes
        if sum(lost.values()) > _NOTABLE_LOSS * covered:
            what, source = _worded(ranked[0], self.coverage)
            text = f"{self.search} is not validated for {what}, so that signal is left out."
            notes.append(_note(LEFT_OUT, f"{text} {source}"))
        cut = {x: Cutflow(sums_of(cutflows[x]).then(COVERED, sums)) for x, sums in kept.items()}
        return {**cutflows, **cut}, notes

    @cached_property
    def _lifetime_gaps(self) -> dict[Species, Gap | None]:
        found = {}
        for species in {part.species for part in self.parts}:
            # Signal that has no long-lived particle of its own goes by the sample's.
            each = species or (tuple(self.lifetimes),)
            gaps = [gap_of_codes(self.coverage, codes, self.lifetimes) for codes in each]
            found[species] = min(filter(None, gaps), key=lambda gap: gap.is_mild, default=None)
        return found


def _worded(gap: Gap | str, coverage: Coverage) -> tuple[str, str]:
    """Return what some signal is, and the source of the bound that it breaks."""
    return (gap, "") if isinstance(gap, str) else (signal_text(gap, coverage), gap.source)


def _by_repr(item: tuple[Part, Sums]) -> str:
    """Order parts alike, in whatever order the events came."""
    return repr(item[0])


def gap_of_codes(coverage: Coverage, codes: Iterable[int], ctau: Mapping[int, float]) -> Gap | None:
    """Return the gap of the longest lifetime among some codes, if they have any."""
    return lifetime_gap(coverage, max((ctau[x] for x in codes if x in ctau), default=math.nan))


def _is_hard(gap: Gap | None) -> bool:
    return gap is not None and not gap.is_mild


def _weight(sums: Sums) -> float:
    return abs(float(sums.net(SUMW)[-1]))


def outside(search: str, gap: Gap | str, coverage: Coverage) -> Caveat:
    """Return the warning that keeps a search from deciding."""
    what, source = _worded(gap, coverage)
    text = f"{search} is not validated for {what}. {source}".strip()
    is_bound = isinstance(gap, Gap) and gap.side
    subject = bound_subject(search, *gap[:2]) if is_bound else f"{search} {what}"
    return Caveat(OUTSIDE_VALIDITY, subject, text)


def _note(kind: str, text: str) -> Caveat:
    return Caveat(kind, text.strip(), text.strip())
