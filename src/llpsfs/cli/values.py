"""The small notations in which arguments are written."""

from __future__ import annotations

import contextlib
import math
import re
from argparse import ArgumentTypeError
from fractions import Fraction
from typing import Any

from llpsfs.cli.formulas import Formula

_MAX_POINTS = 1000
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER}) *: *({_NUMBER}) *: *(\d{{1,9}})(?::(lin|log))?")
_WORD = re.compile(rf"{_NUMBER}|\w+")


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


def masses(text: str) -> Any:
    """Read a parameter whose ranges are in equal steps."""
    return parameter(text, "lin")


def lifetimes(text: str) -> Any:
    """Read a parameter whose ranges are in equal ratios."""
    return parameter(text, "log")


def named_parameter(text: str) -> tuple[str, Any]:
    """Read NAME=VALUES, where the values may also be words."""
    name, _ = setting(text)
    values = text.partition("=")[2].strip()
    words = [word.strip() for word in values.split(",")]
    if all(map(_WORD.fullmatch, words)):
        return name, [setting(f"{name}={word}")[1] for word in words]
    return name, parameter(values, {"ctau": "log"}.get(name, "lin" if "mass" in name else ""))


def parameter(text: str, spacing: str = "") -> list[float] | Formula:
    """Read numbers, "inf" and ranges LOW:HIGH:COUNT, separated by commas, or else a formula."""
    found = []
    for item in text.split(","):
        try:
            found += _range(item, spacing) if ":" in item else [float(item)]
        except ValueError:
            return Formula(text)
    return found


def _range(text: str, spacing: str) -> list[float]:
    """Return the points of a range. Without a spacing, one of two decades has equal ratios."""
    if not (found := _RANGE.fullmatch(text.strip())):
        raise ArgumentTypeError(f"{text!r} is not LOW:HIGH:COUNT, as in 1:1000:7 or 1:1000:7:log")
    low, high, count = float(found[1]), float(found[2]), int(found[3])
    is_log = (found[4] or spacing or ("log" if 0 < 100 * low <= high else "lin")) == "log"
    if not ((0 if is_log else -math.inf) < low < high < math.inf and 2 <= count <= _MAX_POINTS):
        order = "0 < LOW < HIGH" if is_log else "LOW < HIGH"
        raise ArgumentTypeError(f"{text!r} needs {order}, and a COUNT from 2 to {_MAX_POINTS}")
    ways = (point / (count - 1) for point in range(count))
    points = (low * (high / low) ** way if is_log else low + (high - low) * way for way in ways)
    return [float(f"{point:.6g}") for point in points]


def bands(text: str) -> dict[str, float | bool]:
    """Read such a list as expected,accuracy,xsec=0.15 into arguments of the figure."""
    known = {"expected": "expected", "accuracy": "accuracy", "xsec": "xsec_error"}
    found: dict[str, float | bool] = {}
    for item in text.split(","):
        name, _, size = item.strip().lower().partition("=")
        is_fraction = name == "xsec" and re.fullmatch(r"0?\.\d+", size)
        if name not in known or (size and not is_fraction):
            raise ArgumentTypeError(f"{item!r} is none of expected, accuracy, xsec and xsec=0.15")
        found[known[name]] = float(size) if size else True
    return found
