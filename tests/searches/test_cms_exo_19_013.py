import math

import awkward as ak
import numpy as np
import pytest
from support.records import entry, polar
from support.truth import decay, joined, passed, prompt, recast

import llpsfs

NAME = "cms_exo_19_013"


def vertex(r=5.0, pts=(400, 300), *, side=1, code=211, turns=(1.0, -1.0, 2.0)):
    """A decay on the x axis."""
    turn = 0 if side > 0 else math.pi
    products = [(code, polar(pt, side, turn + phi)) for pt, phi in zip(pts, turns, strict=False)]
    return decay((side * r, 0, 0), [*products, (211, polar(0.5))])


OTHER, EXTRA = vertex(side=-1), [*prompt(211, 500, 0, 1), *prompt(211, 500, 0, -1)]


def failed_cut(*pieces):
    return next((cut for cut, x in passed(NAME, "SR", *pieces).items() if not x), "")


@pytest.mark.parametrize(
    ("fails", "passes", "cut"),
    [
        ([vertex(20.1), OTHER], [vertex(19.9), OTHER], "two decays"),
        ([vertex(0.09), OTHER], [vertex(0.13), OTHER], "two decays"),
        ([vertex(pts=[700]), OTHER], [vertex(pts=[700]), OTHER, prompt(211, 21)], "four jets"),
        ([vertex(pts=(400, 99)), OTHER], [vertex(pts=(400, 101)), OTHER], "HT"),
        ([vertex(pts=(200, 149)), OTHER, EXTRA], [vertex(pts=(200, 151)), OTHER, EXTRA], "each"),
        ([vertex(pts=(340, 19)), OTHER, EXTRA], [vertex(pts=(340, 21)), OTHER, EXTRA], "each"),
        ([vertex(turns=(0.019, 1)), OTHER], [vertex(turns=(0.021, 1)), OTHER], "each"),
        (
            [vertex(pts=(300, 235), code=5), OTHER],
            [vertex(pts=(300, 240), code=521), OTHER],
            "each",
        ),
        (
            [vertex(pts=(200, 149), code=13), OTHER, EXTRA],
            [vertex(pts=(200, 151), code=13), OTHER, EXTRA],
            "each",
        ),
        ([vertex(0.19), vertex(0.19, side=-1)], [vertex(0.21), vertex(0.21, side=-1)], "vertices"),
    ],
)
def test_each_cut_on_either_side(fails, passes, cut):
    assert failed_cut(*fails).startswith(cut)
    assert not failed_cut(*passes)


def test_a_prompt_particle_in_a_jet_does_not_count():
    soft = vertex(pts=(200, 140))
    assert failed_cut(soft, OTHER, EXTRA, [entry(211, polar(90, 1, 1))]).startswith("each")


def test_three_events_are_excluded():
    result = recast(NAME, joined(vertex(), OTHER))
    assert result.xsec_limit_pb * 139.7e3 == pytest.approx(3.0, abs=0.01)


@pytest.mark.parametrize(
    ("r", "pts", "words"),
    [(15, (400, 300), "too strong"), (15, (300,) * 3, ""), (0.25, (400, 300), "too weak")],
)
def test_the_result_says_where_the_recipe_fails(r, pts, words):
    result = recast(NAME, joined(vertex(r, pts), vertex(r, pts, side=-1)))
    text = " ".join([*result.warnings, *result.notes])
    assert [x for x in ("too strong", "too weak") if x in text] == [words] * bool(words)


def test_jets_give_what_the_quarks_of_the_decay_give():
    pytest.importorskip("pythia8mc")
    card = llpsfs.get_search(NAME).benchmarks.with_name("stop.cmnd")
    events = llpsfs.read(llpsfs.generate(card, mass=1200, events=150, fast=True))
    p = events.particles
    quarks = p[(abs(p.pdg_id) == 1) & (p.status == 23)]
    assert ak.all(ak.num(quarks) == 4)
    x, y, px, py, eta = (
        ak.to_numpy(getattr(quarks, name)).reshape(-1, 2, 2)
        for name in ("production_x", "production_y", "px", "py", "eta")
    )
    pt, r = np.hypot(px, py), np.hypot(x, y)[..., 0]
    counts = (pt > 20) & (abs(eta) < 2.5) & (abs(x * py - y * px) > 0.1 * pt)
    passes = ((r > 0.1) & (r < 20) & ((pt * counts).sum(2) > 350)).all(1)
    passes &= np.hypot(np.diff(x[..., 0]), np.diff(y[..., 0]))[:, 0] > 0.4
    found = llpsfs.recast(events, NAME).regions["SR"].efficiency
    assert found == pytest.approx(passes.mean(), abs=0.05)
    assert found > 0.5
