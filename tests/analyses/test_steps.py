"""No way of writing cuts loses an earlier one in silence."""

import numpy as np
import pytest
from support.signals import MUON, made, slepton
from support.toy_grid import Window

import llpsfs
from llpsfs import InputError, InputWarning
from llpsfs.analyses.flow import first_flow

EVENTS = made(slepton(MUON), slepton(MUON).anti, count=30)


def search(select, **attributes):
    members = {"name": "mine", "select": lambda self, reco, flow: {"SR": select(reco, flow)}}
    return type("Mine", (Window,), members | attributes)()


def found(select, events=EVENTS, **settings):
    return llpsfs.recast(events, search(select), xsec_pb=1, **settings).regions["SR"].efficiency


def test_tightening_replaces_only_the_last_cut():
    flow = first_flow(3).cut("trigger", [0.5, 0, 1]).cut("track", 0.8).tighten("isolated", 0.6)
    assert flow.tighten("stiff", 0.1).probability == pytest.approx([0.05, 0, 0.1])
    assert flow.survivors().tighten("stiff", [0.2, 0.4]).probability == pytest.approx([0.1, 0.4])
    with pytest.raises(InputError, match="more likely to pass 'looser' than the cut"):
        flow.tighten("looser", 0.7)
    with pytest.raises(InputError, match="no cut to tighten"):
        first_flow(3).tighten("first", 0.5)


def test_a_step_brings_no_rejected_event_back():
    flow = first_flow(2).cut("MET", [True, False]).step("muon", 0.3)
    assert flow.probability == pytest.approx([0.3, 0])


def test_a_step_that_rises_is_refused():
    with pytest.raises(InputError, match="more likely to pass 'muon' than before it"):
        found(lambda reco, flow: flow.cut("trigger", 0.7).step("muon", 0.9))


def test_a_step_that_may_lose_an_efficiency_warns():
    with pytest.warns(InputWarning, match="'muon' replaces the efficiency 'trigger'"):
        found(lambda reco, flow: flow.cut("trigger", 0.7).step("muon", 0.3))

    def rightly(reco, flow):
        flow = flow.cut("trigger", 0.7)
        return flow.step("muon", 0.3 * flow.probability)

    assert found(rightly) == pytest.approx(0.21)


def test_recording_the_probabilities_of_drawn_decays_warns():
    seen = []

    def spy(reco, flow):
        flow = flow.cut("near", reco.truth.long_lived.any(reco.truth.long_lived.decay_r < 50))
        seen.append(flow.probability)
        return flow

    assert found(spy) == pytest.approx(np.concatenate(seen).mean())
    with pytest.warns(InputWarning, match="unweighted draws"):
        found(spy, ctau=50)


def test_a_detector_without_an_end_is_pointed_out():
    def two_muons(reco, flow):
        return flow.cut("two muons", reco.objects("muons", pt_min=20).count() == 2)

    distant = made(slepton(MUON, ctau=60_000), slepton(MUON, ctau=60_000).anti, count=1000)
    with pytest.warns(InputWarning, match="The detector of mine has no end"):
        assert found(two_muons, distant) > 0.9
    dataset = llpsfs.analyses.Dataset(experiment="CMS", energy=13_000, luminosity_ifb=1)
    result = llpsfs.recast(distant, search(two_muons, dataset=dataset), xsec_pb=1)
    p = distant.particles[:, :2]
    is_inside = (np.hypot(p.decay_x, p.decay_y) < 7000) & (abs(p.decay_z) < 11_000)
    expected = np.mean(np.all(is_inside.to_numpy(), axis=1))
    assert result.regions["SR"].efficiency == pytest.approx(expected, abs=0.002)
