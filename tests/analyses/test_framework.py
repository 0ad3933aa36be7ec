import dataclasses
import re

import awkward as ak
import numpy as np
import pytest
from support.records import lepton_pairs

import llpsfs
from llpsfs.analyses import Combination, Region, Search

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


class HardMuon(Search):
    regions = {"SR": Region(observed=0, background=0.1, luminosity_ifb=10)}  # noqa: RUF012

    def select(self, reco, flow):
        flow = flow.cut("hard muon", ak.firsts(reco.above("muons", 150)).pt > 0)
        reco, flow = reco[flow.alive], flow.survivors()
        return {"SR": flow.cut("trigger", np.exp(-abs(reco.muons[:, 0].eta)))}


def chance(events):
    muon = events.particles[:, 3]
    return ((muon.pt > 150) * np.exp(-abs(muon.eta))).to_numpy()


@pytest.fixture(scope="module")
def events():
    return lepton_pairs(600, weight=np.random.default_rng(2).choice([2.0, 0.5, -0.7], 600))


def test_efficiency_and_its_error_hold_for_negative_weights(events):
    region = llpsfs.recast(events, HardMuon).regions["SR"]
    w, p = events.weight.to_numpy(), chance(events)
    assert region.efficiency == pytest.approx(np.average(p, weights=w))
    assert region.signal == pytest.approx(region.efficiency * 0.01 * 1000 * 10)
    resamples = np.random.default_rng(3).integers(0, 600, (3000, 600))
    assert region.efficiency_error == pytest.approx(
        np.std((w * p)[resamples].sum(1) / w[resamples].sum(1)), rel=0.06
    )
    assert region.cutflow.entries.tolist() == [600, *[np.count_nonzero(p)] * 2]


def test_cutflows_add_exactly(events):
    first, second, whole = (
        llpsfs.recast(part, HardMuon).cutflows["SR"]
        for part in (events[:250], events[250:], events)
    )
    assert first + second == second + first == whole
    assert whole.to_hist().values().tolist() == whole.efficiency.tolist()


def test_the_order_of_adding_does_not_change_the_named_weights(events):
    first, second = (
        llpsfs.recast(
            ak.with_field(events, ak.zip(dict.fromkeys(names, events.weight)), "weights"), HardMuon
        ).cutflows["SR"]
        for names in ("bca", "ab")
    )
    assert first + second == second + first
    assert list((first + second).variations) == ["a", "b"]


def test_a_users_text_stays_text(events):
    class Odd(HardMuon):
        title = "<script>"

        def select(self, reco, flow):
            return {"SR": flow.cut("pt <b> 5", True)}

    result = llpsfs.recast(events, Odd)
    assert "<script>" not in result._repr_html_()
    assert "pt &lt;b&gt; 5" in result.cutflows["SR"]._repr_html_()


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (lambda reco, flow: {"SR": flow.cut("a", reco.muons.pt > 5)}, "a value for each object"),
        (lambda reco, flow: {"SR": flow.cut("a", 1.2)}, "not between 0 and 1"),
        (lambda reco, flow: {"SR": flow.cut("a", np.nan)}, "not between 0 and 1"),
        (lambda reco, flow: {"SR": flow.cut("a", [True])}, "for 600 events"),
        (lambda reco, flow: {"other": flow}, r"no flow for the regions \['SR'\]"),
        (lambda reco, flow: flow, "must return a dict"),
        (lambda reco, flow: reco.above("muon", 1), "Did you mean 'muons'"),
    ],
)
def test_mistakes_in_a_search_are_explained(events, select, message):
    search = type("Wrong", (HardMuon,), {"select": staticmethod(select)})
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.recast(events, search)


def test_the_best_expected_region_decides_unless_a_combination_does(events):
    lucky = Region(observed=0, background=9, luminosity_ifb=10)

    class Two(HardMuon):
        regions = {"lucky": lucky, "clean": dataclasses.replace(lucky, observed=3, background=0.1)}  # noqa: RUF012

        def select(self, reco, flow):
            return dict.fromkeys(self.regions, flow.cut("half", 0.5))

    result = llpsfs.recast(events, Two)
    assert result.best == "clean"
    assert result.xsec_limit_pb > result.regions["lucky"].xsec_limit_pb
    Two.combinations = {"both": Combination(regions=["lucky", "clean"], decides=True)}
    assert llpsfs.recast(events, Two).best == "both"
    Two.combinations = {"both": Combination(regions=["lucky", "claen"])}
    with pytest.raises(llpsfs.InputError, match="Did you mean 'clean'"):
        llpsfs.recast(events, Two)


def test_mathjax_finds_no_formula_in_the_name_of_a_cut():
    class Dollars(HardMuon):
        def select(self, reco, flow):
            return dict.fromkeys(self.regions, flow.cut(r"$x^$ \(y\)", 0.5))

    page = llpsfs.recast(lepton_pairs(5), Dollars).cutflows["SR"]._repr_html_()
    pieces = re.split("<[^>]*>", page)
    assert r"$x^$ \(y\)" in "".join(pieces)
    assert all(len(piece) == 1 for piece in pieces if "$" in piece or "\\" in piece)
