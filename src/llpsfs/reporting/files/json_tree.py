"""JSON of unknown quality, read so that every complaint names its place."""

from __future__ import annotations

import contextlib
import json
import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from llpsfs._errors import InputError


class _PlacedError(InputError):
    """An error that names its place in the file already."""


@dataclass(frozen=True)
class Node:
    """A value, with the file and the path (as jq writes it) that it came from."""

    value: Any
    source: str
    place: str = ""

    def error(self, cause: object) -> InputError:
        """Describe what is wrong with this value."""
        return _PlacedError(f"{self.source}, at {self.place or '.'}: damaged result: {cause}")

    @contextlib.contextmanager
    def checking(self) -> Iterator[None]:
        """Add this place to what a constructor refuses."""
        try:
            yield
        except _PlacedError:
            raise
        except InputError as error:
            raise self.error(error) from error

    def __getitem__(self, key: str) -> Node:
        if key not in self._of_type(dict, "an object"):
            raise self.error(f"the key {key!r} is missing")
        step = key if key.isidentifier() else json.dumps(key)
        return self._child(self.value[key], f".{step}")

    def get(self, key: str) -> Node | None:
        """Return a member, or None if it is missing or null."""
        return None if self._of_type(dict, "an object").get(key) is None else self[key]

    def members(self) -> dict[str, Node]:
        """Return the members of an object."""
        return {key: self[key] for key in self._of_type(dict, "an object")}

    def items(self, length: int | None = None) -> list[Node]:
        """Return the items of a list."""
        return [self._child(value, f"[{i}]") for i, value in enumerate(self._list(length))]

    def _child(self, value: Any, step: str) -> Node:
        return Node(value, self.source, self.place + step)

    def text(self) -> str:
        """Return a string."""
        return self._of_type(str, "text")

    def choice(self, known: Iterable[str]) -> str:
        """Return one of some strings."""
        if self.text() not in known:
            raise self.error(f"{self.value[:80]!r} is not one of: {', '.join(known)}")
        return self.text()

    def texts(self) -> tuple[str, ...]:
        """Return a list of strings."""
        return tuple(item.text() for item in self.items())

    def flag(self) -> bool:
        """Return a boolean."""
        return self._of_type(bool, "true or false")

    def number(
        self, least: float = 0, most: float = math.inf, *, null: float | None = None
    ) -> float:
        """Return a finite number. `null` is what null stands for, if it is allowed."""
        if self.value is None and null is not None:
            return null
        if not _is_number(self.value):
            raise self.error("expected a finite number")
        if not least <= self.value <= most:
            raise self.error(f"{self.value:g} is not between {least:g} and {most:g}")
        return float(self.value)

    def numbers(self, length: int, *, allow_null: bool = False) -> list[float]:
        """Return a list of numbers of either sign, with NaN for null."""
        values = self._list(length)
        if not all(_is_number(value) or (allow_null and value is None) for value in values):
            raise self.error("expected finite numbers only")
        return [math.nan if value is None else float(value) for value in values]

    def _list(self, length: int | None) -> list[Any]:
        values = self._of_type(list, "a list")
        if length not in (None, len(values)):
            raise self.error(f"expected {length} items, not {len(values)}")
        return values

    def _of_type(self, kind: type, description: str) -> Any:
        if not isinstance(self.value, kind):
            raise self.error(f"expected {description}")
        return self.value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max
