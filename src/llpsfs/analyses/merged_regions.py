"""Regions called "A;B", which count the events of A and those of B as one bin."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from llpsfs._errors import InputError
from llpsfs.analyses.flow import Flow, first_flow, steps_of

_SEPARATOR = ";"
_ROUNDING = 1e-9


def with_merged(
    flows: Mapping[str, Flow], regions: Iterable[str], n_events: int
) -> dict[str, Flow]:
    """Add a flow for each merged region that has none, but whose parts have."""
    merged = {}
    for name in regions:
        parts = [part.strip() for part in str(name).split(_SEPARATOR)]
        if name not in flows and all(part in flows for part in parts):
            merged[name] = _union(name, {part: flows[part] for part in parts}, n_events)
    return {**flows, **merged}


def _union(name: str, parts: Mapping[str, Flow], n_events: int) -> Flow:
    probability = np.zeros(n_events)
    for flow in parts.values():
        last = steps_of(flow)[-1]
        probability[last.events] += last.probability
    if (probability > 1 + _ROUNDING).any():
        raise InputError(
            f"the parts of the region {name!r} share events, so their efficiencies do not add. "
            "Let select return a flow of that name"
        )
    return first_flow(n_events).step(" or ".join(parts), probability)
