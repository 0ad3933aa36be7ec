"""A parsed formula, and its evaluation on arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from llpsfs._arrays import Array
from llpsfs.detector.formula.operations import CONNECTIVES, FUNCTIONS, OPERATORS


class Call(NamedTuple):
    """A function applied to its arguments."""

    function: str
    arguments: tuple[Node, ...]


class Chain(NamedTuple):
    """Operators applied from left to right. Being flat, a sum of any length needs no recursion."""

    operators: tuple[str, ...]
    arguments: tuple[Node, ...]


#: A number, the name of an observable, or an operation.
Node = float | str | Call | Chain


class Evaluator:
    """Evaluates trees on one set of objects. Call it with NumPy's warnings switched off."""

    def __init__(self, column: Callable[[str], Array]) -> None:
        self._column = column
        # The hundreds of domains of a finely binned card are built from a few dozen cuts.
        self._cuts: dict[Chain, Any] = {}

    def value(self, node: Node) -> Any:
        """Return an array or a single number, of floats or truth values."""
        if isinstance(node, float):
            return node
        if isinstance(node, str):
            return self._column(node)
        if isinstance(node, Call):
            return FUNCTIONS[node.function](*map(_as_float, map(self.value, node.arguments)))
        if not _is_cut(node):
            return self._fold(node)
        if node not in self._cuts:
            self._cuts[node] = self._fold(node)
        return self._cuts[node]

    def _fold(self, chain: Chain) -> Any:
        total = self.value(chain.arguments[0])
        for operator, argument in zip(chain.operators, chain.arguments[1:], strict=True):
            operand = self.value(argument)
            if operator not in CONNECTIVES:
                total, operand = _as_float(total), _as_float(operand)
            total = OPERATORS[operator](total, operand)
        return total


def _as_float(values: Any) -> Any:
    return np.asarray(values, np.float64)


def _is_cut(chain: Chain) -> bool:
    return (
        chain.operators[0][0] in "<>"
        and len(chain.arguments) == 2
        and isinstance(chain.arguments[0], str)
        and isinstance(chain.arguments[1], float)
    )


def simplified(node: Call | Chain) -> Node:
    """Replace an operation on numbers alone by its value."""
    if not all(isinstance(argument, float) for argument in node.arguments):
        return node
    no_columns: dict[str, Array] = {}
    with np.errstate(all="ignore"):
        return float(Evaluator(no_columns.__getitem__).value(node))


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all those below it."""
    pending = [node]
    while pending:
        yield (current := pending.pop())
        if isinstance(current, Call | Chain):
            pending.extend(current.arguments)
