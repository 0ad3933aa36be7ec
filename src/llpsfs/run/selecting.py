"""Running searches on one batch."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs.analyses.dataset import outer_size
from llpsfs.analyses.flow import Flow, Step, first_flow, is_recorded, steps_of
from llpsfs.analyses.merged_regions import with_merged
from llpsfs.analyses.search import Search, coverage_of, dataset_of, thresholds_of
from llpsfs.detector.description import Detector
from llpsfs.events.copies import Copies
from llpsfs.events.long_lived import UNBOUNDED, Size
from llpsfs.reco.reconstruction import Reconstruction, Truths, reconstruct
from llpsfs.run.attribution import Part, parts_of
from llpsfs.run.binning import Binned, distributions

#: The steps of each cutflow, by the names of its search and its own. A part has a single step, and
#: is only there if it has signal.
Flows = dict[tuple[str, str | Part | Binned], Sequence[Step]]

# In mm: the distance of the far corners of ATLAS.
_BEYOND_ANY_DETECTOR = 26_000.0


class Setup(NamedTuple):
    """A search, and its detector with the user's invisible particles and charges."""

    search: Search
    detector: Detector
    has_distributions: bool = False

    @property
    def size(self) -> Size:
        """Where the detector ends."""
        return outer_size(self.detector, dataset_of(self.search))


def select(setups: Sequence[Setup], batch: Copies, seed: int, *, are_probes: bool = False) -> Flows:
    """Apply the searches' cuts. Those with the same detector share its objects.

    Probes of a scan never count, so their signal is not split into parts. They take the published
    thresholds, so that a search gets the same draws wherever its thresholds are.
    """
    truths: Truths = {}
    reconstructions = {
        (detector, size): reconstruct(batch, detector, seed, size=size, truths=truths)
        for detector, size in {(setup.detector, setup.size) for setup in setups}
    }
    found: Flows = {}
    for setup in setups:
        search, reco = setup.search, reconstructions[setup.detector, setup.size]
        start = first_flow(len(batch), search.name, thresholds_of(search, as_published=are_probes))
        flows = _flows(search, reco, start)
        found |= {(search.name, name): steps_of(flow) for name, flow in flows.items()}
        if not are_probes:
            parts = parts_of(reco, coverage_of(search), {x: flows[x] for x in search.regions})
            found |= {(search.name, part): [step] for part, step in parts}
            if setup.has_distributions:
                binned = distributions(search, len(batch), functools.partial(_flows, search, reco))
                found |= {(search.name, key): steps for key, steps in binned}
            if setup.size == UNBOUNDED and search.uses_detector:
                _check_distance(search, reco, flows)
        elif is_recorded(start):
            message = (
                f"{search.name} keeps flow.probability after select. With ctau, its rows are "
                "unweighted draws of the decays, so their mean is no efficiency. Read that from "
                "the result's cutflows."
            )
            warn(Caveat("recorded draws", search.name, message))
    return found


def _check_distance(search: Search, reco: Reconstruction, flows: Mapping[str, Flow]) -> None:
    """Point out signal from a detector that has no end, in events whose decays are all far away."""
    llps = reco.truth.long_lived
    is_far = llps.flight_length > _BEYOND_ANY_DETECTOR
    is_remote = llps.any(is_far & llps.decays) & ~llps.any(~is_far)
    lasts = (steps_of(flows[region])[-1] for region in search.regions)
    if any(last.probability[is_remote[last.events]].any() for last in lasts):
        message = (
            f"The detector of {search.name} has no end, so it sees decays at any distance. Events "
            f"pass that have none within {_BEYOND_ANY_DETECTOR / 1000:g} m. Give it an "
            "outer_radius and an outer_half_length, or the search a dataset of ATLAS or CMS."
        )
        warn(Caveat("endless detector", search.name, message))


def _flows(search: Search, reco: Reconstruction, start: Flow) -> Mapping[str, Flow]:
    flows = search.select(reco, start)
    if not (isinstance(flows, Mapping) and all(isinstance(flow, Flow) for flow in flows.values())):
        raise InputError(f"{search.name}: select must return a dict from region names to flows")
    flows = with_merged(flows, search.regions, len(reco))
    if missing := [name for name in search.regions if name not in flows]:
        raise InputError(f"{search.name}: select returned no flow for the regions {missing}")
    return flows
