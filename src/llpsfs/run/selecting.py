"""Running searches on one batch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from llpsfs._errors import InputError
from llpsfs.analyses.flow import Flow, Step, first_flow, steps_of
from llpsfs.analyses.merged_regions import with_merged
from llpsfs.analyses.search import Search
from llpsfs.detector.description import Detector
from llpsfs.events.batch import Batch
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.reco.truth_level import TruthLevel

#: The steps of each cutflow, by the names of its search and its own.
Flows = dict[tuple[str, str], Sequence[Step]]


class Setup(NamedTuple):
    """A search, and its detector with the user's invisible particles and charges."""

    search: Search
    detector: Detector


def select(setups: Sequence[Setup], batch: Batch, seed: int) -> Flows:
    """Apply the searches' cuts. Those with the same detector share its objects."""
    truths: dict[object, TruthLevel] = {}
    detectors = {setup.detector for setup in setups}
    reconstructions = {x: reconstruct(batch, x, seed, truths=truths) for x in detectors}
    found: Flows = {}
    for search, detector in setups:
        flows = search.select(reconstructions[detector], first_flow(len(batch)))
        for name, flow in _checked_flows(search, flows, len(batch)).items():
            found[search.name, name] = steps_of(flow)
    return found


def _checked_flows(search: Search, flows: object, n_events: int) -> Mapping[str, Flow]:
    if not (isinstance(flows, Mapping) and all(isinstance(flow, Flow) for flow in flows.values())):
        raise InputError(f"{search.name}: select must return a dict from region names to flows")
    flows = with_merged(flows, search.regions, n_events)
    if missing := [name for name in search.regions if name not in flows]:
        raise InputError(f"{search.name}: select returned no flow for the regions {missing}")
    return flows
