import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest
import vector

from llpsfs import InputError, InputWarning
from llpsfs.detector import (
    BinnedMap,
    Detector,
    Efficiency,
    FlavourMatching,
    JetDefinition,
    JetEnergyScale,
    Observables,
    Scaling,
    Smearing,
    Tagger,
)
from llpsfs.detector.observables import SPELLINGS


def massless(pt, eta=0.0, **columns):
    pt = np.array(pt, float)
    momentum = {"px": pt, "pz": pt * np.sinh(eta), "E": pt * np.cosh(eta)}
    return Observables(momentum | {name: np.array(column) for name, column in columns.items()})


def test_observables_agree_with_vector():
    px, py, pz, mass = np.random.default_rng(1).normal(0, 30, (4, 50))
    oracle = vector.array({"px": px, "py": py, "pz": pz, "mass": np.abs(mass)})
    objects = Observables({"px": px, "py": py, "pz": pz, "E": oracle.E})
    for name in ("pt", "eta", "phi", "theta", "p", "et", "mass", "beta", "gamma", "rapidity"):
        np.testing.assert_allclose(objects[name], getattr(oracle, name), rtol=1e-7)
    np.testing.assert_allclose(objects.MT, np.sqrt(oracle.et**2 - oracle.pt**2), rtol=1e-6)
    np.testing.assert_allclose(objects.R, np.hypot(oracle.eta, oracle.phi))


@pytest.mark.filterwarnings("error")
def test_observables_are_finite_along_the_beam_and_at_rest():
    objects = Observables({"pz": np.array([5.0, -5.0, 0.0, 0.0]), "E": np.array([5.0, 5, 1, 0])})
    assert all(np.isfinite(objects[name]).all() for name in SPELLINGS)
    assert np.sign(objects.eta).tolist() == [1, -1, 0, 0]


def test_observables_cannot_be_changed_or_misspelt():
    objects = massless([1.0])
    with pytest.raises(ValueError, match="read-only"):
        objects.px[0] = 2
    with pytest.raises(AttributeError, match="Did you mean 'production_r'"):
        _ = objects.productionr


@pytest.mark.parametrize(
    "response",
    [
        "0.5 * (pt > 10) * (production_r < 100)",
        {"10 < pt < 1e3 and production_r < 100": 0.5},
        lambda objects: 0.5 * (objects.pt > 10) * (objects["production_r"] < 100),
        BinnedMap({"pt": [10, math.inf], "production_r": [0, 100]}, [[0.5]], outside=0),
    ],
)
def test_every_form_of_response_evaluates_and_pickles(response):
    rule = Efficiency("muon", response)
    objects = massless([5, 20, 20], production_x=[0, 60, 90], production_y=[0, 60, 90])
    restored = pickle.loads(pickle.dumps(rule))
    assert rule.evaluate(objects).tolist() == restored.evaluate(objects).tolist() == [0, 0.5, 0]
    assert rule.evaluate(massless([])).shape == (0,)
    assert restored == rule == Efficiency("muon", response) == dataclasses.replace(rule)
    assert hash(restored) == hash(rule)
    assert rule != Efficiency("muon", lambda objects: 0.5)


def test_overlapping_pieces_add_up_with_a_warning():
    with pytest.warns(InputWarning, match="overlap") as caught:
        rule = Smearing("jet", "E", {"pt > 10": 1, "pt > 20": "pt"})
    assert caught[0].filename == __file__
    assert rule.evaluate(massless([5, 15, 25])).tolist() == [0, 1, 26]


@pytest.mark.filterwarnings("error")
def test_a_piece_is_not_evaluated_outside_its_domain():
    rule = JetEnergyScale({"pt > 10": "sqrt(pt - 10)", "pt <= 10": 1})
    assert rule.evaluate(massless([5, 14])).tolist() == [1, 2]


@pytest.mark.parametrize(
    "response", ["sqrt(pt - 10)", lambda objects: np.where(objects.pt < 10, np.nan, 1)]
)
def test_nan_names_the_rule_and_the_object(response):
    with pytest.raises(InputError, match=r"Smearing\(muon, pt\): .* gives nan .* pt = 5 GeV"):
        Smearing("muon", "PT", response).evaluate(massless([20, 5]))


@pytest.mark.parametrize("result", [None, [1.0], "high"])
def test_a_function_must_return_one_number_per_object(result):
    with pytest.raises(InputError, match="each of the 2 objects"):
        Efficiency("muon", lambda objects: result).evaluate(massless([1, 2]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Efficiency("muons", 1), "Did you mean 'muon'"),
        (lambda: Efficiency("muon", 95), "from 0 to 1"),
        (lambda: Efficiency("muon", None), "a response is"),
        (lambda: Efficiency("muon", {}), "at least one"),
        (lambda: Efficiency("muon", "0.1*ptt"), "column 5"),
        (lambda: Efficiency("muon", lambda pt, eta: 1), "one argument"),
        (lambda: Efficiency("muon", BinnedMap({"r": [0, 1]}, [1])), "production_r"),
        (lambda: Efficiency("muon", BinnedMap({"pt": [0, 1]}, [80])), "from 0 to 1"),
        (lambda: Smearing("jet", "d0", 1), "jets have no d0"),
        (lambda: Smearing("jet", "E", -1), "at least 0"),
        (lambda: Scaling("muon", "d0", 1), "unknown variable"),
        (lambda: Tagger("jet", "muon", 0.1), "cannot be tagged"),
        (lambda: JetDefinition("siscone"), "unknown jet algorithm"),
        (lambda: JetDefinition("kt", p=0.5), "only genkt"),
        (lambda: JetDefinition(radius=0), "positive"),
        (lambda: FlavourMatching(exclusive="false"), "True or False"),
        (lambda: Detector(magnetic_field=math.nan), "finite"),
        (lambda: Detector(tracker_radius=-1), "positive"),
        (lambda: Detector(jets="antikt"), "JetDefinition"),
        (lambda: Detector(invisible=[12.5]), "not a PDG code"),
        (lambda: Detector(charges={17: 1, -17: 1}), "opposite"),
        (lambda: Detector(cones={"jet": [0.3]}), "unknown cone target"),
        (lambda: Detector(rules=Efficiency("muon", 1)), "must be a list"),
        (lambda: Detector().replace(magnetic_feld=1), "Did you mean 'magnetic_field'"),
    ],
)
def test_bad_settings_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_detector_is_a_value():
    cones = {"muon": [0.3]}
    detector = Detector.cms().replace(
        cones=cones, charges={9000006: 2}, extra_jets={"fat": JetDefinition(radius=1)}
    )
    cones["muon"].append(0.4)
    assert detector.cones == {"muon": (0.3,)}
    assert len({detector, pickle.loads(pickle.dumps(detector)), copy.deepcopy(detector)}) == 1
    assert detector != Detector.cms() != Detector.atlas()
    assert Detector.ideal() == Detector()
    with pytest.raises(dataclasses.FrozenInstanceError):
        detector.magnetic_field = 0
    with pytest.raises(TypeError):
        detector.cones["track"] = (0.3,)


def test_display():
    detector = Detector(name="<b>", magnetic_field=2, rules=[Efficiency("muon", {"pt<5": 0.5})])
    assert repr(Detector()) == "Detector()"
    assert "Efficiency(target='muon', response={'pt<5': '0.5'})" in repr(detector)
    page = detector._repr_html_()
    assert "&lt;b&gt;" in page
    assert "pt&lt;5" in page
    assert "2 T" in page


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("preset", [Detector.atlas, Detector.cms])
def test_presets_give_probabilities_and_absolute_widths(preset):
    grid = massless(np.repeat(np.geomspace(1, 3000, 30), 20), np.tile(np.linspace(-6, 6, 20), 30))
    widths = {}
    for rule in preset().rules:
        if isinstance(rule, Smearing):
            widths[rule.target] = rule.evaluate(massless([100]))[0]
        else:
            assert 0 <= rule.evaluate(grid).min() < rule.evaluate(grid).max() <= 1
    assert widths["muon"] == pytest.approx(math.sqrt(2))
    assert 1 < widths["electron"] < 2
    assert 5 < widths["jet"] < 20
