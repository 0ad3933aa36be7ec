"""Thresholds that can be moved, and their N-1 distributions."""

import dataclasses
import functools
import math

import awkward as ak
import numpy as np
import pytest
from support.cards import heard
from support.pinned import EVENTS
from support.toy_grid import events

import llpsfs
from llpsfs import InputError
from llpsfs.analyses import Region, Search, Threshold
from llpsfs.run.fingerprint import fingerprint
from llpsfs.searches.registry import built_in

REGION = Region(observed=0, background=0, luminosity_ifb=100)


class Flights(Search):
    """Each particle that flies far enough is found half of the time."""

    uses_detector = False
    regions = {"SR": REGION, "other": REGION}  # noqa: RUF012
    thresholds = {  # noqa: RUF012
        "far": Threshold("flight", ">", 20, "mm", bins=(20, 0, 200)),
        "near": Threshold("shortest flight", "<=", 100, "mm", bins=(20, 0, 200)),
    }

    def select(self, reco, flow):
        llps = reco.truth.long_lived
        near = flow.require("near", llps.min(llps.flight_length))
        far = llps[flow.passes("far", llps.flight_length, llps)]
        return {"SR": near.cut("found", far.chance_of_any(0.5)), "other": near}


def toy():
    return ak.concatenate([events(200, 30, flight=x) for x in (10.0, 50.0, 120.0)])


def run(source, search, **settings):
    return heard(llpsfs.recast, source, search, xsec_pb=1, **settings)[0]


def beyond(histogram, value):
    """Add up the bins that pass a threshold, with the flow bin on that side."""
    place = int(np.argmin(abs(histogram.axes[0].edges - value))) + 1
    values = histogram.values(flow=True)
    return (values[place:] if ">" in histogram.metadata.comparison else values[:place]).sum()


def passing(region):
    cutflow = region.cutflow
    return cutflow.efficiency[-2 if cutflow.names[-1] == "covered" else -1]


@functools.cache
def pinned():
    return llpsfs.read(EVENTS)


@pytest.mark.parametrize("name", built_in())
def test_a_histogram_summed_beyond_a_threshold_gives_the_efficiency_of_that_threshold(name):
    options = {"mass": 700} if name in ("atlas_susy_2016_32", "atlas_susy_2018_42") else {}
    search = llpsfs.get_search(name, **options)
    result = run(pinned(), search, distributions=True)
    assert search.thresholds
    for cut, threshold in search.thresholds.items():
        edges = np.linspace(*threshold.bins[1:], threshold.bins[0] + 1).round(12)
        (own,) = np.flatnonzero(np.isclose(edges, threshold.value))
        for value in edges[[max(own // 2, 1), own, (own + len(edges)) // 2]]:
            moved = run(pinned(), search.with_cuts({cut: value}))
            for region, found in result.regions.items():
                if histogram := found.distributions.get(cut):
                    wanted = passing(moved.regions[region])
                    assert beyond(histogram, value) == pytest.approx(wanted, rel=1e-9, abs=1e-14)


def test_drawn_decays_give_the_exponential_law():
    sample = events(200, 1000)
    result = run(sample, Flights, ctau=60, distributions=True)
    histogram = result.regions["other"].distributions["near"]
    edges = np.r_[histogram.axes[0].edges[:-1], math.inf]
    wanted = -np.diff(np.exp(-edges / 60))
    pulls = (histogram.values() - wanted) / np.sqrt(histogram.variances())
    assert abs(pulls).max() < 4
    assert 0.4 < pulls.std() < 1.6
    moved = run(sample, Flights().with_cuts({"far": 90}), ctau=60)
    far = result.regions["SR"].distributions["far"]
    assert beyond(far, 90) == pytest.approx(moved.regions["SR"].efficiency, rel=1e-9)
    assert result == run(sample, Flights, ctau=60)


def test_a_region_has_only_the_distributions_of_its_own_cuts():
    result = run(toy(), Flights, distributions=True)
    assert list(result.regions["SR"].distributions) == ["far", "near"]
    assert list(result.regions["other"].distributions) == list(result.distributions) == ["near"]
    assert run(toy(), Flights).distributions == {}


def test_distributions_survive_batches_workers_files_and_merging(tmp_path):
    def values(outcome):
        histogram = outcome.distributions["MET"]
        return np.r_[histogram.values(), histogram.variances()]

    name, settings = "atlas_susy_2016_08", {"distributions": True, "xsec_pb": 1}
    whole = run(pinned(), name, distributions=True)
    assert values(whole).sum() > 0
    split = run(EVENTS, name, distributions=True, batch_size=17, workers=2)
    assert values(split) == pytest.approx(values(whole))
    halves = [run(pinned()[i::2], name, distributions=True) for i in (0, 1)]
    assert values(heard(llpsfs.merge, halves)[0])[:200] == pytest.approx(values(whole)[:200])
    llpsfs.save(whole, tmp_path / "result.json")
    assert llpsfs.load(tmp_path / "result.json").distributions == whole.distributions
    scan, _ = heard(llpsfs.scan, events(30, 5), Flights, ctau=[10, 50], **settings)
    llpsfs.save(scan, tmp_path / "scan.json")
    loaded = llpsfs.load(tmp_path / "scan.json").at(ctau=50)
    assert loaded.distributions == scan.at(ctau=50).distributions != {}


def test_changed_cuts_give_efficiencies_and_never_exclude(tmp_path):
    assert run(toy(), Flights).verdict == "excluded"
    result = run(toy(), Flights().with_cuts({"near": 150}))
    llpsfs.save(result, tmp_path / "r.json")
    for x in (
        result,
        llpsfs.load(tmp_path / "r.json"),
        result.with_xsec(10),
        result.extrapolate(2),
    ):
        assert (x.verdict, x.excluded, x.xsec_limit_pb) == ("inconclusive", False, math.inf)
        assert x.decision.reasons[0].cause == llpsfs.Cause.CHANGED_CUTS
    assert not result.project(3000, background="zero").within_reach
    region = result.regions["other"]
    assert region.signal == pytest.approx(1e5 * region.efficiency) != 0
    assert region.cutflow.names[-1] == "shortest flight <= 150 mm"
    assert "is run with shortest flight <= 150 mm" in str(result)
    assert "no event passes" not in str(result)
    scan, _ = heard(
        llpsfs.scan, toy(), Flights().with_cuts({"near": 150}), ctau=[30, 60], xsec_pb=1
    )
    assert f"{scan.at(ctau=60)['Flights'].regions['other'].efficiency:.3g} +- " in str(scan)
    assert run(toy(), Flights().with_cuts({"near": 100})).verdict == "excluded"


def test_a_search_that_calls_another_needs_no_thresholds_of_its_own():
    class Wrapper(Search):
        regions = {"SR": REGION}  # noqa: RUF012

        def select(self, reco, flow):
            return Flights().select(reco, flow)

    assert run(toy(), Wrapper).cutflows == run(toy(), Flights).cutflows


@pytest.mark.parametrize(
    ("cuts", "message"),
    [({"met": 1}, "no cut 'met'.*MET"), ({"MET": "150"}, "finite number"), (150, "a mapping")],
)
def test_bad_cuts_are_refused_before_any_event(cuts, message):
    with pytest.raises(InputError, match=message):
        llpsfs.get_search("atlas_susy_2016_08", cuts=cuts)


@pytest.mark.parametrize("bins", [(0, 0, 1), (10, 1, 1), (10, 0), (10**6, 0, 1)])
def test_bad_bins_are_refused(bins):
    with pytest.raises(InputError, match="bins"):
        Threshold("x", ">", 1, bins=bins)


def test_arrays_of_particles_and_of_passing_events_give_the_cutflow():
    sample = toy()
    flights = llpsfs.long_lived(sample).flight_length
    wanted = (ak.min(flights, axis=1) <= 100) * (1 - 0.5 ** ak.sum(flights > 20, axis=1))
    found = llpsfs.passing(sample, Flights)
    assert found.SR.tolist() == pytest.approx(wanted.tolist())
    cutflow = run(sample, Flights).cutflows["SR"]
    assert cutflow.efficiency[-1] == pytest.approx(ak.mean(found.SR))
    assert cutflow.relative_efficiency[-1] == pytest.approx(0.25)


@pytest.mark.parametrize("invisible", [(), (13,)])
def test_the_array_of_particles_hides_what_a_search_does_not_see(invisible):
    seen = []

    class Looking(Flights):
        def select(self, reco, flow):
            seen.extend(reco.truth.long_lived.visible_energy)
            return super().select(reco, flow)

    llpsfs.passing(pinned(), Looking, invisible=invisible)
    found = llpsfs.long_lived(pinned(), invisible=invisible).visible_energy
    assert sum(seen) > 0
    assert ak.flatten(found).tolist() == pytest.approx(seen)


def test_an_older_search_may_use_the_name_thresholds_for_something_else():
    @dataclasses.dataclass
    class Older(Search):
        thresholds: list
        factor: float
        regions = {"SR": REGION}  # noqa: RUF012

        def select(self, reco, flow):
            return {"SR": flow.cut("trigger", self.factor * self.thresholds[0])}

    result = run(toy(), Older([0.5], 0.2), distributions=True)
    assert (result.regions["SR"].efficiency, result.distributions) == (pytest.approx(0.1), {})


def test_checkpoints_notice_a_moved_cut_and_a_changed_selection():
    def with_chance(chance):
        class Mine(Flights):
            def select(self, reco, flow):
                return {"SR": flow.cut("trigger", chance)}

        return Mine()

    searches = with_chance(0.5), with_chance(0.6), with_chance(0.5).with_cuts({"far": 1})
    assert len({fingerprint(x) for x in (*searches, with_chance(0.5))}) == 3
