import math

import numpy as np
import pyhf
import pytest
from scipy.stats import norm
from support.records import entry, polar
from support.signals import MUON, State, lsp, made, run, scalar, spray, wino
from support.truth import decay, joined, passed, prompt, recast

import llpsfs
from llpsfs.stats import CountingModel

NAME = "cms_exo_20_004"
JET, UNSEEN = prompt(211, 400), prompt(1000022, 400, 0, math.pi, mass=100)
BACK = (-400, 0, 0)


def leaving(r, products=(), code=1000023):
    return decay((-r, 0, 0), [(1000022, BACK, 100), *products], code=code, mass=110, p=BACK)


def failed_cut(*pieces, region="2018_5"):
    return next((cut for cut, x in passed(NAME, region, *pieces).items() if not x), None)


@pytest.mark.parametrize(
    ("pieces", "cut"),
    [
        ([JET, prompt(12, 180, 0, math.pi)], "missing pT > 250"),
        ([JET, UNSEEN, prompt(11, 10.1, 2.45, 1)], "electron and muon"),
        ([JET, UNSEEN, prompt(13, 10.1, 2.35, 1)], "electron and muon"),
        ([JET, UNSEEN, prompt(15, 18.1, 0, 1)], "tau"),
        ([JET, UNSEEN, prompt(22, 15.1, 0, 1)], "photon"),
        ([JET, UNSEEN, prompt(211, 31, 0, math.pi - 0.49)], "delta phi"),
        ([prompt(211, 99), UNSEEN], "leading jet"),
        ([prompt(211, 400, 2.41), UNSEEN], "leading jet"),
        ([prompt(130, 370), prompt(211, 30), UNSEEN], "leading jet"),
        ([JET, UNSEEN, prompt(211, 31, -2, -1.2)], "no jet in the dead"),
        ([JET, leaving(2.1, [(211, polar(21, 0, 1.5))])], "no displaced jet"),
        ([JET, leaving(1500, [(211, polar(11, 0, 1.5))])], "no long-lived"),
        ([JET, leaving(1001, [(211, polar(0.2))], 1000024)], "no long-lived"),
        ([JET, prompt(1000015, 400, 0, math.pi, mass=300), UNSEEN], "no long-lived"),
        ([JET, leaving(1001, [(111, polar(0.2))], 1000993)], "no long-lived"),
    ],
)
def test_each_cut(pieces, cut):
    assert failed_cut(*pieces).startswith(cut)


@pytest.mark.parametrize(
    "pieces",
    [
        [JET, UNSEEN, prompt(13, 9.9, 0, 1), prompt(22, 14.9, 0, -2), prompt(211, 29, 0, 3)],
        [JET, leaving(1.9, [(211, polar(21, 0, 1.5))])],
        [JET, leaving(900, [(211, polar(19, 0, 1.5))])],
        [JET, leaving(999, [(211, polar(0.2))], 1000024)],
        [JET, leaving(7001, [(211, polar(300, 0, 3))])],
    ],
)
def test_what_passes(pieces):
    assert failed_cut(*pieces) is None


@pytest.mark.parametrize(
    ("met", "number", "edges"), [(240, 0, (250, 280)), (480, 7, (470, 510)), (5e3, 21, (1250, 1e9))]
)
def test_an_event_is_spread_over_the_bins_of_each_year(met, number, edges):
    regions = recast(NAME, joined(JET, prompt(12, met, 0, math.pi))).regions
    in_2017, in_2018 = (regions[f"{year}_{number}"].efficiency for year in (2017, 2018))
    assert len(regions) == 66
    assert in_2018 / in_2017 == pytest.approx(0.84 if met < 470 else 1, rel=0.02)
    (share,) = np.diff(norm.cdf(edges, met, math.hypot(20, 0.06 * met)))
    assert in_2017 == pytest.approx(0.84 * share, rel=0.02)


def test_a_rare_hard_event_that_sets_the_limit_gives_a_large_error():
    soft, hard = (joined(JET, prompt(12, x, 0, math.pi)) for x in (300, 1500))
    assert recast(NAME, *[soft] * 50, *[hard] * 50).mc_error < 0.15
    assert recast(NAME, *[soft] * 99, hard).mc_error > 0.5


@pytest.mark.parametrize(("code", "kept"), [(5, 0.32 / 0.989), (521, 0.32 / 0.989), (24, 0.27)])
def test_jets_from_b_quarks_and_bosons_are_mostly_lost(code, kept):
    tagged = [entry(code, polar(400), to=(0, 0, 0)), entry(211, polar(400), mother=0)]
    plain, found = (passed(NAME, "2017_5", x, UNSEEN).popitem()[1] for x in (JET, tagged))
    assert found / plain == pytest.approx(kept, rel=0.02)


def test_jets_from_nearby_decays_get_a_warning():
    result = recast(NAME, joined(JET, leaving(1, [(211, polar(50, 0, 1.5))])))
    assert any("veto as b jets" in text for text in result.warnings)


def test_the_limit_is_that_of_pyhf():
    result = recast(NAME, *(joined(JET, prompt(12, x, 0, math.pi)) for x in range(260, 1400, 30)))
    model, data = result.with_xsec(result.xsec_limit_pb).combinations["combined"].model.to_pyhf()
    assert len(model.config.channels) == 66
    # Its own minimiser would take a minute, so its likelihood is maximised by Newton's method.
    config = model.config
    start = np.array(config.suggested_init())
    start[config.poi_index] = 0
    counts = np.array(data[:66])
    background = model.expected_actualdata(start)
    moves = (
        np.transpose([model.expected_actualdata(start + x) for x in np.eye(67)])
        - background[:, None]
    )
    signal, moves = moves[:, config.poi_index], np.delete(moves, config.poi_index, 1)

    def cost(strength):
        pulls = np.zeros(66)
        for _ in range(8):
            mean = background + strength * signal + moves @ pulls
            curvature = moves.T * (counts / mean**2) @ moves + np.eye(66)
            pulls -= np.linalg.solve(curvature, moves.T @ (1 - counts / mean) + pulls)
        values = np.insert(pulls, config.poi_index, strength)
        return pyhf.infer.mle.twice_nll(values, data, model)[0]

    ours = llpsfs.stats.inference.log_likelihood_ratio(
        result.combinations["combined"].model, np.array([signal.sum()])
    )
    assert ours[0] == pytest.approx((cost(0) - cost(1)) / 2, abs=1e-4)


def test_cms_s_own_yields_give_its_limit():
    # Gravitons with d = 5 and MD = 6 TeV in 2017 (doi:10.17182/hepdata.106115.v2, table 3), for
    # which CMS's limit is MD = 6.005 TeV. The other years are scaled by their luminosities.
    low = [132, 103, 82.7, 66.9, 55, 44.6, 49.7, 39.4, 30, 23.4, 23.5]
    shape = np.r_[low, 18.9, 15.1, 12.8, 10, 9.97, 6.85, 5.29, 5.11, 3.99, 4.04, 11.7]
    search = llpsfs.get_search(NAME)
    regions = search.regions.values()
    in_2018 = 59.7 / 41.5 * np.where(np.arange(22) < 7, 0.8, 0.94)
    model = CountingModel(
        np.r_[0.9 * shape, shape, in_2018 * shape],
        [x.observed for x in regions],
        [x.background for x in regions],
        covariance=search.combinations["combined"].covariance,
    )
    strength = model.upper_limit(calculator="asymptotic").observed
    assert 6 * strength ** (-1 / 7) == pytest.approx(6.005, rel=0.02)


@pytest.mark.parametrize(
    ("state", "is_covered"),
    [
        (lsp(200), True),
        (scalar(200, 1e5), True),
        (wino(ctau=0.3), True),
        (State(1000023, 300, 0, 50, (lsp(295), spray(2))), True),
        (scalar(200, 1, (State(23, 91, into=(MUON, MUON.anti)), lsp(10))), False),
        (State(1000023, 600, 0, 0.01, (lsp(300), spray(50))), False),
        (wino(ctau=1e4), False),
    ],
)
def test_it_covers_what_leaves_unseen_or_decays_softly(state, is_covered):
    result = run(made(state, state.anti, count=60), NAME, xsec_pb=1e-3)
    assert (result.verdict, result.covered) == ("not excluded", is_covered)


def test_other_signal_still_excludes():
    state = State(1000023, 600, 0, 0.01, (lsp(300), spray(50)))
    result = run(made(state, state, count=300), NAME, xsec_pb=100)
    assert (result.verdict, result.covered) == ("excluded", True)
    assert any("is not made for" in note for note in result.notes)
