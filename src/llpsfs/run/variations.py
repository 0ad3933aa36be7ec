"""Scale and PDF bands, from the names that generators give their weights."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from llpsfs.analyses.cutflow import Cutflow

_NUMBER = r"[\s_=:]*(\d*\.?\d+(?:[ed][+-]?\d+)?)"
_RENORMALISATION = re.compile(rf"(?:mu_?r(?:fac)?|renscfact){_NUMBER}", re.IGNORECASE)
_FACTORISATION = re.compile(rf"(?:mu_?f(?:fac)?|facscfact){_NUMBER}", re.IGNORECASE)
_PDF = re.compile(r"pdf(?:set)?[\s_=:]*(\d+)", re.IGNORECASE)
# Other choices of the central scale, and Sherpa's matrix-element-only weights.
_OTHER_SCHEME = re.compile(r"dyn_?scale(?:_choice)?[\s_=:]*[1-9]|me_only", re.IGNORECASE)
_MIN_MEMBERS = 5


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


def bands(cutflow: Cutflow, events_at_unit_efficiency: float) -> dict[str, Band]:
    """Return the "scale" envelope and the "pdf" standard deviation, where the weights allow."""
    sums = {
        name: values[[0, -1]]
        for name, values in cutflow.variations.items()
        if np.isfinite(values).all() and values[0] and not _OTHER_SCHEME.search(name)
    }
    nominal_total, nominal = cutflow.sum_of_weights[0], cutflow.efficiency[-1]
    central = np.array([nominal, nominal * events_at_unit_efficiency])
    found = {}
    for kind, names in _groups({name: _settings(name) for name in sums}).items():
        if names and nominal_total:
            totals, passed = np.array([sums[name] for name in names]).T
            values = np.array([passed / totals, passed / nominal_total * events_at_unit_efficiency])
            if kind == "scale":
                low, high = (
                    np.minimum(values.min(axis=1), central),
                    np.maximum(values.max(axis=1), central),
                )
            else:
                low, high = (central + sign * values.std(axis=1, ddof=1) for sign in (-1, 1))
            found[kind] = Band(*zip(low.tolist(), high.tolist(), strict=True))
    return found


def _settings(name: str) -> tuple[float, float, int | None]:
    """Read the two scale factors and the LHAPDF number from a weight's name."""
    mu_r, mu_f = (
        float(match[1].lower().replace("d", "e")) if (match := pattern.search(name)) else 1.0
        for pattern in (_RENORMALISATION, _FACTORISATION)
    )
    pdf = _PDF.search(name)
    return mu_r, mu_f, int(pdf[1]) if pdf else None


def _groups(settings: Mapping[str, tuple[float, float, int | None]]) -> dict[str, list[str]]:
    # The usual seven points: the two scales never differ by more than a factor of two.
    scales = [
        name
        for name, (mu_r, mu_f, _) in settings.items()
        if (mu_r, mu_f) != (1, 1) and mu_r * mu_f > 0 and abs(math.log2(mu_r / mu_f)) < 1.01
    ]
    by_member = {
        pdf: name
        for name, (*factors, pdf) in settings.items()
        if factors == [1, 1] and pdf is not None
    }
    numbers = np.array(sorted(by_member))
    longest_run = max(np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1), key=len)
    # LHAPDF gives a set's central member a round number.
    members = [
        by_member[number]
        for number in longest_run.tolist()
        if number % 100 or number != longest_run[0]
    ]
    return {"scale": scales, "pdf": members if len(members) >= _MIN_MEMBERS else []}
