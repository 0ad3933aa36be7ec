import collections
import itertools
import math

import awkward as ak
import numpy as np
import pytest

import llpsfs
from llpsfs.searches.cms_exo_19_010 import CmsExo19010
from llpsfs.searches.cms_exo_19_010.hits import FITTED, hit_model

CHARGINO, NEUTRALINO = 1000024, 1000022
HIT, MISS = 0.945, 0.055
#: The chance to pass of a track that reaches exactly four layers.
FOUR = 0.7 * HIT**4


def particle(code, pt, eta, phi, *, mass=0.0, start=(0, 0, 0), decay_r=math.inf):
    px, py, pz = pt * math.cos(phi), pt * math.sin(phi), pt * math.sinh(eta)
    fields = {"pdg_id": code, "status": 1 if decay_r == math.inf else 2, "mother": -1}
    fields |= {"px": px, "py": py, "pz": pz, "E": math.hypot(px, py, pz, mass)}
    for axis, origin, momentum in zip("xyz", start, (px, py, pz), strict=True):
        fields[f"production_{axis}"] = float(origin)
        end = origin + decay_r * momentum / pt if decay_r < math.inf else math.inf
        fields[f"decay_{axis}"] = end
    return fields | {"decay_t": decay_r * fields["E"] / pt}


def chargino(decay_r=200.0, *, pt=200.0, eta=0.5, phi=2.0, code=CHARGINO, start=(0, 0, 0)):
    """A chargino, with the neutralino that takes its momentum if it decays."""
    track = particle(code, pt, eta, phi, mass=500, start=start, decay_r=decay_r)
    if decay_r == math.inf:
        return [track]
    end = [track[f"decay_{axis}"] for axis in "xyz"]
    return [track, particle(NEUTRALINO, pt, eta, phi, mass=500, start=end) | {"mother": "previous"}]


def jet(pt=400.0, eta=0.0, phi=0.0):
    """A jet of one neutral particle. The missing momentum balances the visible particles."""
    return [particle(130, pt, eta, phi, mass=0.498)]


def other(code, pt, delta_r):
    """A particle beside the default chargino."""
    return [particle(code, pt, 0.5 + delta_r, 2.0)]


def linked(particles):
    return [
        fields | {"mother": i - 1} if fields["mother"] == "previous" else fields
        for i, fields in enumerate(particles)
    ]


def run(*events, **options):
    array = ak.Array([{"particles": linked(particles)} for particles in events])
    return llpsfs.recast(array, CmsExo19010(**{"real_2015_2016": False} | options), xsec_pb=1)


def efficiencies(*events, **options):
    return {name: flow.efficiency[-1] for name, flow in run(*events, **options).cutflows.items()}


def failed_cut(particles, region="SR1_2017"):
    cutflow = run(particles).cutflows[region]
    failed = np.flatnonzero(cutflow.efficiency == 0)
    return cutflow.names[failed[0]] if len(failed) else None


pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


def path(eta):
    """The radii at which layers are met, and how many are pixels, by the rules of HackAnalysis."""
    t = abs(math.sinh(eta))
    pixels = [r for r in (29, 68, 109, 160) if r * t <= 266.5]
    pixels += [z / t for z in (320, 390, 480) if z <= 150 * t]
    strips = [r for r in (255, 339, 418.5, 498) if t < 1.27 or r * t <= 550]
    strips += [z / t for z in (775, 900, 1025) if t >= 1.27 and z <= 700 * t]
    if t < 2.145:
        strips += [608, 692, 780, 868, 965, 1080]
    else:
        disks = (1250, 1400, 1550, 1700, 1950, 2000, 2225, 2450, 2700)
        strips += [z / t for z in disks if z <= 1180 * t]
    return pixels + strips, len(pixels)


def crossing_radii(eta):
    tracker = hit_model("2017-2018").tracker
    return [
        position if shape == "barrel" else position / abs(math.sinh(eta))
        for shape, position, _ in itertools.compress(tracker.layers, tracker.on_path(eta))
    ]


CENTRAL = [29, 68, 109, 160, 255, 339, 418.5, 498, 608, 692, 780, 868, 965, 1080]


@pytest.mark.parametrize(
    ("eta", "radii"),
    [
        (0.5, CENTRAL),
        (-1.0, CENTRAL),
        (1.2, [29, 68, 109, 160, 255, 339, 513, 596, 679, 608, 692, 780, 868, 965, 1080]),
        (1.9, [29, 68, 98, 119, 147, 237, 275, 314, 382, 428, 474, 520, 597, 612, 681, 750, 826]),
    ],
)
def test_sequence_of_layers(eta, radii):
    assert crossing_radii(eta) == pytest.approx(radii, abs=0.5)


def test_layer_table_follows_the_rules_of_the_earlier_recast():
    for eta in np.linspace(-2.5, 2.5, 1000):
        assert crossing_radii(eta) == pytest.approx(path(eta)[0])


@pytest.mark.parametrize(
    ("decay_r", "expected"),
    [
        (150, {"SR1_2017": 0, "SR2_2017": 0, "SR3_2017": 0}),
        (200, {"SR1_2017": 0.5582, "SR2_2017": 0, "SR3_2017": 0}),
        (300, {"SR1_2017": 0.0307, "SR2_2017": 0.6029, "SR3_2017": 0, "SR3_2016A": 0}),
        # Eleven, ten, nine and eight hits, for 2016.
        (800, {"SR3_2016A": 0.5367 + 0.0312 + 0.0018 + 0.0001}),
        # Twelve hits leave only two layers without one.
        (900, {"SR3_2016A": 0.0295 + 0.0017 + 0.0001}),
    ],
)
def test_probabilities_of_a_central_track(decay_r, expected):
    found = efficiencies(jet() + chargino(decay_r))
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4)


def outcomes(eta, decay_r):
    """Go through every pattern of hits, adding up the chances of what a track can come to."""
    radii, n_pixels = path(eta)
    chances = collections.Counter()
    for hits in itertools.product(*[(0, 1) if r <= decay_r else (0,) for r in radii]):
        n = sum(hits)
        chance = HIT**n * MISS ** (sum(r <= decay_r for r in radii) - n)
        found = chance * {4: 0.7, 5: 0.8, 6: 0.9}.get(n, 1) * (n_pixels >= 4 and all(hits[:4]))
        unbroken, disappears = all(hits[:n]), not any(hits[-3:])
        chances["lost", 0] += chance - found
        chances["good" if unbroken and disappears else "long" if unbroken else "gap", n] += found
    return chances


@pytest.mark.parametrize(
    "tracks",
    [
        [(0.5, 300), (-0.8, 450)],
        [(1.2, 650), (-1.95, 400)],  # The first reaches a later layer before an earlier one.
        [(0.6, 900), (1.35, 700), (-0.1, 200)],
    ],
)
def test_several_tracks_match_enumeration(tracks):
    event = jet(pt=200)
    for i, (eta, decay_r) in enumerate(tracks):
        event += chargino(decay_r, eta=eta, phi=2.0 - 4.5 * (i % 2))
    cutflows = run(event).cutflows

    def chance(passes):
        everything = itertools.product(*(outcomes(*track).items() for track in tracks))
        trigger = (200 - 120) / 160
        return trigger * sum(
            math.prod(p for _, p in joint)
            for joint in everything
            if any(passes(*outcome) for outcome, _ in joint)
        )

    expected = {
        ("SR1_2017", "pixel hits"): lambda fate, n: fate != "lost",
        ("SR1_2017", "no missing inner or middle hits"): lambda fate, n: fate in ("good", "long"),
        ("SR1_2017", "3 missing outer hits"): lambda fate, n: fate == "good",
        ("SR1_2017", "4 layers, outside dead pixels"): lambda fate, n: fate == "good" and n == 4,
        ("SR2_2018B", "5 layers, outside dead pixels"): lambda fate, n: fate == "good" and n == 5,
        ("SR3_2018A", "6 or more layers, outside dead pixels"): lambda f, n: f == "good" and n >= 6,
        ("SR3_2016B", "8 or more layers"): lambda fate, n: fate == "good" and n >= 8,
    }
    for (region, cut), passes in expected.items():
        found = cutflows[region].efficiency[cutflows[region].names.index(cut)]
        assert found == pytest.approx(chance(passes), rel=1e-9), cut


def hadronic_tau(delta_r):
    tau = particle(15, 4, 0.5 + delta_r, 2.0, mass=1.777) | {"status": 2}
    return [tau, other(-211, 4, delta_r)[0] | {"mother": "previous"}]


@pytest.mark.parametrize(
    ("cut", "fails", "passes"),
    [
        ("trigger", jet(119) + chargino(), jet(121) + chargino()),
        ("central jet", jet(eta=2.45) + chargino(), jet(eta=2.35) + chargino()),
        (
            "central jet",
            jet(109) + jet(100, phi=-1) + chargino(),
            jet(111) + jet(100, phi=-1) + chargino(),
        ),
        (
            "no two jets",
            jet() + jet(31, phi=-2.6) + chargino(),
            jet() + jet(29, phi=-2.6) + jet(50, 2.6, 3) + jet(50, phi=-2.4) + chargino(),
        ),
        (
            "leading jet",
            jet(200) + jet(300, 3, 3) + jet(290, -3, 0) + chargino(),
            jet(200) + jet(290, 3, 3) + jet(300, -3, 0) + chargino(),
        ),
        ("pT > 55", jet() + chargino(pt=54), jet() + chargino(pt=56)),
        ("pT > 55", jet() + chargino(eta=-2.15), jet() + chargino(eta=-2.05)),
        ("gaps", jet() + chargino(eta=-0.2), jet() + chargino(eta=0.1)),
        ("gaps", jet() + chargino(eta=1.45), jet() + chargino(eta=1.25)),
        ("gaps", jet() + chargino(eta=1.8), jet() + chargino(eta=1.9)),
        ("pixel hits", jet() + chargino(800, eta=1.35), jet() + chargino(161)),
        ("pixel hits", jet() + chargino(start=(-12.9, 28.2, 16)), jet() + chargino()),
        (
            "isolation",
            jet() + chargino() + other(13, 11, 0.25),
            jet() + chargino() + other(13, 9, 0.25) + other(13, 20, -0.35),
        ),
        (
            "isolation",
            jet() + chargino() + chargino(10, pt=20, eta=0.7),
            jet() + chargino() + chargino(10, pt=20, eta=0.9),
        ),
        ("d0", jet() + chargino(start=(0.3, 0, 0)), jet() + chargino(start=(0.2, 0, 0))),
        ("dz", jet() + chargino(start=(0, 0, -6)), jet() + chargino(start=(0, 0, 4))),
        (
            "delta R(jet)",
            jet() + chargino() + jet(35, 0.95, 2),
            jet() + chargino() + jet(35, 1.05, 2),
        ),
        (
            "electron",
            jet() + chargino() + other(11, 1, 0.1),
            jet() + chargino() + other(11, 1, 0.2),
        ),
        ("muon", jet() + chargino() + other(13, 1, 0.1), jet() + chargino() + other(13, 1, 0.2)),
        ("muon", jet() + chargino(7100), jet() + chargino(6900)),
        ("muon", jet() + chargino(math.inf), jet() + chargino(6900)),
        ("tau", jet() + chargino() + hadronic_tau(0.1), jet() + chargino() + hadronic_tau(0.2)),
        (
            "calorimeter",
            jet() + chargino() + other(22, 11, 0.45),
            jet() + chargino() + other(22, 9, 0.45) + other(22, 9, -0.55),
        ),
        ("calorimeter", jet() + chargino(code=3222), jet() + chargino(code=-1000015)),
        ("calorimeter", jet() + chargino(code=1000612), jet() + chargino(code=-CHARGINO)),
    ],
)
def test_each_cut_on_either_side(cut, fails, passes):
    assert cut in failed_cut(fails)
    assert failed_cut(passes) is None


def test_one_track_must_pass_every_cut():
    too_soft, too_short = chargino(pt=50), chargino(100, phi=-2)
    assert failed_cut(jet() + too_soft + too_short) == "pixel hits"


def trigger(particles, **options):
    cutflows = run(particles, **options).cutflows
    return [cutflows[f"SR3_{period}"].efficiency[1] for period in ("2015", "2016A", "2018B")]


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (jet(110), [0.3, 0, 0]),
        (jet(200), [0.75, 0.5, 0.5]),
        (jet(300), [1, 1, 1]),
        # A muon or an escaping chargino hides missing momentum from the trigger of 2015 alone.
        ([*jet(200), particle(13, 150, 0, math.pi)], [0, 0.5, 0.5]),
        (jet(200) + chargino(8000, pt=150, phi=math.pi), [0, 0.5, 0.5]),
        (jet(200) + chargino(math.inf, pt=150, phi=math.pi), [0, 0.5, 0.5]),
        (jet(200) + chargino(4000, pt=150, eta=1.9, phi=math.pi), [0, 0.5, 0.5]),
        (jet(200) + chargino(6000, pt=150, phi=math.pi), [0.75, 0.5, 0.5]),
        # The turn-on takes the larger of the two.
        (jet(130) + chargino(8000, pt=70, phi=0, eta=1), [0.75, 0.5, 0.5]),
        (jet(100) + chargino(8000, pt=100, phi=0, eta=1), [0.75, 0, 0]),
    ],
)
def test_trigger(event, expected):
    assert trigger(event) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (jet() + chargino(phi=2.8), [0, 1, 1]),
        (jet() + chargino(phi=2.8, eta=-0.5), [1, 1, 1]),
        (jet() + chargino(phi=0.6), [1, 0, 0]),
        (jet() + chargino(phi=0.6) + chargino(phi=2.8), [1, 1, 1]),
        (jet(phi=math.pi - 1) + chargino(phi=-1), [1, 1, 0]),
        (jet(phi=1 - math.pi) + chargino(phi=1), [1, 1, 1]),
    ],
)
def test_dead_regions(event, expected):
    found = efficiencies(event)
    periods = ("2017", "2018A", "2018B")
    assert [found[f"SR1_{period}"] / FOUR for period in periods] == pytest.approx(expected)


def test_real_2015_and_2016():
    assert trigger(jet(110), real_2015_2016=True) == pytest.approx([0.3825, 0.2585, 0])
    assert trigger(jet(99), real_2015_2016=True) == [0, 0, 0]
    # Three pixel layers and two strip layers are enough. The later periods stay as they were.
    real = efficiencies(jet() + chargino(350), real_2015_2016=True, fitted_tracks=False)
    assert real["SR3_2015"] == pytest.approx(0.8 * HIT**5)
    assert real["SR3_2016B"] == pytest.approx(0.998 * 0.8 * HIT**5)
    default = efficiencies(jet() + chargino(350))
    assert [real[name] == default[name] for name in real] == [True] * 6 + [False] * 3 + [True] * 3
    assert efficiencies(jet() + chargino(330), real_2015_2016=True)["SR3_2015"] == 0
    with pytest.raises(llpsfs.InputError, match="real_2015_2016 must be True or False"):
        CmsExo19010(real_2015_2016="no")


def test_events_do_not_affect_each_other():
    events = [
        jet(50) + chargino(),
        jet() + chargino(300) + other(11, 1, 0.1),
        [particle(12, 10, 0, 0)],
        jet(200) + chargino(800),
        jet() + chargino() + other(211, 30, 0.1),
        jet() + chargino(300),
    ]
    alone = [list(efficiencies(event).values()) for event in events]
    assert list(efficiencies(*events).values()) == pytest.approx(np.mean(alone, axis=0))


def test_counts_add_up_to_those_of_the_abstract():
    regions = CmsExo19010.regions
    later = [region for name, region in regions.items() if name[4:] >= "2017"]
    assert sum(region.observed for region in later) == 48
    assert sum(region.background for region in later) == pytest.approx(47.8, abs=0.15)
    luminosity = sum(regions[name].luminosity_ifb for name in regions if name.startswith("SR3"))
    assert luminosity == pytest.approx(140, abs=0.5)


def test_verdict_comes_from_the_best_group():
    result = run(jet() + chargino(200))
    assert result.best == "SR1"
    assert result.regions["SR1_2018A"].signal == pytest.approx(21_000 * FOUR)
    assert {name: len(joint.regions) for name, joint in CmsExo19010.combinations.items()} == {
        "SR1": 3,
        "SR2": 3,
        "SR3": 6,
        "all": 12,
    }


@pytest.mark.parametrize(("ctau", "warns"), [(0.1, True), (100, False), (1e6, True)])
def test_warning_outside_the_validated_lifetimes(ctau, warns):
    assert bool(CmsExo19010().warnings({CHARGINO: ctau})) == warns


@pytest.mark.parametrize(
    ("decay_r", "group", "later_hits"), [(280, "SR1", 0), (350, "SR2", 1), (400, "SR3", 2)]
)
def test_fitted_tracks_lose_little_with_their_length_and_more_in_2018(decay_r, group, later_hits):
    found = efficiencies(jet() + chargino(decay_r), real_2015_2016=True)
    for period, year, trigger_at_400 in (("2017", "2017", 1.0), ("2018A", "2018", 0.996)):
        _, hit, (factor, *_), _ = FITTED[year]
        assert found[f"{group}_{period}"] == pytest.approx(
            trigger_at_400 * factor * hit**later_hits
        )
    assert found[f"{group}_2018A"] < 0.95 * found[f"{group}_2017"]
    unfitted = efficiencies(jet() + chargino(decay_r), real_2015_2016=True, fitted_tracks=False)
    assert unfitted[f"{group}_2017"] == efficiencies(jet() + chargino(decay_r))[f"{group}_2017"]


@pytest.mark.parametrize(("margin", "passes"), [(0.99, False), (1.01, True)])
def test_a_fitted_track_ends_before_its_particle_decays(margin, passes):
    event = jet() + chargino(margin * 160 / FITTED["2017"].reach[0])
    assert (efficiencies(event, real_2015_2016=True)["SR1_2017"] > 0) == passes
    assert efficiencies(event)["SR1_2017"] > 0
