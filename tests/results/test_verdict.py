"""Three outcomes: excluded, not excluded and inconclusive."""

import csv
import dataclasses
from types import MappingProxyType

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.cards import heard
from support.records import lepton_pairs
from support.toy_grid import NONE_SEEN, Window, events

import llpsfs
from llpsfs.analyses import Combination, Region, Search
from llpsfs.results.limits import Limits
from llpsfs.results.result import efficiencies_of
from llpsfs.results.statistics import Statistics


@dataclasses.dataclass(frozen=True, kw_only=True)
class First(Search):
    """The first events pass. With 1/fb and no background, the limit is three events."""

    regions = MappingProxyType({"SR": Region(observed=0, background=0, luminosity_ifb=1)})
    count: int = 0

    def select(self, reco, flow):
        return {"SR": flow.cut("first", np.arange(len(reco)) < self.count)}


def outcome(passing, generated, produced, **options):
    sample = events(200, generated)
    return heard(llpsfs.recast, sample, First(count=passing), xsec_pb=produced / 1000, **options)[0]


@pytest.mark.parametrize(
    ("passing", "generated", "produced", "excluded", "verdict"),
    [
        (0, 1000, 100, False, "not excluded"),
        (0, 20, 100, False, "inconclusive"),
        (0, 20, 2, False, "not excluded"),
        (1, 20, 100, True, "inconclusive"),
        (1, 20, 10000, True, "excluded"),
        (50, 1000, 55, False, "inconclusive"),
        (50, 1000, 65, True, "inconclusive"),
        (50, 1000, 40, False, "not excluded"),
        (50, 1000, 90, True, "excluded"),
    ],
)
def test_a_verdict_that_the_monte_carlo_error_could_turn_is_inconclusive(
    passing, generated, produced, excluded, verdict
):
    result = outcome(passing, generated, produced)
    assert result.excluded is excluded
    assert result.verdict == verdict
    assert verdict.upper() in str(result)
    assert (result.events_needed is None) == (verdict != "inconclusive")


@pytest.mark.parametrize(("passing", "generated", "produced"), [(0, 20, 100), (2, 100, 300)])
def test_the_events_that_are_asked_for_settle_it(passing, generated, produced):
    first = outcome(passing, generated, produced)
    needed = first.events_needed
    assert f"About {needed:,} events would settle it" in str(first)
    assert outcome(round(passing * needed / generated), needed, produced).verdict != "inconclusive"
    assert needed < 3 * max(produced, 4 * generated)


def test_a_wrong_verdict_is_seldom_called_certain():
    # The true signal is just under the limit, so "excluded" is wrong.
    counts = np.random.default_rng(1).poisson(8, 200)
    verdicts = {n: outcome(n, 100, 0.99 * NONE_SEEN / 0.08).verdict for n in set(counts.tolist())}
    assert np.mean([verdicts[n] == "excluded" for n in counts]) <= 0.05


def test_a_search_outside_its_validity_does_not_decide():
    result, _ = heard(llpsfs.recast, lepton_pairs(400, ctau=0.3), "cms_exo_16_022", xsec_pb=50)
    assert (result.excluded, result.verdict, result.events_needed) == (True, "inconclusive", None)
    assert "NOT COVERED: cms_exo_16_022 is not validated" in str(result)


def test_a_sample_that_no_search_could_see_is_not_excluded_however_small():
    results, _ = heard(llpsfs.recast, events(200, 5, flight=0.0), xsec_pb=1000)
    assert results.verdict == "not excluded"
    assert "no displaced decay to see" in str(results)


@pytest.mark.parametrize(("calculator", "bound"), [("toys", "0.0001"), ("exact", "1e-10")])
def test_a_cls_that_was_not_measured_is_printed_as_a_bound(calculator, bound):
    assert f"CLs < {bound} in SR" in str(outcome(50, 100, 120, calculator=calculator))


def test_the_verdict_is_saved(tmp_path):
    result = outcome(1, 20, 100)
    llpsfs.save(result, tmp_path / "r.json")
    llpsfs.save(result, tmp_path / "r.csv")
    loaded = llpsfs.load(tmp_path / "r.json")
    assert (loaded.verdict, loaded.events_needed) == ("inconclusive", result.events_needed)
    (row,) = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert row["verdict"] == "inconclusive"


def test_a_scan_marks_its_inconclusive_points():
    scan, _ = heard(llpsfs.scan_lifetime, events(200, 50), Window(), ctau=[1e-3, 10], xsec_pb=1)
    assert [result.verdict for result in scan.values()] == ["inconclusive", "excluded"]
    assert "INCONCLUSIVE where marked ?" in str(scan)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.floats(0.05, 1), st.integers(0, 20), st.floats(0, 15), st.floats(0, 1)),
        min_size=2,
        max_size=3,
    ),
    st.sampled_from(["normal", "flat"]),
)
def test_the_bounds_that_spare_toys_hold_their_limits(regions, shape):
    data = {
        f"SR{i}": Region(observed=n, background=b, background_error=e * b, luminosity_ifb=size)
        for i, (size, n, b, e) in enumerate(regions)
    }
    statistics = Statistics(
        data, {"all": Combination(regions=data, background_shape=shape)}, 0, "toys"
    )
    measured = efficiencies_of(outcome(5, 10, 1))
    cutflows = dict.fromkeys(data, measured.cutflows["SR"])
    limits = Limits(dataclasses.replace(measured, cutflows=cutflows, statistics=statistics))
    low, high, limit = limits.bound("all"), limits.ceiling("all"), limits.central("all")
    assert limits.floor("all") < low.observed < limit.observed < high.observed
    assert limits.floor("all") < low.expected < limit.expected < high.expected
