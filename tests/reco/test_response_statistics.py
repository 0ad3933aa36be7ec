"""Each rate, width and scale given to a detector is recovered from many copies of an event."""

import math
import warnings

import awkward as ak
import numpy as np
import pytest

import llpsfs
from llpsfs.detector import (
    Detector,
    Efficiency,
    JetEnergyScale,
    Scaling,
    Smearing,
    Tagger,
)

N = 3000
PT, ETA = 100.0, 0.5
TOLERANCE = 4  # standard errors
PHI = {"electron": -2.7, "muon": -1.8, "photon": -0.9, "tau": 0, "jet": 0.9, "c": 1.8, "b": 2.7}
VERTEX = {"production_x": 30.0, "production_y": 40.0, "production_z": 20.0}
TARGETS = ["electron", "muon", "photon", "tau", "jet", "track"]
CONSTITUENTS = 4


def particle(code, kind, *, share=1.0, status=1, mother=0):
    pt, phi = share * PT, PHI[kind]
    momentum = pt * math.cos(phi), pt * math.sin(phi), pt * math.sinh(ETA), pt * math.cosh(ETA)
    origin = VERTEX if mother >= 0 else dict.fromkeys(VERTEX, 0.0)
    identity = {"pdg_id": code, "status": status, "mother": mother}
    return dict(zip(("px", "py", "pz", "E"), momentum, strict=True)) | origin | identity


@pytest.fixture(scope="module")
def events():
    """A displaced decay to one object of each kind, each with the same pT and its own azimuth."""
    event = [
        particle(9000006, "jet", status=2, mother=-1),
        particle(15, "tau", share=1.5, status=2),
        particle(-211, "tau", mother=1),
        particle(16, "tau", share=0.5, mother=1),
        particle(11, "electron"),
        particle(-13, "muon"),
        particle(22, "photon"),
        particle(4, "c", status=2),
        particle(5, "b", status=2),
        particle(130, "c"),
        particle(130, "b"),
        *[particle(130, "jet", share=1 / CONSTITUENTS)] * CONSTITUENTS,
    ]
    return ak.Array({"particles": ak.to_packed(ak.Array([event])[np.zeros(N, int)])})


def simulate(events, *rules, **settings):
    return llpsfs.simulate(events, Detector(rules=rules, **settings), seed=5)


def found(reco, collection, true=None):
    """Return the objects of a collection that point where the true object went."""
    objects = ak.flatten(reco[f"{collection}s"])
    true = true or ("muon" if collection == "track" else collection)
    return objects[np.abs(np.arctan2(objects["py"], objects["px"]) - PHI[true]) < 0.4]


def assert_rate(count, rate):
    assert abs(count - rate * N) <= TOLERANCE * math.sqrt(N * rate * (1 - rate))


def assert_gaussian(values, mean, width):
    pulls = (np.asarray(values) - mean) / width
    assert len(pulls) == N
    assert abs(pulls.mean()) < TOLERANCE / math.sqrt(N)
    assert abs(pulls.std() - 1) < TOLERANCE / math.sqrt(2 * N)
    assert_rate(np.sum(np.abs(pulls) < 1), math.erf(1 / math.sqrt(2)))


def assert_uncorrelated(first, second):
    assert abs(np.corrcoef(np.asarray(first), np.asarray(second))[0, 1]) < TOLERANCE / math.sqrt(N)


@pytest.mark.parametrize("smear_constituents", [False, True])
def test_efficiencies(events, smear_constituents):
    rates = dict(zip(TARGETS, (0.2, 0.35, 0.5, 0.65, 0.8, 0.9), strict=True))
    rules = (Efficiency(target, {"pt > 50": rate}) for target, rate in rates.items())
    reco = simulate(events, *rules, smear_constituents=smear_constituents)
    for target, rate in rates.items():
        assert_rate(len(found(reco, target)), rate)
    assert_uncorrelated(ak.num(reco.muons), ak.sum(reco.tracks.pdg_id == -13, axis=1))


def test_efficiencies_multiply_and_see_the_unsmeared_displaced_object(events):
    d0 = 30 * math.sin(PHI["muon"]) - 40 * math.cos(PHI["muon"])
    reco = simulate(
        events,
        Smearing("muon", "pt", 10),
        Efficiency("muon", {"99.9 < pt < 100.1 and charge > 0 and pdg_id == -13": 0.5}),
        Efficiency("muon", lambda muons: muons.production_r / 100),
        Efficiency("muon", f"0.8 * d0 / ({d0})"),
        Efficiency("photon", "decay_length^2 / 10000"),
        propagator=False,
    )
    assert_rate(len(found(reco, "muon")), 0.5 * 0.5 * 0.8)
    assert_rate(len(found(reco, "photon")), 0.29)


@pytest.mark.parametrize(
    ("variable", "width"),
    [("pt", 5), ("E", 8), ("eta", 0.1), ("phi", 0.02), ("px", 3), ("py", 4), ("pz", 30)],
)
def test_widths_and_scales_of_momenta(events, variable, width):
    ideal = simulate(events[:1])
    smearings = [Smearing(target, variable, width) for target in TARGETS]
    reco = simulate(events, *(Scaling(target, variable, 1.05) for target in TARGETS), *smearings)
    for target in TARGETS:
        true = getattr(found(ideal, target), variable)[0]
        assert_gaussian(getattr(found(reco, target), variable), 1.05 * true, 1.05 * width)


def test_widths_of_impact_parameters(events):
    targets, widths = [target for target in TARGETS if target != "jet"], {"d0": 0.02, "dz": 0.1}
    rules = (Smearing(target, *setting) for target in targets for setting in widths.items())
    ideal, reco = simulate(events[:1], magnetic_field=4), simulate(events, *rules, magnetic_field=4)
    for target in targets:
        true, measured = found(ideal, target)[0], found(reco, target)
        for variable, width in widths.items():
            assert_gaussian(measured[variable], true[variable], width)
        assert_uncorrelated(measured["d0"], measured["dz"])
        assert ak.all(measured["d0_approx"] == true["d0_approx"])
    assert_uncorrelated(found(reco, "muon")["d0"], found(reco, "track")["d0"])


def test_a_smearing_sees_the_result_of_the_one_before(events):
    reco = simulate(events, Smearing("muon", "pt", 5), Smearing("muon", "d0", {"pt > 100": 1}))
    muons, true = found(reco, "muon"), found(simulate(events[:1]), "muon")[0]
    assert ak.all((muons.pt > 100) == (muons["d0"] != true["d0"]))


@pytest.mark.parametrize(
    ("smear_constituents", "width", "scale"),
    [(False, 10, 1.1), (True, 10 / math.sqrt(CONSTITUENTS), 0.9)],
)
def test_jets_are_smeared_whole_or_particle_by_particle(events, smear_constituents, width, scale):
    reco = simulate(
        events,
        Smearing("jet", "pt", "0.1 * pt"),
        Scaling("jet", "E", {"pt < 45": 0.9, "pt >= 45": 1.1}),
        JetEnergyScale({"pt < 45": 5, "pt >= 45": 1.2}),
        smear_constituents=smear_constituents,
    )
    assert_gaussian(found(reco, "jet").pt, 1.2 * scale * PT, 1.2 * scale * width)


def test_missing_momentum_follows_the_response(events):
    ideal = simulate(events[:1])
    reco = simulate(events, Smearing("electron", "px", 3), Smearing("jet", "px", 4))
    assert_gaussian(reco.met.px, ideal.met.px[0], math.sqrt(3**2 + 3 * 4**2))


def test_flavour_tags(events):
    b_rates, c_rates = {"b": 0.7, "c": 0.2, "jet": 0.05}, {"b": 0.3, "c": 0.4, "jet": 0.1}
    reco = simulate(
        events,
        *(Tagger(true, "b", rate) for true, rate in b_rates.items()),
        *(Tagger(true, "c", rate) for true, rate in c_rates.items()),
    )
    for true, b_rate in b_rates.items():
        jets = found(reco, "jet", true)
        assert_rate(ak.sum(jets["b_tag"]), b_rate)
        assert_rate(ak.sum(jets["c_tag"] & ~jets["b_tag"]), (1 - b_rate) * c_rates[true])


def test_jets_fake_taus_then_electrons_then_photons(events):
    rules = Tagger("jet", "photon", 0.5), Tagger("jet", "electron", 0.25), Tagger("jet", "tau", 0.2)
    reco = simulate(events, *rules, Tagger("tau", "tau", 0.6))
    for collection, rate in {"tau": 0.2, "electron": 0.2, "photon": 0.3, "jet": 0.3}.items():
        assert_rate(len(found(reco, collection, "jet")), rate)
    assert_rate(ak.sum(found(reco, "electron", "jet")["charge"] > 0), 0.1)
    assert_rate(len(found(reco, "tau")), 0.6)
    assert_rate(len(found(reco, "jet", "tau")), 0.4)
    assert len(found(reco, "jet", "b")) == len(found(reco, "jet", "c")) == N


@pytest.mark.parametrize(
    ("true", "first", "second"),
    [("muon", "electron", "photon"), ("electron", "jet", "muon"), ("photon", "muon", "electron")],
)
def test_leptons_and_photons_are_misidentified(events, true, first, second):
    reco = simulate(events, Tagger(true, first, 0.3), Tagger(true, second, 0.5))
    for collection, rate in {first: 0.3, second: 0.35, true: 0.35}.items():
        assert_rate(len(found(reco, collection, true)), rate)


def test_the_flat_rates_of_a_card_act_together_with_its_taggers(events, tmp_path):
    (tmp_path / "card.ma5").write_text(
        "set main.fastsim.package = fastjet\n"
        "set main.fastsim.bjet_id.efficiency = 0.5\n"
        "set main.fastsim.bjet_id.misid_ljet = 0.2\n"
        "define tagger b as b 0.8\n"
        "define tagger j as b 0.1\n"
    )
    reco = llpsfs.simulate(events, Detector.from_ma5_card(tmp_path / "card.ma5"))
    for true, rate in {"b": 0.5 * 0.8, "c": 0.1, "jet": 1 - 0.8 * 0.9}.items():
        assert_rate(ak.sum(found(reco, "jet", true)["b_tag"]), rate)


@pytest.mark.parametrize(
    ("preset", "b_rate"),
    [(Detector.atlas, 24 * math.tanh(0.3) / 9.6), (Detector.cms, 21.25 * math.tanh(0.25) / 7.3)],
)
def test_presets(events, preset, b_rate):
    reco = llpsfs.simulate(events, preset())
    assert_rate(len(found(reco, "muon")), 0.99 * 0.95)
    assert_rate(ak.sum(found(reco, "jet", "b")["b_tag"]), b_rate)


@pytest.mark.parametrize("card", ["CMS_default", "muon_collider_default", "tuto_osu_detector"])
def test_real_cards_run_on_real_events(shared_files, card):
    warnings.filterwarnings("ignore", ".*overlaps", llpsfs.InputWarning)
    detector = Detector.from_ma5_card(shared_files / "cards" / f"{card}.ma5")
    stops = llpsfs.read(shared_files / "ma5-reference" / "stop700.hepmc.gz")
    reco = llpsfs.simulate(stops, detector)
    assert ak.all(ak.num(reco.jets) > 0)
    assert ak.sum(reco.muons.pt > 100) > 0
    assert np.isfinite(ak.to_numpy(reco.met.pt)).all()
    assert len(llpsfs.simulate(stops[:0], detector)) == 0
