"""A quick search of a user's own, and events for it with any weights."""

import warnings

import awkward as ak
from support.event_files import make_events, to_batch

import llpsfs
from llpsfs.analyses import Combination, Region, Search
from llpsfs.events.record import to_awkward


class MuonSearch(Search):
    name = "muons"
    title = "Displaced muons"
    regions = {  # noqa: RUF012
        "near": Region(observed=3, background=2.5, background_error=0.5, luminosity_ifb=0.1),
        "far": Region(observed=0, background=0.2, background_error=0.1, luminosity_ifb=0.2),
    }
    combinations = {  # noqa: RUF012
        "both": Combination(regions=("near", "far"), covariance=[[0.25, 0.02], [0.02, 0.01]])
    }

    def select(self, reco, flow):
        flow = flow.cut("a hard muon", ak.any(reco.muons.pt > 100, axis=1))
        reco, flow = reco[flow.alive], flow.survivors()
        is_far = ak.any(abs(reco.muons.d0) > 1, axis=1)
        flow = flow.cut("trigger", 0.9)
        return {"near": flow.cut("near", ~is_far), "far": flow.cut("far", is_far), "start": flow}

    def notes(self, ctau):
        return ["The trigger is a guess."]


def toy_events(count=60, *, seed=1, **options):
    return to_awkward(to_batch(make_events(count, seed=seed), **options))


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", llpsfs.InputWarning)
        return function(*arguments, **options)
