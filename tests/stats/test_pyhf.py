import json
import math
from dataclasses import replace

import pyhf
import pytest
from click.testing import CliRunner
from pyhf.cli import cli
from support.counting import cls_with_error, disappearing_tracks, in_pyhf, pyhf_toys

from llpsfs.stats import CountingModel

pytestmark = pytest.mark.filterwarnings("ignore:jsonschema.RefResolver:DeprecationWarning")

PAIR = [8, 5], [22, 9], [20, 12]
MODELS = {
    "one region": CountingModel([5], [4], [3.2], [1.1]),
    "nothing at all": CountingModel([3], [0], [0], [0]),
    "an event without background": CountingModel([3], [1], [0]),
    "no error": CountingModel([3], [2], [1.5]),
    "no signal": CountingModel([0], [4], [3.2], [1.1]),
    "background fitted to zero": CountingModel([3, 1], [0, 2], [0.5, 1], [1.5, 2]),
    "large counts": CountingModel([2e4], [1e6], [1e6], [1e4]),
    "excess": CountingModel([12], [9], [2], [0.5], signal_error=0.3),
    "fractional counts": CountingModel(*PAIR, [4, 3]).extrapolate(0.37),
    "flat": CountingModel([2, 2], [1, 0], [1.6, 0.25], [1.6, 0.25], background_shape="flat"),
    "covariance": CountingModel(*PAIR, covariance=[[16, 8], [8, 9]], signal_error=0.2),
    "anticorrelated": CountingModel(*PAIR, covariance=[[16, -10], [-10, 9]]),
    "fully correlated": CountingModel(*PAIR, covariance=[[16, 12], [12, 9]]),
    "control region": CountingModel([8, 0], *PAIR[1:], covariance=[[16, 10], [10, 9]]),
    "covariance with a certain region": CountingModel(
        [8, 5, 1], [22, 9, 0], [20, 12, 0], covariance=[[16, 8, 0], [8, 9, 0], [0, 0, 0]]
    ),
    "systematics dominate": CountingModel(
        [300, 50], [10_400, 20_500], [1e4, 2e4], covariance=[[1e6, 1.99e6], [1.99e6, 4e6]]
    ),
    "twelve regions": disappearing_tracks(),
    "twelve correlated regions": disappearing_tracks(correlation=0.5, signal_error=0.3),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_asymptotic_cls_equals_that_of_pyhf(model):
    observed, band = pyhf.infer.hypotest(1.0, *in_pyhf(model), return_expected_set=True)
    ours = model.cls(calculator="asymptotic")
    assert ours.observed == pytest.approx(float(observed), rel=1e-3)
    assert ours.band == pytest.approx([float(value) for value in band], rel=1e-3)


@pytest.mark.parametrize("name", ["one region", "excess", "twelve regions"])
def test_pyhf_finds_five_percent_at_the_asymptotic_limit(name):
    limit, exported = MODELS[name].upper_limit(calculator="asymptotic"), in_pyhf(MODELS[name])
    assert pyhf.infer.hypotest(limit.observed, *exported) == pytest.approx(0.05, rel=1e-3)
    _, expected = pyhf.infer.hypotest(limit.expected, *exported, return_expected=True)
    assert expected == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("signal_error", [0, 0.2])
@pytest.mark.parametrize("name", ["nothing at all", "covariance with a certain region"])
def test_the_pyhf_command_reads_the_workspace(name, signal_error, tmp_path):
    model = replace(MODELS[name], signal_error=signal_error)
    path = tmp_path / "workspace.json"
    path.write_text(json.dumps(model.to_workspace(), allow_nan=False))
    printed = json.loads(CliRunner().invoke(cli, ["cls", str(path)], catch_exceptions=False).stdout)
    ours = model.cls(calculator="asymptotic")
    assert printed["CLs_obs"] == pytest.approx(ours.observed, rel=1e-3)
    assert printed["CLs_exp"] == pytest.approx(ours.band, rel=1e-3)


def test_regions_keep_their_names():
    model = CountingModel(*PAIR, [4, 3], names=["SR1", "SR2 (2018)"])
    assert in_pyhf(model)[1].config.channels == ["SR1", "SR2 (2018)"]


def test_a_flat_background_is_exported_with_its_mean_and_variance():
    background = MODELS["flat"].to_workspace()["channels"][0]["samples"][1]
    assert background["data"] == pytest.approx([1.6])
    high = background["modifiers"][0]["data"]["hi_data"]
    assert high == pytest.approx([1.6 + 3.2 / math.sqrt(12)])


def test_toys_agree_with_the_toy_calculator_of_pyhf():
    model = CountingModel([2, 1], [4, 0], [3.2, 0.5], [1.1, 0.2])
    cls, error = cls_with_error(*pyhf_toys(model, 1.0, toys=250), toys=250)
    assert model.cls(calculator="toys").observed == pytest.approx(cls, abs=3 * error)
