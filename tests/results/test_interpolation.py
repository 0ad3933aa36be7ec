"""Interpolated scans, against the exponential decay law, pyhf and direct runs."""

import dataclasses
import functools
import math
import pickle
from types import MappingProxyType

import numpy as np
import pyhf
import pytest
from support.cards import heard
from support.signals import ELECTRON, State, lsp, made
from support.toy_grid import NONE_SEEN, Halves, Window, efficiency, events
from support.toy_plane import ctau_of, scanned, true_strength, xsec_of

import llpsfs
from llpsfs.analyses import Bound, Coverage, Region, Review
from llpsfs.stats import CountingModel, Likelihood

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

MASSES, LIFETIMES = [200, 600, 1000, 1400], np.geomspace(1, 1e4, 17)


def xsec_pb(mass):
    return 0.3 * (mass / 200) ** -2.0


@functools.cache
def plane():
    return scanned(lambda mass: events(mass, 1500), mass=MASSES, ctau=LIFETIMES, xsec_pb=xsec_pb)[0]


def random_points(size=2000):
    random = np.random.default_rng(1)
    return {"mass": random.uniform(200, 1400, size), "ctau": 10 ** random.uniform(0.5, 4, size)}


def exact_strength(mass, ctau):
    return NONE_SEEN / (1000 * xsec_pb(mass) * np.vectorize(efficiency)(mass, ctau))


def test_limits_follow_the_decay_law_within_their_stated_errors():
    points = random_points()
    found, exact = plane().interpolate(**points), exact_strength(**points)
    off = abs(found.strength_limit / exact - 1)
    assert off.max() < 0.15
    assert (off < found.interpolation_error + 3 * found.mc_error + 0.01).all()
    assert set(found.search) == {"window"}
    assert found.xsec_pb == pytest.approx(xsec_pb(points["mass"]))


def test_no_verdict_is_wrong_and_few_are_open():
    points = random_points()
    verdict, exact = plane().interpolate(**points).verdict, exact_strength(**points)
    assert exact[verdict == "excluded"].max() < 1 < exact[verdict == "not excluded"].min()
    assert 0 < (verdict == "inconclusive").mean() < 0.1


def test_the_scanned_points_come_out_as_they_are():
    found = plane().interpolate(mass=np.array(MASSES)[:, None], ctau=LIFETIMES)
    np.testing.assert_allclose(found.strength_limit, plane().strength_limits())
    np.testing.assert_array_equal(found.verdict, plane().verdicts())
    assert not found.interpolation_error.any()


def test_a_saved_scan_gives_the_same_and_the_outcome_can_be_sent(tmp_path):
    llpsfs.save(plane(), tmp_path / "plane.json")
    ours, theirs = (
        x.interpolate(**random_points(200)) for x in (plane(), llpsfs.load(tmp_path / "plane.json"))
    )
    theirs = pickle.loads(pickle.dumps(theirs))
    for name in ("strength_limit", "verdict", "log_likelihood_ratio", "interpolation_error"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))


def test_nothing_is_extrapolated():
    found = plane().interpolate(
        mass=[199, 1401, 300, 300, 300, np.nan, 300], ctau=[30, 30, 0.9, 2e4, np.inf, 30, -1]
    )
    assert set(found.verdict) == {"inconclusive"}
    assert np.isnan([found.strength_limit, found.log_likelihood_ratio]).all()
    assert (found.in_grid.any(), set(found.search)) == (False, {""})
    assert "7 outside the grid" in str(found)


def test_given_cross_sections_replace_the_scans_own():
    limit_pb = NONE_SEEN / (1000 * efficiency(450, 70))
    found = plane().interpolate(
        mass=450, ctau=70, xsec_pb=limit_pb * np.array([0, 0.5, 1, 2, 1e20])
    )
    assert found.strength_limit[:4] == pytest.approx([np.inf, 2, 1, 0.5], rel=0.04)
    assert found.verdict.tolist() == [
        *["not excluded"] * 2,
        "inconclusive",
        "excluded",
        "inconclusive",
    ]
    # With nothing seen and no background, ln L is minus the signal.
    assert found.log_likelihood_ratio[:4] == pytest.approx(-NONE_SEEN / found.strength_limit[:4])


def test_a_plane_of_mass_and_coupling():
    couplings = np.geomspace(1e-7, 3e-6, 13)
    scan, _ = scanned(mass=[100, 200, 400], g=couplings, ctau=ctau_of, xsec_pb=xsec_of)
    found = scan.interpolate(mass=[150, 300], g=[4.4e-7, 1.1e-6])
    expected = [true_strength(150, 4.4e-7), true_strength(300, 1.1e-6)]
    assert found.strength_limit == pytest.approx(expected, rel=0.08)


def test_words_stable_particles_and_blank_points_have_nothing_between_them():
    scan, _ = scanned(
        lambda mass, kind: None if (mass, kind) == (300, "b") else events(mass),
        mass=[300, 100, 200],
        kind=["a", "b"],
        ctau=[10, 100, math.inf],
    )
    found = scan.interpolate(
        mass=[250, 250, 200, 150, 150, 150], kind=[*"abbcaa"], ctau=[30, 30, 30, 30, 1e3, math.inf]
    )
    assert found.in_grid.tolist() == [True, False, True, False, False, True]
    assert found.verdict[[0, 2]].tolist() == ["excluded"] * 2
    assert (found.strength_limit[5], found.log_likelihood_ratio[5]) == (np.inf, 0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Light(Window):
    name = "light"
    regions = MappingProxyType({"SR": Region(observed=0, background=0, luminosity_ifb=10)})
    coverage = Coverage(bounds=[Bound("mass", high=250)])


def test_across_an_edge_of_coverage_only_a_search_that_spans_it_decides():
    axes = {"mass": [100, 200, 300, 400], "ctau": [10, 20, 40]}
    alone = scanned(search=Light(), **axes)[0].interpolate(mass=[150, 210, 350], ctau=15)
    assert alone.verdict.tolist() == ["excluded", "inconclusive", "inconclusive"]
    assert np.isnan(alone.strength_limit[1:]).all()

    both = scanned(search=[Light(), Window()], **axes)[0]
    found = both.interpolate(mass=210, ctau=15, xsec_pb=[1, 1e-3, 1e-5])
    assert found.verdict.tolist() == ["excluded", "inconclusive", "not excluded"]
    assert set(found.search) == {"window"}


def test_a_search_whose_counts_change_within_a_cell_has_that_error():
    class Excess(Window):
        def review(self, sample):
            seen = 10 if sample.species[0].mass > 250 else 0
            return Review(regions={"SR": Region(observed=seen, background=0, luminosity_ifb=1)})

    scan, _ = scanned(search=Excess(), mass=[100, 200, 300], ctau=20, xsec_pb=0.012)
    assert scan.verdicts().tolist() == ["excluded", "excluded", "not excluded"]
    found = scan.interpolate(mass=[150, 255])
    assert found.verdict.tolist() == ["excluded", "inconclusive"]
    assert found.too_coarse.tolist() == [False, True]


def test_a_coarse_grid_is_pointed_out_and_excludes_nothing_wrongly():
    scan, _ = scanned(mass=1000, ctau=[0.5, 50, 5000, 5e5], xsec_pb=0.01)
    lifetimes = np.geomspace(0.5, 5e5, 200)
    found, said = heard(scan.interpolate, ctau=lifetimes)
    assert said.startswith("The grid is too coarse in c tau from 0.5 mm to ")
    assert found.too_coarse.mean() > 0.5
    exact = NONE_SEEN / (10 * np.array([efficiency(1000, x) for x in lifetimes]))
    assert (
        exact[found.verdict == "excluded"].max() < 1 < exact[found.verdict == "not excluded"].min()
    )
    assert not heard(plane().interpolate, mass=800, ctau=np.geomspace(10, 1e4, 50))[1]


def pyhf_ratio(model):
    pdf, data = model.to_pyhf()
    costs = [pyhf.infer.mle.fixed_poi_fit(x, data, pdf, return_fitted_val=True)[1] for x in (0, 1)]
    return (costs[0] - costs[1]) / 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("signal_error", [0, 0.3])
@pytest.mark.parametrize("is_workspace", [False, True])
def test_the_likelihood_ratio_is_that_of_pyhf_for_a_direct_run(signal_error, is_workspace):
    search = Halves()
    joint = dataclasses.replace(search.combinations["both"], decides=True)
    if is_workspace:
        spec = CountingModel([0, 0], [12, 9], [8, 7], [1, 1], names=["near", "far"]).to_workspace()
        for channel in spec["channels"]:
            channel["samples"] = [x for x in channel["samples"] if x["name"] != "signal"]
        signal = {x["name"]: [x["name"]] for x in spec["channels"]}
        joint = dataclasses.replace(joint, likelihood=Likelihood(spec, signal))
    search.combinations = {"both": joint}
    run = functools.partial(llpsfs.scan, events(200), search, signal_error=signal_error)
    xsecs = [0.006, 0.03]
    found = run(ctau=[10, 15, 22]).interpolate(ctau=18, xsec_pb=xsecs).log_likelihood_ratio
    direct = run(ctau=18).at()
    assert found == pytest.approx([pyhf_ratio(direct.with_xsec(x).model) for x in xsecs], rel=0.03)
    assert found[0] > 0 > found[1]


def test_the_scans_that_are_mappings_interpolate_too_and_no_points_give_none():
    scan = llpsfs.scan_lifetime(events(200), Window(), ctau=[10, 20, 40])
    assert scan.interpolate(ctau=15).verdict == "excluded"
    assert scan.interpolate(ctau=[]).log_likelihood_ratio.shape == (0,)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mass": 300}, "needs values of ctau"),
        ({"mas": 300, "ctau": 10}, "no axis 'mas'. Did you mean"),
        ({"mass": [300, 400], "ctau": [1, 2, 3]}, r"mass \(2,\), ctau \(3,\)"),
        ({"mass": "heavy", "ctau": 10}, "mass must be a number"),
        ({"mass": 300, "ctau": 10, "xsec_pb": -1}, "0 pb or more"),
    ],
)
def test_mistakes(values, message):
    with pytest.raises(llpsfs.InputError, match=message):
        plane().interpolate(**values)


def test_a_built_in_search_gives_the_counts_of_each_points_own_mass():
    def tracks(mass):
        particle = State(1000015, mass, -1, 3000, (ELECTRON, lsp(20)))
        return made(particle, particle.anti, count=300, recoil=600, mass=2.6 * mass)

    run = functools.partial(llpsfs.scan, tracks, "atlas_susy_2018_42", ctau=3000, xsec_pb=1e-3)
    # ATLAS's excess makes its limit in events far weaker between these masses than at either.
    found = run(mass=[700, 2600]).interpolate(mass=1400)
    direct = run(mass=[1400, 700, 2600])
    events = [
        (x := direct.at(mass=m)["atlas_susy_2018_42"]).strength_limit * sum(x.model.signal)
        for m in direct.axes["mass"]
    ]
    assert events[0] > 1.5 * math.sqrt(events[1] * events[2])
    assert found.strength_limit == pytest.approx(direct.strength_limits()[0], rel=0.2)
    at_node = direct.interpolate(
        mass=1400, xsec_pb=found.xsec_pb / found.strength_limit * direct.strength_limits()[0]
    )
    assert found.log_likelihood_ratio == pytest.approx(at_node.log_likelihood_ratio, abs=0.5)


def test_a_point_does_not_depend_on_the_others_that_are_asked_for():
    scan, _ = scanned(search=[Light(), Window()], mass=[100, 200, 300, 400], ctau=[10, 20, 40])
    masses, lifetimes = [100, 150, 200, 350, 400, 500], [10, 20, 15, 30, 12, 10]
    together = scan.interpolate(mass=masses, ctau=lifetimes)
    alone = [scan.interpolate(mass=x, ctau=y) for x, y in zip(masses, lifetimes, strict=True)]
    for name in ("strength_limit", "interpolation_error", "log_likelihood_ratio"):
        np.testing.assert_allclose(getattr(together, name), [getattr(x, name) for x in alone])
    mixed = scan.interpolate(mass=[100, 350], ctau=[15, 20])
    assert mixed.search.tolist() == ["light", "window"]
