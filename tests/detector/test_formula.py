import contextlib
import math
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from llpsfs.detector.formula.coverage import coverage
from llpsfs.detector.formula.operations import FUNCTIONS_OF_ONE
from llpsfs.detector.formula.parser import MAX_DEPTH, parse
from llpsfs.detector.formula.tokens import MAX_LENGTH, FormulaError
from llpsfs.detector.formula.tree import Evaluator

POINT = {"pt": 3.0, "eta": -0.5, "abs_eta": 0.5, "E": 7.0, "gamma": 2.5}


def value(text):
    with np.errstate(all="ignore"):
        result = Evaluator(lambda name: np.array([POINT[name]])).value(parse(text).tree)
    return float(np.ravel(result)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3. + .5 + 1.3e-3 + 9.2E-01", 4.4213),
        ("2^3^2", 64),
        ("2**3", 8),
        ("-pt^2", -9),
        ("exp(-pt^2)", math.exp(-9)),
        ("pow(2, -pt^2)", 2**-9),
        ("2*-pt^2", 18),
        ("1 - -pt^2", -8),
        ("1.3e-3^2", 1.69e-6),
        ("10^-2", 0.01),
        ("-pt + 1", -2),
        ("8/4/2 - 3 - 1", -3),
        ("pt > 1 or pt > 2 and pt > 5", 0),
        ("pt > 1 OR (pt > 2 And pt > 5)", 1),
        ("1 < pt < 5", 1),
        ("1 < pt < 2", 0),
        ("5 > pt >= 3", 1),
        ("(1 < pt) < 2", 1),
        ("pt > 1 == 1", 1),
        ("(pt > 1) + (pt > 2) - (pt > 0)", 1),
        ("-(pt > 1)", -1),
        ("E-5", 2),
        ("e+PT", 10),
        ("2*E+5", 19),
        ("gamma(4) + GAMMA", 8.5),
        ("lgamma(pt)", math.log(2)),
        ("erf(ABSETA) + erfc(fabs(eta))", 1),
        ("fmod(-7, pt)", -1),
        ("atan2(0, eta) - pi", 0),
        ("minus(hypot(pt, 4))", -5),
        ("true and (pt != 2)", 1),
        ("false", 0),
    ],
)
def test_meaning(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS_OF_ONE if hasattr(math, name)])
def test_functions_equal_those_of_the_math_module(name):
    x = 1.5 if name == "acosh" else 0.5
    assert value(f"{name}({x})") == pytest.approx(getattr(math, name)(x))


# From the loosest to the tightest.
LEVELS = [
    {"and": lambda a, b: bool(a) and bool(b), "or": lambda a, b: bool(a) or bool(b)},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, "==": operator.eq},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    {"^": math.pow},
]
LEVEL_OF = {symbol: level for level, symbols in enumerate(LEVELS) for symbol in symbols}
PLAIN_FUNCTIONS = {"fabs": abs, "minus": operator.neg, "atan": math.atan}
leaves = st.sampled_from(["pt", "ETA", "E", "0", "1", "2.", ".5", "4e0", "2.5E-1"])
trees = st.recursive(
    leaves,
    lambda inner: (
        st.tuples(st.sampled_from(list(LEVEL_OF)), inner, inner)
        | st.tuples(st.sampled_from(list(PLAIN_FUNCTIONS)), inner)
    ),
    max_leaves=12,
)


def plain_value(tree):
    if isinstance(tree, str):
        return {"pt": 3.0, "ETA": -0.5, "E": 7.0}.get(tree) or float(tree)
    symbol, *operands = tree
    function = PLAIN_FUNCTIONS.get(symbol) or LEVELS[LEVEL_OF[symbol]][symbol]
    return float(function(*map(plain_value, operands)))


def written(tree, loosest=0):
    """Write a tree with only the brackets that the binding rules demand."""
    if isinstance(tree, str):
        return tree
    if len(tree) == 2:
        return f"{tree[0]}({written(tree[1])})"
    symbol, left, right = tree
    level = LEVEL_OF[symbol]
    space = " " if level == 0 else ""
    parts = written(left, level + (level == 1)), symbol, written(right, level + 1)
    return f"({space.join(parts)})" if level < loosest else space.join(parts)


@settings(max_examples=300)
@given(trees)
def test_parser_agrees_with_a_plain_evaluator(tree):
    try:
        expected = plain_value(tree)
    except (ArithmeticError, ValueError):
        return
    assert value(written(tree)) == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*"()-+^*/<>,=. 1e\n", "pt", "and", "pow", "é"])).map("".join))
def test_any_text_parses_or_is_refused_at_a_place_within_it(text):
    offset = 0
    try:
        parse(text)
    except FormulaError as error:
        offset = error.offset
    assert 0 <= offset <= len(text)


@pytest.mark.parametrize(
    ("text", "offset", "message"),
    [
        ("0.1*ptt", 4, "Did you mean 'pt'"),
        ("sqr(pt)", 0, "Did you mean 'sqrt'"),
        ("pt > 1 && eta < 2", 7, "Did you mean 'and'"),
        ("pt = 1", 3, "Did you mean '=='"),
        ("sqrt(pt", 4, "never closed"),
        ("pt)", 2, "closes no"),
        ("2 pt", 2, "operator"),
        ("0,5", 1, "decimals"),
        ("pt *", 4, "the formula ends"),
        ("pow(pt)", 0, "two arguments"),
        ("1 + MET", 4, "not supported"),
        ("Gamma(3)", 0, "not a function"),
        ("__import__('os')", 11, "no meaning"),
    ],
)
def test_mistakes_are_located(text, offset, message):
    with pytest.raises(FormulaError, match=message) as caught:
        parse(text)
    assert caught.value.offset == offset


@pytest.mark.parametrize(
    "text",
    ["(" * 9999 + "1" + ")" * 9999, "exp(" * 9999, "-(" * 9999, "1+" * MAX_LENGTH],
    ids=["brackets", "calls", "signs", "length"],
)
def test_absurd_formulas_are_refused(text):
    with pytest.raises(FormulaError, match="limit"):
        parse(text)


def test_the_deepest_and_longest_formulas_still_work():
    deepest = None
    for depth in range(MAX_DEPTH - 3, MAX_DEPTH + 1):
        with contextlib.suppress(FormulaError):
            deepest = parse("fabs(" * depth + "pt" + "^1*1+0)" * depth)
    assert value(deepest.text) == 3
    assert pickle.loads(pickle.dumps(deepest)) == deepest
    assert value("+".join(["pt"] * 5000)) == 15000
    assert value("-" * 5000 + "pt") == 3


def test_ranges_within_ranges_cannot_multiply_the_work():
    text = "pt"
    for _ in range(40):
        text = f"0 < ({text}) < 5"
    with pytest.raises(FormulaError, match="range inside a range"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("pt > 1 or pt < 0 and eta > 0", 1),
        ("pt > 1 or (pt < 0 and eta > 0)", 0),
        ("pt^2^3", 1),
        ("2*-pt^2", 1),
        ("-pt^2 * 10^-2", 0),
        ("1 < pt > 5", 1),
        ("r < 100", 1),
    ],
)
def test_traps(text, count):
    assert len(parse(text).traps) == count


@pytest.mark.parametrize(
    ("domains", "overlaps", "has_gap"),
    [
        (["pt <= 10", "pt >= 10"], [], False),
        (["pt > 0"], [], False),
        (["pt > 10", "pt > 20"], [(0, 1)], True),
        (["abseta < 1", "eta > 1", "eta < -0.999"], [(0, 2)], False),
        (["fabs(d0) < 1", "1 < abs_d0 < 2", "pt > 5 and d0 < -1.5"], [(1, 2)], True),
        (["ntracks <= 1", "ntracks >= 1"], [(0, 1)], False),
        (["ntracks <= 1", "ntracks >= 2"], [], False),
        (["true", "true"], [(0, 1)], False),
    ],
)
def test_coverage(domains, overlaps, has_gap):
    found = coverage([parse(domain).tree for domain in domains])
    assert [overlap[:2] for overlap in found.overlaps] == overlaps
    assert (found.gap is not None) == has_gap
