"""The operators and functions of the formula language, on float arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

Operation = Callable[..., Any]


def _special(name: str) -> Operation:
    def function(values: Any) -> Any:
        from scipy import special

        return getattr(special, name)(values)

    return function


COMPARISONS: dict[str, Operation] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
CONNECTIVES: dict[str, Operation] = {"and": np.logical_and, "or": np.logical_or}
OPERATORS: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    **COMPARISONS,
    **CONNECTIVES,
}

_SAME_IN_NUMPY = ("sqrt", "exp", "log", "log10", "fabs", "abs")
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

FUNCTIONS_OF_ONE: dict[str, Operation] = {
    **{name: getattr(np, name) for name in (*_SAME_IN_NUMPY, *_TRIGONOMETRIC)},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _TRIGONOMETRIC},
    **{name: _special(name) for name in ("erf", "erfc", "gamma")},
    "lgamma": _special("gammaln"),
    "minus": np.negative,
}
FUNCTIONS_OF_TWO: dict[str, Operation] = {
    "pow": np.power,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "fmod": np.fmod,
    "min": np.minimum,
    "max": np.maximum,
}
FUNCTIONS = FUNCTIONS_OF_ONE | FUNCTIONS_OF_TWO
