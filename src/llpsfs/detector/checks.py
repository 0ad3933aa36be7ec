"""Checking the settings of a detector, and making them immutable."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from llpsfs._errors import InputError, check_positive, suggestion

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenMapping(Mapping[Key, Value]):
    """A read-only dictionary that, unlike MappingProxyType, can be hashed and pickled."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[Key, Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Key) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMapping, (self._items,)

    def __repr__(self) -> str:
        return repr(self._items)


def settle(frozen: object, **fields: Any) -> None:
    """Store the checked form of the fields of a frozen object."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Put a place in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def is_number(value: object) -> bool:
    """Say whether a value is a real number. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number from `low` to `high`."""
    if not is_number(value) or not abs(value) < 1e308:
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= value <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {bounds}, not {value:g}")
    return float(value)


def positive(name: str, value: Any, *, allow_infinite: bool = False) -> float:
    """Return a number above zero."""
    if allow_infinite and is_number(value) and value == math.inf:
        return math.inf
    return check_positive(name, number(name, value))


def switch(name: str, value: Any) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, known: Collection[str]) -> str:
    """Return one of the known words, whatever its case."""
    for word in known:
        if isinstance(value, str) and value.lower() == word.lower():
            return word
    raise InputError(f"unknown {name} {value!r}. {suggestion(str(value), known)}")


def instance(name: str, value: Any, kind: type[Value]) -> Value:
    """Return an object of the given class."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {value!r}")
    return value


def items(name: str, value: Any) -> tuple[Any, ...]:
    """Return the members of a list, set or the like."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, not {value!r}")
    return tuple(value)


def pairs(name: str, value: Any) -> Iterable[tuple[Any, Any]]:
    """Return the keys and values of a mapping."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping, not {value!r}")
    return value.items()


def pdg_code(name: str, value: Any) -> int:
    """Return a PDG code."""
    is_whole = is_number(value) and isinstance(value, int | np.integer)
    if not (is_whole and 0 < abs(int(value)) < 2**31):
        raise InputError(f"{name}: {value!r} is not a PDG code")
    return int(value)
