"""Checking what users give, and keeping it unchanged afterwards."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from llpsfs._errors import InputError, suggestion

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
    value = value.item() if getattr(value, "shape", None) == () else value
    if not is_number(value) or not abs(value) < 1e308:
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= value <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {bounds}, not {value:g}")
    return float(value)


def positive(
    name: str, value: Any, *, or_zero: bool = False, allow_infinite: bool = False
) -> float:
    """Return a number above zero."""
    if allow_infinite and is_number(value) and value == math.inf:
        return math.inf
    if not (number(name, value) > 0 or (or_zero and value == 0)):
        wanted = "zero or a positive number" if or_zero else "a positive number"
        raise InputError(f"{name} must be {wanted}, not {float(value)!r}")
    return float(value)


def count(name: str, value: Any, minimum: int = 1, maximum: float = math.inf) -> int:
    """Return a whole number within a range."""
    if not number(name, value).is_integer() or not minimum <= value <= maximum:
        bounds = (
            f"of at least {minimum}" if maximum == math.inf else f"from {minimum:,} to {maximum:,}"
        )
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}")
    return int(value)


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


def items(name: str, value: Any, *, or_one: bool = False) -> tuple[Any, ...]:
    """Return the members of a list, set, array or the like.

    With `or_one`, a lone value stands for itself and None for nothing.
    """
    value = value.tolist() if hasattr(value, "tolist") else value
    is_lone = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    if not or_one and (is_lone or isinstance(value, Mapping)):
        raise InputError(f"{name} must be a list, not {value!r}")
    return () if value is None else (value,) if is_lone else tuple(value)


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


def unsigned_codes(name: str, codes: Any) -> set[int]:
    """Return one or more PDG codes without their signs."""
    return {abs(pdg_code(name, code)) for code in items(name, codes, or_one=True)}
