"""Splitting a card into commands that remember where each of their characters stood."""

from __future__ import annotations

import bisect
import contextlib
import re
from collections.abc import Collection, Iterator

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs._files import PathLike, read_text

MAX_CARD_BYTES = 2**20

_WORD = re.compile(r"\s*(=|[^\s=,()\[\]{}]+|\S|)")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MAX_WORD_LENGTH = 200
_MAX_LINES_LISTED = 10
# The end-of-file mark of DOS editors, and the byte-order marks of concatenated files.
_INVISIBLE = str.maketrans("\x1a\ufeff", "  ")


class Card:
    """A card's commands, and the warnings about them."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self._doubts: dict[str, list[tuple[int, int]]] = {}

    def commands(self) -> Iterator[Command]:
        """Yield the commands, without comments and with continued lines joined."""
        text = read_text(self.path, MAX_CARD_BYTES).translate(_INVISIBLE)
        if "\0" in text:
            raise InputError(f"{self.path}: not a text file")
        parts: list[tuple[str, int, int]] = []
        for number, line in enumerate([*text.split("\n"), ""], start=1):
            code = line.partition("#")[0].rstrip()
            chunks, column = code.removesuffix("\\").split(";"), 1
            for count, chunk in enumerate(chunks, start=1):
                if chunk.strip():
                    parts.append((chunk, number, column))
                column += len(chunk) + 1
                if parts and not (count == len(chunks) and code.endswith("\\")):
                    yield Command(self, parts)
                    parts = []

    def note(self, message: str, line: int, column: int) -> None:
        """Keep a warning for the end, when its repeats can be counted."""
        self._doubts.setdefault(message, []).append((line, column))

    def warnings(self) -> Iterator[str]:
        """Yield each distinct warning, in the order of the card."""
        for message, places in sorted(self._doubts.items(), key=lambda doubt: min(doubt[1])):
            line, column = min(places)
            others = sorted({other for other, _ in places} - {line})
            yield f"{self.path}, line {line}, column {column}: {message}{also_on(others)}"


def also_on(lines: list[int]) -> str:
    """List further lines that a warning applies to."""
    listed = ", ".join(f"line {line}" for line in lines[:_MAX_LINES_LISTED])
    more = f" and {len(lines) - _MAX_LINES_LISTED} more" if len(lines) > _MAX_LINES_LISTED else ""
    return f" (also {listed}{more})" if lines else ""


class Command:
    """One command, read word by word. By default a message points at the last word read."""

    def __init__(self, card: Card, parts: list[tuple[str, int, int]]) -> None:
        self._card = card
        self._places = [(line, column) for _, line, column in parts]
        self._starts = [0]
        for chunk, _, _ in parts[:-1]:
            self._starts.append(self._starts[-1] + len(chunk) + 1)
        self._word_start = 0
        self.text = " ".join(chunk for chunk, _, _ in parts)
        self.line = parts[0][1]
        self.position = 0

    @property
    def place(self) -> str:
        """The file and first line."""
        return f"{self._card.path}, line {self.line}"

    def peek(self) -> str:
        """Return the next word, or "" at the end, without moving on."""
        return self._match().group(1)

    def word(self, expected: str) -> str:
        """Read a word, which the caller describes in case it is missing."""
        match = self._match()
        self._word_start, self.position = match.span(1)
        if not match.group(1):
            raise self.error(f"the command ends where {expected} is expected")
        if len(match.group(1)) > _MAX_WORD_LENGTH:
            raise self.error(f"a word is longer than the limit of {_MAX_WORD_LENGTH} characters")
        return match.group(1)

    def keyword(self, expected: str) -> None:
        """Read a word that the syntax demands."""
        if (found := self.word(repr(expected))).lower() != expected:
            raise self.error(f"expected {expected!r} before {found!r}")

    def choice(self, what: str, known: Collection[str]) -> str:
        """Read one of the known words."""
        word = self.word(f"the {what}")
        with self.checking():
            return checks.choice(what, word, known)

    def number(self) -> float:
        """Read a number."""
        if not _NUMBER.fullmatch(word := self.word("a number")):
            raise self.error(f"expected a number such as 0.4, without a unit, not {word!r}")
        return float(word)

    def more(self) -> bool:
        """Pass over a comma between the items of a list, and say whether an item follows."""
        if self.peek() == ",":
            self.keyword(",")
        return bool(self.peek())

    def finish(self) -> None:
        """Refuse anything that is left."""
        if self.peek():
            word = self.word("")
            hint = "Write decimals with '.'" if word == "," else "Start a comment with '#'"
            raise self.error(f"unexpected {word!r} after a complete command. {hint}")

    def error(self, message: str, offset: int | None = None) -> InputError:
        """Return the exception for a mistake at a character of the command."""
        line, column = self._locate(offset)
        return InputError(f"{self._card.path}, line {line}, column {column}: {message}")

    def warn(self, message: str, offset: int | None = None) -> None:
        """Note a doubt about a character of the command."""
        self._card.note(message, *self._locate(offset))

    @contextlib.contextmanager
    def checking(self) -> Iterator[None]:
        """Give the current place to errors from code that knows nothing of cards."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def _match(self) -> re.Match[str]:
        match = _WORD.match(self.text, self.position)
        assert match, "the pattern also matches nothing"
        return match

    def _locate(self, offset: int | None) -> tuple[int, int]:
        offset = self._word_start if offset is None else offset
        part = bisect.bisect_right(self._starts, offset) - 1
        line, column = self._places[part]
        return line, column + offset - self._starts[part]
