"""Which searches are made for a sample's long-lived particles, whether or not any event passes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from llpsfs._caveats import UNSEARCHED, Caveat
from llpsfs.analyses.coverage import CTAU, NEUTRAL, Coverage, Gap
from llpsfs.reporting.coverage_text import kind_text
from llpsfs.results.reasons import Cause, Reason
from llpsfs.run.covering import gap_of_codes, outside
from llpsfs.run.profiles import Kind

# A rarer kind of particle without a search is not mentioned.
_NOTABLE_SHARE = 0.1
# Of reasons that rule out equally many searches, these are given first. A long lifetime, for one,
# also makes decays late.
_PLAINEST = ("charge", "mass", CTAU)


@dataclass(frozen=True)
class SampleKinds:
    """The kinds of long-lived particles in a sample at one lifetime."""

    counts: Mapping[Kind, int]
    #: Those that the kinds' gaps belong to.
    coverages: Sequence[Coverage]
    #: For the codes of each kind, the gap of each coverage in which their lifetime lies.
    lifetime_gaps: tuple[tuple[tuple[int, ...], tuple[Gap | None, ...]], ...]

    @classmethod
    def of(
        cls, counts: Mapping[Kind, int], coverages: Sequence[Coverage], ctau: Mapping[int, float]
    ) -> SampleKinds:
        """Take the mean c tau in mm of each code. Those in the same gaps give equal objects."""
        gaps = tuple(
            (codes, tuple(gap_of_codes(coverage, codes, ctau) for coverage in coverages))
            for codes in sorted({kind.codes for kind in counts})
        )
        return cls(counts, coverages, gaps)

    def blindness(self, search: str, place: int) -> tuple[Reason | None, list[Caveat]]:
        """Say why the search with some coverage is made for none of the particles, if so."""
        if not self._gaps or not all(gaps[place] for gaps in self._gaps.values()):
            return None, []
        # Particles of the right kind are the nearest miss.
        kind = max(self._gaps, key=lambda x: _is_near(self._gaps[x][place]))
        near = list(_fewest([self._gaps[kind][place]]))
        text = f"{search} is not made for {kind_text(kind.particles, kind.products, near)}."
        caveats = [outside(search, x, self.coverages[place]) for x in near]
        return Reason(Cause.NOT_COVERED, search, text), caveats

    def misfit(self, places: Sequence[int]) -> str:
        """Name the commonest kind outside some coverages, if a third of the particles are."""
        others = [kind for kind, gaps in self._gaps.items() if all(gaps[x] for x in places)]
        if not others or 3 * sum(self.counts[x] for x in others) < sum(self.counts.values()):
            return ""
        kind = others[0]
        return kind_text(
            kind.particles, kind.products, _fewest([self._gaps[kind][x] for x in places])
        )

    def unsearched(self, places: Sequence[int]) -> list[Caveat]:
        """Return a note on the particles that none of some searches is made for, if any."""
        texts: Counter[str] = Counter()
        # A decay that shows nothing is only worth a word if there is nothing else.
        seen = [kind for kind in self._gaps if kind.products or kind.particles != NEUTRAL]
        for kind in seen or self._gaps:
            if all(gaps := [self._gaps[kind][place] for place in places]):
                if kind.products is None:
                    # A search for decays is no near miss for what is stable.
                    gaps = [own for own in gaps if all(gap.quantity != CTAU for gap in own)]
                texts[kind_text(kind.particles, kind.products, _fewest(gaps))] += self.counts[kind]
        if texts.total() < _NOTABLE_SHARE * max(sum(self.counts.values()), 1):
            return []
        most = max(texts.values())
        kinds = "; or for ".join(text for text, count in texts.most_common(2) if 4 * count > most)
        text = f"No built-in search is made for {kinds}. The LHC may exclude more than this shows."
        return [Caveat(UNSEARCHED, text, text)]

    @cached_property
    def _gaps(self) -> dict[Kind, list[tuple[Gap, ...]]]:
        """All that rules out each kind for each coverage. The commonest kind is first."""
        by_lifetime = dict(self.lifetime_gaps)
        return {
            kind: [
                (*own, gap) if gap and not gap.is_mild else own
                for own, gap in zip(kind.gaps, by_lifetime[kind.codes], strict=True)
            ]
            for kind in sorted(self.counts, key=lambda kind: (-self.counts[kind], _order(kind)))
        }


def _is_near(gaps: Sequence[Gap]) -> bool:
    """Say whether a search is for such particles and decays, though not with these properties."""
    return all(gap.side for gap in gaps)


def _fewest(by_search: Sequence[Sequence[Gap]]) -> Iterator[Gap]:
    """Yield a few gaps that together rule out all the searches that are near."""
    left = [gaps for gaps in by_search if _is_near(gaps)]
    while left:
        alike: dict[tuple[str, str], list[Gap]] = defaultdict(list)
        for gap in (gap for gaps in left for gap in gaps):
            alike[gap.quantity, gap.side].append(gap)
        plainest = sorted(alike, key=lambda x: [*_PLAINEST, x[0]].index(x[0]))
        quantity, side = max(plainest, key=lambda x: len(alike[x]))
        # This one lies within all the others.
        yield (min if side == "below" else max)(alike[quantity, side], key=lambda gap: gap.end)
        left = [gaps for gaps in left if not any(gap in alike[quantity, side] for gap in gaps)]


def _order(kind: Kind) -> tuple[object, ...]:
    """Tell equally common kinds apart, in whatever order the events came."""
    return kind.codes, kind.particles, kind.products is None, kind.products or (), kind.gaps
