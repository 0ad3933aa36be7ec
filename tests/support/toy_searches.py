"""Searches that pass a fixed share of the events, with any data."""

import functools

from support.cards import heard
from support.toy_grid import events

import llpsfs
from llpsfs.analyses import Dataset, Region, Search


def counting(name, experiment="", *, passing=0.01, counts=(0, 0, 0), ifb=100, dataset=None, **more):
    observed, background, error = counts
    region = Region(
        observed=observed,
        background=background,
        background_error=error,
        luminosity_ifb=ifb,
        likelihood=more.pop("likelihood", None),
    )

    def select(self, reco, flow):
        return dict.fromkeys(self.regions, flow.cut("trigger", passing))

    data = experiment and Dataset(
        experiment=experiment, energy=13_000, luminosity_ifb=ifb, **(dataset or {})
    )
    own = {"name": name, "regions": {"SR": region}, "dataset": data or None, "select": select}
    return type(name, (Search,), own | more)()


@functools.cache
def sample():
    return events(100, 50)


def results_of(*searches, xsec_pb=0.01, **settings):
    return heard(llpsfs.recast, sample(), list(searches), xsec_pb=xsec_pb, **settings)[0]
