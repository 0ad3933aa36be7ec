"""Strict JSON of bounded depth."""

from __future__ import annotations

import json
from typing import Any

from llpsfs._errors import InputError

MAX_DEPTH = 32
# Parsed, these take about a gigabyte each.
MAX_CONTAINERS, MAX_VALUES = 4_000_000, 25_000_000


def parse_json(text: str, source: str) -> Any:
    """Parse strict JSON, in which no key is repeated."""
    too_deep = InputError(f"{source}: nested more than {MAX_DEPTH} levels deep")
    if text.count("{") + text.count("[") > MAX_CONTAINERS or text.count(",") > MAX_VALUES:
        raise InputError(
            f"{source}: has over {MAX_CONTAINERS:,} objects and lists, or {MAX_VALUES:,} values"
        )
    try:
        value = json.loads(text, parse_constant=_refuse_constant, object_pairs_hook=_unique)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}, {place}: cut off or damaged JSON: {error.msg}") from error
    except ValueError as error:
        raise InputError(f"{source}: damaged JSON: {error}") from error
    level = _nested([value])
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in _nested(parent)]
    if level:
        raise too_deep
    return value


def _nested(value: Any) -> list[Any]:
    children = value.values() if isinstance(value, dict) else value
    return [child for child in children if type(child) is dict or type(child) is list]


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number in JSON")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key[:80]!r} is repeated")
        members[key] = value
    return members
