import dataclasses
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from llpsfs import InputError, InputWarning
from llpsfs.stats import CountingModel, upper_limit

CALCULATORS = ["exact", "toys", "asymptotic"]
PAIR = {"signal": [1, 2], "observed": [3, 4], "background": [2.5, 5]}


@pytest.mark.parametrize("calculator", CALCULATORS)
@pytest.mark.parametrize("signal", [0, -0.3])
def test_no_signal_is_never_excluded(calculator, signal):
    model = CountingModel([signal], [4], [3.2], [1.1])
    cls, limit = model.cls(calculator=calculator), model.upper_limit(calculator=calculator)
    assert {cls.observed, cls.expected, *cls.band} == {1}
    assert {limit.observed, limit.expected, *limit.band} == {math.inf}
    assert cls.calculator == limit.calculator == calculator


@pytest.mark.parametrize("calculator", CALCULATORS)
@pytest.mark.parametrize("signal_error", [0, 0.2])
@pytest.mark.parametrize(
    "counts", [(0, 0, 0), (3, 0, 0), (0, 0, 1), (0, 50, 0), (4, 3.2, 1.1), (1e6, 1e6, 1e3)]
)
@pytest.mark.filterwarnings("error")
def test_tiny_and_huge_signals(counts, signal_error, calculator):
    options = {"calculator": calculator, "toys": 1000}
    events = upper_limit(*counts, signal_error=signal_error, **options).observed
    assert 1.9 < events < 4000
    for signal, expected in ((1e-12, 1), (1e12, 0)):
        model = CountingModel(signal, *counts, signal_error=signal_error)
        cls, limit = model.cls(**options), model.upper_limit(**options)
        assert [cls.observed, *cls.band] == pytest.approx([expected] * 6, abs=1e-5)
        assert limit.observed * signal == pytest.approx(events)
        assert model.cls(limit.observed, **options).observed == pytest.approx(0.05, rel=1e-4)
        assert model.cls(limit.expected, **options).expected == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "calculator"),
    [
        (CountingModel([1], [1e6], [1e6]), "exact"),
        (CountingModel(**PAIR), "toys"),
        (CountingModel([1, 1], [100, 3], [100, 100]), "toys"),
        (CountingModel([1, 1], [100, 90], [100, 100]), "asymptotic"),
        (CountingModel([1, 0], [100, 0], [100, 0]), "asymptotic"),
        (CountingModel([1, 1], [100, 90], [100, 100], [9, 9], background_shape="flat"), "toys"),
    ],
)
def test_the_default_calculator_suits_the_counts(model, calculator):
    assert model.cls(toys=100).calculator == model.upper_limit(toys=100).calculator == calculator


def test_models_and_results_are_plain_values():
    model = CountingModel(np.array([1, 2]), (3, 4), [2.5, 5], np.float32([0.5, 1]))
    assert model == CountingModel(**PAIR, background_error=[0.5, 1])
    assert hash(model) == hash(pickle.loads(pickle.dumps(model)))
    for result in (model.cls(toys=100), model.upper_limit(toys=100)):
        assert {type(value) for value in (result.observed, result.expected, *result.band)} == {
            float
        }
        assert json.loads(json.dumps(dataclasses.asdict(result)))["band"] == list(result.band)


def test_a_diagonal_covariance_is_a_list_of_errors():
    errors = CountingModel(**PAIR, background_error=[0.5, 2])
    matrix = CountingModel(**PAIR, covariance=[[0.25, 0], [0, 4]])
    assert errors.to_workspace() == matrix.to_workspace()
    assert errors.upper_limit(toys=100) == matrix.upper_limit(toys=100)


@pytest.mark.parametrize(("errors", "growth"), [("linear", 4), ("sqrt", 2)])
def test_extrapolation(errors, growth):
    model = CountingModel(**PAIR, background_error=[0.5, 1], signal_error=0.1, names=["A", "B"])
    assert model.extrapolate(4, errors=errors) == CountingModel(
        [4, 8], [10, 20], [10, 20], [growth / 2, growth], signal_error=0.1, names=["A", "B"]
    )
    covariance = np.array([[1, 0.5], [0.5, 2]])
    later = CountingModel(**PAIR, covariance=covariance).extrapolate(4, errors=errors)
    np.testing.assert_allclose(later.covariance, growth**2 * covariance)


def test_limits_improve_with_the_square_root_of_the_luminosity():
    model = CountingModel([10, 5], [900, 1200], [1000.3, 1000.3], [20, 30])
    now, later = (model.extrapolate(ratio, errors="sqrt").upper_limit() for ratio in (1, 100))
    assert later.expected == pytest.approx(now.expected / 10, rel=0.03)
    assert later.observed == pytest.approx(later.expected, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signal": []}, "signal must have from 1 to 200 entries"),
        ({"signal": [1] * 201}, "not 201"),
        ({"signal": [1, math.nan]}, "signal of region_2 must be a finite number"),
        ({"signal": {"A": 1, "B": 2}}, "must be a sequence"),
        ({"observed": [3]}, "observed needs one entry a region: 2, not 1"),
        ({"observed": [3, -1], "names": ["A", "B"]}, "observed of B must be from 0 to"),
        ({"observed": [3, "4"]}, "must be a finite number"),
        ({"observed": [[3], [4]]}, "must be a finite number"),
        ({"background": [None, 1]}, "must be a finite number"),
        ({"background": [1e13, 1]}, r"must be from 0 to 1e\+12"),
        ({"background_error": [1, math.inf]}, "must be a finite number"),
        ({"background_error": [1, 1], "covariance": np.eye(2)}, "not both"),
        ({"covariance": np.eye(3)}, "covariance needs one entry a region"),
        ({"covariance": [1, 1]}, "covariance row region_1 needs"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"covariance": [[1, 2], [2, 1]]}, "not positive semi-definite"),
        ({"covariance": [[1, 1], [1, 0]]}, "not positive semi-definite"),
        ({"covariance": [[1, 0], [0, -1]]}, "variance of region_2"),
        ({"covariance": np.eye(2), "background_shape": "flat"}, "not a covariance"),
        ({"background_shape": "flta"}, "Did you mean 'flat'"),
        ({"signal_error": -0.1}, "from 0 to 5"),
        ({"signal_error": 20}, "a fraction"),
        ({"names": ["A", "A"]}, "more than once"),
        ({"names": [1, 2]}, "must be text"),
    ],
)
def test_bad_models_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        CountingModel(**PAIR | change)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("cls", {"mu": -1}, "mu must be at least 0"),
        ("cls", {"calculator": "asymptotics"}, "Did you mean 'asymptotic'"),
        ("cls", {"calculator": "exact"}, "takes one region"),
        ("cls", {"toys": 0}, "toys must be a whole number from 100"),
        ("cls", {"toys": 1000.5}, "whole number"),
        ("cls", {"seed": -1}, "seed must be a whole number from 0"),
        ("cls", {"seed": None}, "seed must be a finite number"),
        ("upper_limit", {"confidence": 95}, "like 0.95"),
        ("upper_limit", {"confidence": 1}, "between 0 and 1"),
        ("extrapolate", {"luminosity_ratio": 0}, "must be positive"),
        ("extrapolate", {"luminosity_ratio": 2, "errors": "cubic"}, "unknown errors"),
    ],
)
def test_bad_options_are_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        getattr(CountingModel(**PAIR), method)(**options)


def test_a_signal_error_that_looks_like_a_percentage_warns():
    with pytest.warns(InputWarning, match="300%"):
        CountingModel(**PAIR, signal_error=3)


def test_limits_do_not_load_slow_packages():
    script = """
import sys
from llpsfs.stats import CountingModel, upper_limit
assert "scipy.special" not in sys.modules
upper_limit(4, 3.2, 1.1)
CountingModel([1, 2], [3, 4], [2, 5], [1, 1]).upper_limit(toys=100)
print(*{"pyhf", "scipy.stats", "scipy.optimize"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""
