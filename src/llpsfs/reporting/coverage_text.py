"""What a search covers, and what it does not, in words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from llpsfs._display import length, rounded
from llpsfs.analyses.coverage import (
    COUNT,
    CTAU,
    OTHER_DECAY,
    OTHER_PARTICLE,
    PARTICLES,
    R_HADRONS,
    Bound,
    Coverage,
    Gap,
)
from llpsfs.analyses.search import Search, coverage_of, dataset_of
from llpsfs.events import names

_NAMES = {CTAU: "c tau", COUNT: "number in an event"}


def gap_text(gap: Gap, coverage: Coverage | None = None) -> str:
    """Name what lies in a gap, such as "a mass below 20 GeV"."""
    if coverage and gap == OTHER_PARTICLE:
        return f"anything but {particles_text(coverage.particles)}"
    if coverage and gap == OTHER_DECAY:
        return f"particles that do not decay to {either(coverage.products)}"
    if gap.quantity == COUNT:
        return f"{'fewer' if gap.side == 'below' else 'more'} than {gap.end:g} of them in an event"
    article = "" if gap.quantity == CTAU else "an " if gap.quantity[:1] in "aeiou" else "a "
    name = _NAMES.get(gap.quantity, gap.quantity)
    return f"{article}{name} {gap.side} {_value(gap.end, gap.unit)}"


def signal_text(gap: Gap, coverage: Coverage) -> str:
    """The same as the object of a sentence about a search."""
    text = gap_text(gap, coverage)
    return text.replace("of them", "long-lived particles") if gap.quantity == COUNT else text


def kind_text(particles: str, products: Sequence[str] | None, gaps: Iterable[Gap]) -> str:
    """Describe particles by their charge and decay, and by the gaps that they lie in."""
    if products is None:
        text = f"stable {particles_text([particles])}"
    else:
        shown = ["taus"] if "taus" in products else products
        decay = f"to {' and '.join(shown)}" if products else "unseen"
        text = f"{particles_text([particles])} that decay {decay}"
    properties = " and ".join(dict.fromkeys(map(gap_text, gaps)))
    return f"{text}, with {properties}" if properties else text


def particles_text(particles: Sequence[str]) -> str:
    """Name some kinds of long-lived particles."""
    plain = [x for x in particles if x != R_HADRONS]
    kinds = [f"{either(plain)} particles"] if plain else []
    return either([*kinds, R_HADRONS] if R_HADRONS in particles else kinds)


def either(words: Sequence[str]) -> str:
    """List alternatives."""
    return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _rows(search: Search) -> list[dict[str, str]]:
    """Return each declared property of a search, with its range and its source."""
    coverage, data = coverage_of(search, with_needs=True), dataset_of(search)
    kinds = {
        "collisions": data and f"{names.beams(data.beams)} at {data.energy / 1000:g} TeV",
        "particles": len(coverage.particles) < len(PARTICLES)
        and particles_text(coverage.particles),
        "decays to": either(coverage.products),
    }
    rows = [{"property": name, "covered": text} for name, text in kinds.items() if text]
    rows += [_row(bound) for bound in coverage.bounds]
    return rows + [_narrower_row(x) for x in coverage.made_for]


def _narrower_row(coverage: Coverage) -> dict[str, str]:
    decay = f" that decay to {either(coverage.products)}" if coverage.products else ""
    rows = list(map(_row, coverage.bounds))
    ranges = " and ".join(f"{row['property']} {row['covered']}" for row in rows)
    return {
        "property": "made for",
        "covered": particles_text(coverage.particles) + decay + (ranges and f", with {ranges}"),
        "source": " ".join(dict.fromkeys(row["source"] for row in rows)),
    }


def coverage_line(search: Search) -> str:
    """Return what a search covers, without the sources."""
    rows = ((row["property"], row["covered"]) for row in _rows(search) if row["covered"] != "any")
    return "; ".join(
        x if name in ("collisions", "particles") else f"{name} {x}" for name, x in rows
    )


def coverage_table(search: Search) -> str:
    """Return all that a search declares as Markdown."""
    names = ("property", "covered", "tested", "source")
    rows = [[row.get(name, "") for name in names] for row in _rows(search)]
    lines = [[name.capitalize() for name in names], ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _row(bound: Bound) -> dict[str, str]:
    return {
        "property": _NAMES.get(bound.quantity, bound.quantity),
        "covered": _range(bound.low, bound.high, bound.unit),
        "tested": _range(*bound.tested, bound.unit) if bound.tested else "",
        "source": bound.source,
    }


def _range(low: float, high: float, unit: str) -> str:
    start, end = _value(low, unit), _value(high, unit)
    if math.isinf(high):
        return f"from {start}" if low else "any"
    if low == high:
        return end
    return f"{start} to {end}" if low else f"up to {end}"


def _value(value: float, unit: str) -> str:
    return length(value) if unit == "mm" else f"{rounded(value, 4)} {unit}".strip()
