"""Splitting a formula into numbers, names and symbols."""

from __future__ import annotations

import re
from typing import NamedTuple

from llpsfs._errors import InputError

MAX_LENGTH = 100_000

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<name>[A-Za-z_][A-Za-z_0-9]*)
      | (?P<symbol>\*\*|[<>=!]=|[-+*/^<>(),])
      | (?P<stray>=[<>]|&&|\|\||\S)""",
    re.VERBOSE,
)
_MEANT = {
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "=": "==",
    "=<": "<=",
    "=>": ">=",
    "≤": "<=",
    "≥": ">=",
    "−": "-",
    "–": "-",
    "×": "*",
    "²": "^2",
}


class FormulaError(InputError):
    """A mistake in a formula, `offset` characters from its start."""

    def __init__(self, message: str, offset: int = 0) -> None:
        super().__init__(message)
        self.offset = offset


class Token(NamedTuple):
    """One word of a formula. Its kind is "number", "name", "symbol" or "end"."""

    kind: str
    text: str
    offset: int


def tokenize(text: str) -> list[Token]:
    """Return the tokens of a formula, closed by one of kind "end"."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula is longer than the limit of {MAX_LENGTH} characters")
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match.group()
        if kind == "stray":
            hint = f" Did you mean {_MEANT[word]!r}?" if word in _MEANT else ""
            raise FormulaError(f"{word!r} has no meaning in a formula.{hint}", match.start())
        if word.lower() in ("and", "or"):
            kind, word = "symbol", word.lower()
        tokens.append(Token(kind, "^" if word == "**" else word, match.start()))
    return [*tokens, Token("end", "", len(text.rstrip()))]
