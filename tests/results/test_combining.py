"""Combinations of searches, against pyhf and against counting by hand."""

import pyhf
import pytest
from support.cards import heard
from support.toy_grid import NONE_SEEN
from support.toy_searches import counting, results_of, sample

import llpsfs
from llpsfs.analyses import Validity
from llpsfs.stats import Likelihood

ATLAS = counting("a", "ATLAS", counts=(48, 50, 5))
CMS = counting("c", "CMS", passing=0.015, counts=(90, 80, 10))
ABCD = counting("a", "ATLAS", counts=(22, 12, 5), likelihood=Likelihood.abcd([22, 7, 233, 131]))


def pyhf_cls(result, strength):
    workspace = pyhf.Workspace(result.model.to_workspace())
    model = workspace.model()
    return float(pyhf.infer.hypotest(strength, workspace.data(model), model))


@pytest.mark.parametrize("first", [ATLAS, ABCD])
@pytest.mark.parametrize("signal_error", [0, 0.2])
def test_pyhf_gives_the_same_on_the_workspace(first, signal_error):
    results = results_of(first, CMS, signal_error=signal_error)
    found = results.combined()
    assert sorted(found.members) == ["a", "c"]
    assert found.expected_xsec_limit_pb < 0.9 * results.expected_xsec_limit_pb
    assert pyhf_cls(found, 1.0) == pytest.approx(found.cls, rel=0.01)
    assert pyhf_cls(found, found.strength_limit) == pytest.approx(0.05, rel=0.01)


def test_without_background_it_takes_three_events_in_all():
    results = results_of(counting("a", "ATLAS"), counting("c", "CMS"), xsec_pb=0.002)
    found = results.combined()
    assert found.xsec_limit_pb == pytest.approx(NONE_SEEN / 2000)
    assert (results.verdict, found.verdict) == ("not excluded", "excluded")
    assert "the combination of a and c" in str(found)
    # The asymptotic formulae would exclude two events.
    assert results.combined(calculator="pyhf").xsec_limit_pb < 0.7 * found.xsec_limit_pb


def test_few_events_beside_a_likelihood_are_not_overrated():
    results = results_of(ABCD, counting("c", "CMS", passing=0.003))
    found = results.combined()
    # The excess in the first search cannot help.
    assert found.xsec_limit_pb > 0.99 * results["c"].xsec_limit_pb


@pytest.mark.parametrize(
    ("other", "members"),
    [
        (counting("b", "atlas"), "a"),
        (counting("b"), "a"),
        (counting("b", "CMS", dataset={"overlaps": ["a"]}), "a"),
        (counting("b", "ATLAS", dataset={"overlaps": []}), "a"),
        (counting("b", "CMS", validity=Validity(ctau=(1e4, 1e5))), "a"),
        (counting("b", "CMS", passing=1e-5), "a"),
        (counting("b", "LHCb"), "ab"),
    ],
)
def test_only_independent_and_covered_searches_are_joined(other, members):
    results = results_of(counting("a", "ATLAS", passing=0.02), other)
    assert results.combined().members == tuple(members)
    assert (results.combined().xsec_limit_pb == results.xsec_limit_pb) == (members == "a")


def test_searches_of_different_years_are_not_joined_in_the_future():
    apart = [counting(x, "CMS", dataset={"overlaps": []}) for x in "ab"]
    results = results_of(*apart)
    assert len(results.combined().members) == 2
    assert len(results.project(3000).combined().members) == 1


def test_a_lucky_deficit_does_not_choose_the_set():
    lucky = counting("lucky", "CMS", counts=(45, 80, 10))
    results = results_of(ATLAS, CMS, lucky)
    assert results["lucky"].xsec_limit_pb < results["c"].xsec_limit_pb
    assert sorted(results.combined().members) == ["a", "c"]


def test_a_scan_has_a_set_at_each_point_and_keeps_its_verdicts(tmp_path):
    searches = [counting("a", "ATLAS"), counting("c", "CMS", validity=Validity(ctau=(0, 100)))]
    scan = heard(llpsfs.scan, sample(), searches, ctau=[10, 1000], xsec_pb=0.0022)[0]
    llpsfs.save(scan.combined(beside=True), tmp_path / "both.json")
    both = llpsfs.load(tmp_path / "both.json")
    assert [len(both.at(ctau=x)["combined"].members) for x in (10, 1000)] == [2, 1]
    assert both.verdicts().tolist() == scan.verdicts().tolist() == ["not excluded"] * 2
    assert scan.combined().verdicts().tolist() == ["excluded", "not excluded"]
    assert "a + c" in str(both)
