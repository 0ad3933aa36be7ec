import json

import numpy as np
import pyhf
import pytest
from support.workspaces import published, signal_patch

import llpsfs
from llpsfs import InputError, InputWarning
from llpsfs.stats import CountingModel, Likelihood

pytestmark = pytest.mark.filterwarnings("ignore:jsonschema.RefResolver:DeprecationWarning")

SIGNAL = {"SR": ["low", "high"]}
HIGH_ET, LOW_ET = (22, 7, 233, 131), (23, 3, 220, 61)


def hypotest(model, data):
    observed, band = pyhf.infer.hypotest(1.0, data, model, return_expected_set=True)
    return pytest.approx([float(observed), *map(float, band)], rel=2e-3)


def values(outcome):
    return [outcome.observed, *outcome.band]


def disappearing_tracks(names):
    regions = [llpsfs.get_search("cms_exo_19_010").regions[name] for name in names]
    columns = ("luminosity_ifb", "observed", "background", "background_error")
    lumi, *counts = ([getattr(region, name) for region in regions] for name in columns)
    return CountingModel(np.divide(lumi, 20), *counts)


def test_pyhf_agrees_with_our_fits_on_every_region_and_combination():
    search = llpsfs.get_search("cms_exo_19_010")
    joint = [combination.regions for combination in search.combinations.values()]
    for names in [*([name] for name in search.regions), *joint]:
        model = disappearing_tracks(names)
        for method in (model.cls, model.upper_limit):
            theirs, ours = method(calculator="pyhf"), method(calculator="asymptotic")
            assert values(theirs) == pytest.approx(values(ours), rel=1e-3)
            assert theirs.calculator == "pyhf"


def test_the_calculator_gives_what_hypotest_does():
    model = disappearing_tracks(["SR3_2015", "SR3_2017", "SR3_2018B"])
    assert values(model.cls(calculator="pyhf")) == hypotest(*model.to_pyhf())


@pytest.mark.parametrize(
    ("counts", "signal", "error", "expected"),
    [
        (HIGH_ET, (1, 0, 0, 0), 0, (20.9, 14.0)),
        (HIGH_ET, (12.2, 1.4, 3.4, 0), 0, (26.3, 17.9)),
        (HIGH_ET, (12.2, 1.4, 3.4, 0), 0.1, (27.0, 18.2)),
        (LOW_ET, (1, 0, 0, 0), 0, (24.6, 17.2)),
        (LOW_ET, (14.6, 0, 3.2, 0), 0, (24.8, 17.4)),
        (LOW_ET, (14.6, 0, 3.2, 0), 0.1, (25.5, 17.7)),
        (LOW_ET, (14.6, 0, 3.2, 0), 0.235, (28.0, 19.0)),
    ],
)
def test_abcd_limits_for_the_counts_of_atlas_exot_2019_23(counts, signal, error, expected):
    """The counts are those of arXiv:2203.01009, and the limits those of a separate fit."""
    likelihood = Likelihood.abcd(counts, leakage=np.divide(signal[1:], signal[0]))
    limit = likelihood.with_signal({"A": 1}, signal_error=error).upper_limit()
    assert (limit.observed, limit.expected) == pytest.approx(expected, abs=0.06)


def test_abcd_with_huge_control_regions_is_a_known_background():
    model = Likelihood.abcd([30, 5e4, 5e4, 1e8]).with_signal({"A": 1})
    known = CountingModel([1], [30], [25]).upper_limit(calculator="asymptotic")
    assert values(model.upper_limit()) == pytest.approx(values(known), rel=3e-3)


@pytest.mark.parametrize("counts", [(0, 0, 0, 0), (0, 0, 5, 50), (5, 3, 4, 0)])
def test_empty_regions_and_absurd_signals_do_not_break_the_fits(counts):
    model = Likelihood.abcd(counts).with_signal({"A": 1}, signal_error=0.3)
    assert model.cls(model.upper_limit().observed).observed == pytest.approx(0.05, rel=1e-3)
    assert model.cls(1e12).observed < 1e-9
    assert model.cls(1e-12).observed == pytest.approx(1)


def test_a_published_workspace_gives_what_its_own_patch_would(tmp_path):
    (tmp_path / "BkgOnly.json").write_text(json.dumps(published()), encoding="utf-16")
    model = Likelihood(tmp_path / "BkgOnly.json", SIGNAL).with_signal({"high": 4.0, "low": 2.5})
    workspace = pyhf.Workspace(published())
    patched = workspace.model(patches=[signal_patch([2.5, 4.0])])
    assert values(model.cls()) == hypotest(patched, workspace.data(patched))
    assert values(model.cls()) == hypotest(*model.to_pyhf())


def test_bins_take_shares_of_regions_and_channels_can_be_left_out():
    signal = {"SR": [None, {"a": 0.5, "b": 2}], "CR": ["a"]}
    model = Likelihood(published(), signal, without="VR").with_signal({"a": 2, "b": 3})
    channels = model.to_workspace()["channels"]
    assert {x["name"]: x["samples"][-1]["data"] for x in channels} == {"SR": [0, 7], "CR": [2]}


def test_a_signal_in_the_workspace_is_replaced():
    spec = published()
    spec["channels"][0]["samples"].append(signal_patch([50.0, 50.0])[0]["value"])
    with pytest.warns(InputWarning, match="signal of its own.*: signal"):
        assert Likelihood(spec, SIGNAL) == Likelihood(published(), SIGNAL)


@pytest.mark.parametrize("errors", ["linear", "sqrt"])
def test_extrapolation_is_that_of_the_counts(errors):
    counts = CountingModel([3, 2], [14, 2], [10, 4], [2, 1])
    signal = {name: [name] for name in ("region_1", "region_2")}
    with pytest.warns(InputWarning, match="signal of its own"):
        model = Likelihood(counts.to_workspace(), signal).with_signal(
            {"region_1": 3, "region_2": 2}
        )
    expected = counts.extrapolate(5, errors=errors).upper_limit(calculator="asymptotic")
    assert values(model.extrapolate(5, errors=errors).upper_limit()) == pytest.approx(
        values(expected), rel=1e-3
    )


def test_extrapolation_keeps_the_fitted_free_factors():
    future = Likelihood.abcd(HIGH_ET).with_signal({"A": 1}).extrapolate(10)
    a, b, c, d = (item["data"][0] for item in future.to_workspace()["observations"])
    assert a == pytest.approx(10 * (22 + 7) * (22 + 233) / sum(HIGH_ET), rel=1e-3)
    assert a == pytest.approx(b * c / d)


def without(part, index):
    spec = published()
    del spec[part][index]
    return spec


@pytest.mark.parametrize(
    ("text", "signal", "message"),
    [
        ("{", SIGNAL, "line 1, column 2"),
        ("[1]", SIGNAL, "not a pyhf workspace"),
        (json.dumps(published()).replace("normsys", "norm"), SIGNAL, "pyhf refuses it"),
        (json.dumps(published()).replace("[7.0, 2.6]", "[7.0]"), SIGNAL, "pyhf refuses it"),
        (json.dumps(without("observations", 1)), SIGNAL, "'CR' needs 1 observed"),
        (json.dumps(published()), {"sr": ["a", "b"]}, "Did you mean 'SR'"),
        (json.dumps(published()), {"SR": ["a"]}, "has 2 bins, but its signal names 1"),
        (json.dumps(published()), {"SR": "ab"}, "must be a list"),
        (json.dumps(published()), {"SR": [1.5, 2]}, "neither a name nor None"),
        (json.dumps(published()), {"SR": [None, None]}, "no bin gets"),
    ],
    ids=range(10),
)
def test_faults_name_the_file(tmp_path, text, signal, message):
    (tmp_path / "w.json").write_text(text)
    with pytest.raises(InputError, match=rf"w\.json.*{message}"):
        Likelihood(tmp_path / "w.json", signal)


def test_only_pyhf_fits_a_likelihood():
    with pytest.raises(InputError, match='takes the calculator "pyhf"'):
        Likelihood.abcd(HIGH_ET).with_signal({"A": 1}).cls(calculator="toys")


def test_two_halves_of_an_abcd_fit_give_the_limit_of_the_whole():
    first, second = (
        Likelihood.abcd([15, 300, 200, 4000], names=[x, f"{x} B", None, None]) for x in "xy"
    )
    halves = (first + second).with_signal({"x": 1, "y": 1, "x B": 2, "y B": 2})
    whole = Likelihood.abcd([30, 600, 400, 8000], leakage=[2, 0, 0]).with_signal({"A": 2})
    assert halves.upper_limit().observed == pytest.approx(whole.upper_limit().observed, rel=2e-3)
    with pytest.raises(InputError, match="both likelihoods have a channel"):
        first + first
