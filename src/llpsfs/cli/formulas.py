"""Arithmetic on a scan's parameters, such as 1e-12 / (g**2 * mass). It is never run as code."""

from __future__ import annotations

import ast
import inspect
import math
import operator
from argparse import ArgumentTypeError
from collections.abc import Callable, Mapping
from typing import Any

from llpsfs._errors import InputError

MAX_LENGTH = 300

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FUNCTIONS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")

_Value = Callable[[Mapping[str, Any]], float]


class Formula:
    """A function of the parameters that its text names. Where it has no value, it gives NaN."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ArgumentTypeError(f"a formula has at most {MAX_LENGTH} characters")
        self.formula = " ".join(text.replace("^", "**").split())
        self._names: dict[str, None] = {}
        try:
            self._value = self._compiled(ast.parse(self.formula, mode="eval").body)
        except (SyntaxError, ValueError):
            raise ArgumentTypeError(
                f"{text!r} is neither numbers and ranges, nor a formula of numbers, parameters, "
                f"+ - * / ** and pi, {', '.join(_FUNCTIONS)}"
            ) from None
        by_name = inspect.Parameter.KEYWORD_ONLY
        self.__signature__ = inspect.Signature([inspect.Parameter(x, by_name) for x in self._names])

    def __call__(self, /, **values: Any) -> float:
        for name, value in values.items():
            if isinstance(value, str):
                raise InputError(f"{self.formula}: {name} is {value!r}, and no number")
        try:
            return self._value(values)
        except (ArithmeticError, ValueError):
            return math.nan

    def _compiled(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(value=int() | float() as number):
                return lambda values: float(number)
            case ast.Name(id="pi"):
                return lambda values: math.pi
            case ast.Name(id=name):
                self._names[name] = None
                return lambda values: float(values[name])
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                function, operands = _OPERATORS[type(sign)], [operand]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.Call(ast.Name(id=name), [operand], []) if name in _FUNCTIONS:
                function, operands = getattr(math, name), [operand]
            case _:
                raise ValueError
        parts = list(map(self._compiled, operands))
        return lambda values: function(*[part(values) for part in parts])
