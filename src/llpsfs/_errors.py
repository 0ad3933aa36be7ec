"""The exceptions and warnings that llpsfs raises."""

from __future__ import annotations

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """A file, card or setting that cannot be used. The message names the place and the cause."""


class TruncatedError(InputError):
    """A file that ends early. Readers raise it only after yielding every whole event."""


class InputWarning(UserWarning):
    """Something in a sample, card or table that may spoil a result."""


class UnknownKeyError(KeyError):
    """A name or number that a mapping of results does not have."""

    def __init__(self, key: object, known: Iterable[object]) -> None:
        super().__init__(key, list(known))

    def __str__(self) -> str:
        return f"{self.args[0]!r} is not among {self.args[1]}"


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"this needs the package {error.name!r}. In your llpsfs checkout, run: "
            f'pip install ".[{extra}]"'
        ) from error


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to a misspelt one, or all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return a setting as an int, or refuse it."""
    is_whole = isinstance(value, numbers.Real) and math.isfinite(value) and value == int(value)  # type: ignore[call-overload]
    if not is_whole or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def check_positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return a setting as a finite positive float, or refuse it."""
    is_finite = isinstance(value, numbers.Real) and math.isfinite(value)
    if not is_finite or value < 0 or (value == 0 and not or_zero):
        wanted = "zero or a positive number" if or_zero else "a positive number"
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    return float(value)


def listed(values: Any) -> list[Any]:
    """Return the items of a collection, taking a lone value for one item and None for none."""
    values = values.tolist() if hasattr(values, "tolist") else values
    is_lone = isinstance(values, str) or not isinstance(values, Iterable)
    return [] if values is None else [values] if is_lone else list(values)


def check_codes(name: str, codes: Any) -> set[int]:
    """Return one or more PDG codes without their signs."""
    codes = listed(codes)
    for code in codes:
        if not isinstance(code, numbers.Integral) or not 0 < abs(int(code)) < 2**31:
            raise InputError(f"{name}: {code!r} is not a PDG code")
    return {abs(int(code)) for code in codes}
