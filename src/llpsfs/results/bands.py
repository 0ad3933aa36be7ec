"""Scale, shower and PDF bands, from the names that generators give their weights."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Floats
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.results.pdf_errors import pdf_error

_NUMBER = r"[\s_=:]*(\d*[.p]?\d+(?:[ed][+-]?\d+)?)"
_RENORMALISATION = re.compile(rf"(?:mu_?r|renscfact){_NUMBER}")
_FACTORISATION = re.compile(rf"(?:mu_?f|facscfact){_NUMBER}")
_SHOWER = re.compile(rf"[if]sr[\s_:.]*murfac{_NUMBER}")
_PDF = re.compile(r"pdf(?:set)?[\s_=:]*(\d{5,7})")
# Other choices of the central scale or of alpha_s, and Sherpa's partial or electroweak weights.
_OTHER_SCHEME = re.compile(
    r"dyn(?:_?scale(?:_choice)?)?[\s_=:]*[1-9]|alpsfact|me_only|_ass(?:ew|lo)"
)
_MIN_MEMBERS = 5
_FACTOR_OF_TWO = 2.01


@dataclass(frozen=True)
class Band:
    """The range that a set of weights spans.

    Attributes
    ----------
    efficiency : tuple of float
        The lowest and highest efficiency. This is the band to use with your own cross section.
    signal : tuple of float
        The lowest and highest number of signal events, with the weights' change of the total
        cross section included.
    """

    efficiency: tuple[float, float]
    signal: tuple[float, float]


class _Setting(NamedTuple):
    """What a weight's name says of it."""

    hard: tuple[float, ...]
    shower: tuple[float, ...]
    pdf: int | None


def bands(cutflow: Cutflow, events_at_unit_efficiency: float) -> dict[str, Band]:
    """Return the "scale" and "shower" envelopes and the "pdf" error, where the weights allow."""
    sums = {
        name: values[[0, -1]]
        for name, values in cutflow.variations.items()
        if np.isfinite(values).all() and values[0] and not _OTHER_SCHEME.search(name.lower())
    }
    nominal_total, nominal = cutflow.sum_of_weights[0], cutflow.efficiency[-1]
    if not nominal_total:
        return {}
    settings = {name: _setting(name) for name in sums}
    unvaried = {s.pdf: name for name, s in settings.items() if s.pdf and s[:2] == ((1, 1), ())}
    scales = [name for name, s in settings.items() if _is_usual(s.hard) and not s.shower]
    showers = [name for name, s in settings.items() if _is_usual(s.shower)]
    own_pdf = next((settings[name].pdf for name in scales), None)
    central = np.array([nominal, nominal * events_at_unit_efficiency])

    def values(names: Iterable[str], reference: str | None) -> Floats:
        # Weights that a shower passes on may be in other units than its own nominal one.
        whole = nominal_total if reference is None else sums[reference][0]
        totals, passed = np.array([sums[name] for name in names]).T
        return np.column_stack([passed / totals, passed / whole * events_at_unit_efficiency])

    spans = {}
    if scales:
        spans["scale"] = [central, *values(scales, unvaried.get(own_pdf or 0))]
    if showers:
        spans["shower"] = [central, *values(showers, None)]
    for first, members in _pdf_sets(unvaried, own_pdf):
        reference = unvaried.get(first)
        rows = values(members, reference)
        own = central if reference is None else values([reference], reference)[0]
        if (error := pdf_error(first, np.vstack([own, rows]))) is not None:
            spans["pdf"] = [central - error, central + error]
            break
    return {
        kind: Band(*zip(np.min(span, axis=0).tolist(), np.max(span, axis=0).tolist(), strict=True))
        for kind, span in spans.items()
    }


@functools.lru_cache(maxsize=4096)
def _setting(name: str) -> _Setting:
    name = name.lower()

    def factors(pattern: re.Pattern[str]) -> tuple[float, ...]:
        return tuple(float(n.replace("d", "e").replace("p", ".")) for n in pattern.findall(name))

    hard = tuple((*factors(pattern), 1.0)[0] for pattern in (_RENORMALISATION, _FACTORISATION))
    pdf = _PDF.search(name)
    return _Setting(hard, factors(_SHOWER), int(pdf[1]) if pdf else None)


def _is_usual(factors: tuple[float, ...]) -> bool:
    """Say whether scales vary, within a factor of two of the nominal one and of each other."""
    low, high = min((*factors, 1)), max((*factors, 1))
    return low < high < _FACTOR_OF_TWO * low


def _pdf_sets(names: Mapping[int, str], own: int | None) -> list[tuple[int, list[str]]]:
    """Return each set's central number and other members: the sample's own, then by size."""
    numbers = np.array(sorted(names), int)
    sets = []
    for run in np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1):
        # LHAPDF gives a set's central member a round number.
        first = int(run[0]) // 50 * 50 if len(run) else 0
        members = [names[number] for number in run.tolist() if number != first]
        if len(members) >= _MIN_MEMBERS and run[0] - first <= 1:
            sets.append((first, members))
    return sorted(sets, key=lambda item: (item[0] != own, -len(item[1])))
