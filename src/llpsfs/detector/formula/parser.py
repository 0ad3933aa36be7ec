"""A precedence-climbing parser. Operators bind as in MadAnalysis 5, so cards keep their meaning."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from llpsfs._errors import suggestion
from llpsfs.detector.formula.operations import COMPARISONS, CONNECTIVES, FUNCTIONS, FUNCTIONS_OF_TWO
from llpsfs.detector.formula.tokens import FormulaError, Token, tokenize
from llpsfs.detector.formula.tree import Call, Chain, Node, simplified, walk
from llpsfs.detector.observables import SPELLINGS

MAX_DEPTH = 100

_LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER = range(5)
_LEVELS = {
    **dict.fromkeys(CONNECTIVES, _LOGIC),
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **{"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER},
}
_CONSTANTS = {"true": 1.0, "false": 0.0, "pi": math.pi}
_CALORIMETER_RATIOS = ("he_ee", "ee_he")
_EVENT_LEVEL = ("met", "mht", "tet", "tht", "meff", "alphat", "sqrts", "npid", "napid", "mt_met")


class Trap(NamedTuple):
    """A place where a formula may not mean what its author thinks."""

    offset: int
    message: str
    #: Whether it can surprise only someone who expects MadAnalysis 5's reading.
    only_in_cards: bool = False


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Two are equal if they differ only in spacing, case and spelling."""

    text: str = field(compare=False)
    tree: Node
    traps: tuple[Trap, ...] = field(compare=False)

    def __reduce__(self) -> tuple[object, ...]:
        return parse, (self.text,)

    def __repr__(self) -> str:
        return repr(self.text)


def parse(text: str) -> Formula:
    """Parse a formula or domain, or raise a FormulaError that says where it is wrong."""
    parser = _Parser(tokenize(text))
    return Formula(" ".join(text.split()), parser.whole(), tuple(parser.traps))


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self._position = 0
        self.traps: list[Trap] = []

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self) -> Token:
        self._position += 1
        return self._tokens[self._position - 1]

    def whole(self) -> Node:
        tree = self._expression(_LOGIC, 0)
        if self._next.kind != "end":
            raise self._stray()
        return tree

    def _expression(self, level: int, depth: int) -> Node:
        """Parse everything that binds at `level` or tighter."""
        if depth > MAX_DEPTH:
            raise FormulaError(f"nested deeper than the limit of {MAX_DEPTH}", self._next.offset)
        if level == _LOGIC and self._next.text == "-":
            self._take()
            left = _negated(self._expression(_PRODUCT, depth + 1))
        else:
            left = self._operand(depth)
        while (found := _LEVELS.get(self._next.text, -1)) >= level:
            operators, arguments = [], [left]
            while _LEVELS.get(self._next.text) == found:
                operators.append(self._take())
                arguments.append(self._expression(found + 1, depth + 1))
            left = self._join(operators, arguments)
        return left

    def _join(self, operators: list[Token], arguments: list[Node]) -> Node:
        """Combine the operands of a run of operators of one level."""
        symbols = tuple(operator.text for operator in operators)
        if len(symbols) > 1:
            second = operators[1].offset
            if {symbol[0] for symbol in symbols} in ({"<"}, {">"}):
                message = "read as a range; MadAnalysis 5 would take 'a < x < b' as '(a < x) < b'"
                self.traps.append(Trap(second, message, only_in_cards=True))
                return _range(operators, arguments)
            if symbols[0] in COMPARISONS:
                message = "this compares the 0 or 1 of the comparison before it. Add brackets"
                self.traps.append(Trap(second, message))
            elif symbols[0] == "^":
                self.traps.append(Trap(second, "'a^b^c' means '(a^b)^c'. Add brackets"))
            elif "or" in symbols and "and" in symbols:
                message = (
                    "'and' and 'or' are mixed without brackets. They apply from left to right: "
                    "'a or b and c' means '(a or b) and c'"
                )
                change = next(token for token in operators if token.text != symbols[0])
                self.traps.append(Trap(change.offset, message))
        return simplified(Chain(symbols, tuple(arguments)))

    def _operand(self, depth: int) -> Node:
        """Parse a value with its signs, which after an operator bind tighter than a power."""
        start, negative = self._next, False
        while self._next.text in ("+", "-"):
            negative ^= self._take().text == "-"
        token = self._take()
        node: Node
        if token.kind == "number":
            node = float(token.text)
        elif token.kind == "name":
            node = self._call(token, depth) if self._next.text == "(" else self._name(token)
        elif token.text == "(":
            node = self._expression(_LOGIC, depth + 1)
            self._close(token)
        else:
            found = "the formula ends" if token.kind == "end" else f"{token.text!r} stands"
            raise FormulaError(
                f"{found} where a number, an observable or '(' is expected", token.offset
            )
        if negative and self._next.text == "^":
            message = "after an operator, '-x^n' means '(-x)^n'. Add brackets"
            self.traps.append(Trap(start.offset, message))
        return _negated(node) if negative else node

    def _name(self, token: Token) -> Node:
        name = token.text.lower()
        if name == "r":
            message = "R is sqrt(eta^2 + phi^2); the radius of the vertex is production_r"
            self.traps.append(Trap(token.offset, message))
        if name in SPELLINGS:
            return SPELLINGS[name]
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in _CALORIMETER_RATIOS:
            self.traps.append(Trap(token.offset, f"{token.text} is 0: there is no calorimeter"))
            return 0.0
        if name in _EVENT_LEVEL:
            problem = f"{token.text} is not supported: a response sees one object, not the event"
        elif name in FUNCTIONS:
            problem = f"{name} is a function. Did you mean '{name}(...)'?"
        else:
            problem = f"unknown observable {token.text!r}. {suggestion(name, SPELLINGS)}"
        raise FormulaError(problem, token.offset)

    def _call(self, token: Token, depth: int) -> Node:
        name = token.text.lower()
        if name in SPELLINGS and token.text != "gamma":
            raise FormulaError(
                f"{token.text} is an observable, not a function. Is a '*' missing?", token.offset
            )
        if name not in FUNCTIONS:
            raise FormulaError(
                f"unknown function {token.text!r}. {suggestion(name, FUNCTIONS)}", token.offset
            )
        opening = self._take()
        arguments = [self._expression(_LOGIC, depth + 1)]
        while self._next.text == ",":
            self._take()
            arguments.append(self._expression(_LOGIC, depth + 1))
        self._close(opening)
        expected = 2 if name in FUNCTIONS_OF_TWO else 1
        if len(arguments) != expected:
            wanted = "two arguments" if expected == 2 else "one argument"
            raise FormulaError(f"{name} takes {wanted}, not {len(arguments)}", token.offset)
        return simplified(Call(name, tuple(arguments)))

    def _close(self, opening: Token) -> None:
        if self._next.kind == "end":
            raise FormulaError("this '(' is never closed. Add a ')'", opening.offset)
        if self._next.text != ")":
            raise self._stray()
        self._take()

    def _stray(self) -> FormulaError:
        """Describe a token that follows a complete expression."""
        token = self._next
        hints = {")": "It closes no '('", ",": "Write decimals with '.' and join cuts with 'and'"}
        hint = hints.get(token.text, "Is an operator such as '*' or 'and' missing before it?")
        return FormulaError(f"unexpected {token.text!r}. {hint}", token.offset)


def _negated(node: Node) -> Node:
    return simplified(Call("minus", (node,)))


def _range(operators: list[Token], arguments: list[Node]) -> Node:
    """Turn "a < x < b" into "a < x and x < b"."""
    # The middle is used twice, so each range within it would double the work.
    for middle in arguments[1:-1]:
        if any(isinstance(node, Chain) and "and" in node.operators for node in walk(middle)):
            message = "a range inside a range, or an 'and' there, is not supported"
            raise FormulaError(message, operators[0].offset)
    links = [Chain((token.text,), tuple(arguments[i : i + 2])) for i, token in enumerate(operators)]
    return simplified(Chain(("and",) * (len(links) - 1), tuple(map(simplified, links))))
