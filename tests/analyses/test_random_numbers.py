import numpy as np
import pytest
from scipy import stats
from support.records import lepton_pairs

import llpsfs
from llpsfs.analyses import Region, Search
from llpsfs.events.record import from_awkward
from llpsfs.reco.reconstruction import reconstruct

EVENTS = lepton_pairs(600)


class Dice(Search):
    regions = {"SR": Region(observed=0, background=0, luminosity_ifb=1)}  # noqa: RUF012

    def select(self, reco, flow):
        flow = flow.cut("trigger", reco.uniform("trigger") < 0.5)
        reco, flow = reco[flow.alive], flow.survivors()
        leptons = reco.truth.leptons
        return {"SR": flow.cut("late", leptons.all(reco.normal("time", leptons) > 0))}


def efficiency(events=EVENTS, **settings):
    return llpsfs.recast(events, Dice, **settings).regions["SR"].efficiency


def test_they_belong_to_the_event_and_the_seed():
    assert efficiency() == pytest.approx(1 / 8, abs=0.04)
    assert efficiency(EVENTS[::-1], batch_size=77) == efficiency() != efficiency(seed=2)


def test_they_have_their_distributions_and_survive_cuts():
    reco = reconstruct(from_awkward(EVENTS), llpsfs.Detector(), seed=1)
    leptons = reco.truth.leptons
    first, second = reco.normal("time", leptons), reco.normal("energy", leptons)
    assert stats.kstest(first, "norm").pvalue > 0.01
    assert stats.kstest(reco.uniform("year"), "uniform").pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
    assert abs(np.corrcoef(first[::2], first[1::2])[0, 1]) < 0.12
    is_hard = leptons.pt > 150
    assert (reco.normal("time", leptons[is_hard]) == first[is_hard]).all()
    with pytest.raises(llpsfs.InputError, match="from 600 events, but there are 300"):
        reco[np.arange(600) < 300].normal("time", leptons)
