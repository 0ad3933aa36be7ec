"""The small notations in which arguments are written."""

from __future__ import annotations

import contextlib
import math
from argparse import ArgumentTypeError
from fractions import Fraction
from typing import Any

_MAX_POINTS = 1000


def setting(text: str) -> tuple[str, Any]:
    """Read NAME=VALUE, where the value is a number, true, false or text."""
    name, separator, value = text.partition("=")
    if not (name and separator):
        raise ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    name = name.strip().replace("-", "_")
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return name, number(value)
    return name, {"true": True, "false": False}.get(value.lower(), value)


def charge(text: str) -> tuple[int, float]:
    """Read CODE=CHARGE."""
    code, _, value = text.partition("=")
    try:
        return int(code), float(Fraction(value))
    except (ValueError, ZeroDivisionError):
        raise ArgumentTypeError(f"{text!r} is not CODE=CHARGE, as in 9000006=2/3") from None


def codes(text: str) -> list[int]:
    """Read PDG codes separated by commas."""
    return [int(code) for code in text.split(",")]


def particles(text: str) -> dict[int, float]:
    """Read CODE or CODE=FACTOR, separated by commas."""
    items = (item.partition("=") for item in text.split(","))
    return {int(code): float(factor) if separator else 1.0 for code, separator, factor in items}


def masses(text: str) -> list[float]:
    """Read numbers separated by commas, or LOW:HIGH:COUNT in equal steps."""
    if ":" not in text:
        return [float(number) for number in text.split(",")]
    low, high, fractions = _range(text)
    return [_rounded(low + (high - low) * fraction) for fraction in fractions]


def lifetimes(text: str) -> list[float]:
    """Read numbers, "inf" and ranges LOW:HIGH:COUNT in equal ratios, separated by commas."""
    found = []
    for item in text.split(","):
        if ":" in item:
            low, high, fractions = _range(item)
            found += [_rounded(low * (high / low) ** fraction) for fraction in fractions]
        else:
            found.append(float(item))
    return found


def _range(text: str) -> tuple[float, float, list[float]]:
    if text.count(":") != 2:
        raise ArgumentTypeError(f"{text!r} is not LOW:HIGH:COUNT, as in 1:1000:7")
    low, high, count = text.split(":")
    if not (0 < float(low) < float(high) < math.inf and 2 <= int(count) <= _MAX_POINTS):
        raise ArgumentTypeError(
            f"{text!r} needs 0 < LOW < HIGH, and a COUNT from 2 to {_MAX_POINTS}"
        )
    return float(low), float(high), [point / (int(count) - 1) for point in range(int(count))]


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
