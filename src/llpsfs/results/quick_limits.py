"""Limits to a few per cent, for the many fits that interpolation needs beside the deciding ones."""

from __future__ import annotations

import dataclasses

import numpy as np

from llpsfs.results.efficiencies import Efficiencies
from llpsfs.results.limits import Model
from llpsfs.results.statistics import Statistics
from llpsfs.stats.inference import central_limit, needs_toys

_TOYS = 1500
# In the logarithm of a region's share of the signal. Many nodes then share their toys.
_SHARE_STEP = 0.4


def quick_model(measured: Efficiencies, name: str, data: Statistics | None = None) -> Model:
    """Return a fit's model for a signal of about its shape, or of all events if none passes."""
    data = data or measured.statistics
    found = np.array([measured.by_region[x] for x in data.names_in(name)]).clip(0)
    found = found / found.max() if found.any() else np.ones(len(found))
    model = data.per_pb(name, dict(zip(data.names_in(name), found.tolist(), strict=True)))
    if not needs_toys(model, data.calculator_of(name)):
        return model
    signal = np.array(model.signal) / max(model.signal)
    with np.errstate(divide="ignore"):
        rounded = np.exp(_SHARE_STEP * np.rint(np.log(signal) / _SHARE_STEP))
    return dataclasses.replace(model, signal=rounded.tolist())


def quick_limits(
    measured: Efficiencies, name: str, data: Statistics | None = None
) -> tuple[float, float]:
    """Return that model's observed and expected limit, in events."""
    model = quick_model(measured, name, data)
    limit = central_limit(model, measured.statistics.calculator_of(name), toys=_TOYS)
    limit = measured.statistics.quoted(limit)
    return limit.observed * sum(model.signal), limit.expected * sum(model.signal)
