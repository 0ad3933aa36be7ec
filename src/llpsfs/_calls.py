"""Writing down a Python call, for a reader who wants to repeat it."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping

import numpy as np

_WIDTH = 96


class Code(str):
    """Text that stands in a call as it is."""


def call_text(function: str, /, *arguments: object, **keywords: object) -> str:
    """Return a call on one line, or if that is too long, with a line for each argument."""
    items = [*map(literal, arguments), *(f"{name}={literal(x)}" for name, x in keywords.items())]
    if len(line := f"{function}({', '.join(items)})") <= _WIDTH:
        return line
    indented = (item.replace("\n", "\n    ") for item in items)
    return f"{function}(\n" + "".join(f"    {item},\n" for item in indented) + ")"


def literal(value: object) -> str:
    """Write a value as Python. Other objects than plain data stand as the name of their type."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Code):
        return value
    if isinstance(value, str | os.PathLike):
        return repr(str(os.fspath(value)))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(key)}: {literal(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list | tuple | set | frozenset | range):
        return f"[{', '.join(map(literal, value))}]"
    if value is None or isinstance(value, bool):
        return repr(value)
    if isinstance(value, numbers.Real):
        return "float('inf')" if value == math.inf else str(value).removesuffix(".0")
    return type(value).__name__


def then(call: str, method: str) -> str:
    """Add to a call that a method was applied to what it returned."""
    return call and f"{call}\n# and then .{method}"
