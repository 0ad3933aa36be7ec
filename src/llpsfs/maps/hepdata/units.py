"""The numbers in cells and the units in headers, converted to mm, GeV and fractions."""

from __future__ import annotations

import math
import re

from llpsfs._errors import InputError, suggestion
from llpsfs._units import Unit, units_of

_UNITS = units_of("length", "energy", "fraction", None)
_HEADER = re.compile(
    r"\[(?P<square>[^\[\]]*)\]\$?$|(?:\s|(?=\(\\?%))\((?P<round>[^()]*)\)$|\sIN\s(?P<old>\S+)$"
)
_TYPESETTING = re.compile(r"\\(?:mathrm|textrm|text|rm|[,;! ])|[${}\\~\s]")
_MICRO = re.compile(r"^(?:mu|µ|μ)(?=m$)")
_OVER_C = re.compile(r"(?<=ev)/c(?:\^2|\*\*2|2|²)?$")


def bare_name(header: str) -> str:
    """Return a header without its unit."""
    return _split(header)[0]


def unit_of(header: str, declared: str | None) -> Unit:
    """Return the unit that the user declared, or else the one in a header."""
    written = _split(header)[1]
    found = _UNITS.get(_plain(written))
    if declared is None:
        if found is None and _plain(written) not in ("", "-"):
            raise InputError(
                f"unknown unit {written!r} in {header!r}. Set 'unit' to what it means, "
                'or to "1" to take the numbers as they are'
            )
        return found or _UNITS["1"]
    if (unit := _UNITS.get(_plain(declared))) is None:
        raise InputError(f"unknown unit {declared!r}. {suggestion(declared, _UNITS)}")
    # Headers can be wrong, but hardly about what they measure.
    if found and found.dimension and unit.dimension and found.dimension != unit.dimension:
        raise InputError(f"the unit {declared!r} contradicts the header {header!r}")
    return unit


def to_number(text: str) -> float | None:
    """Return the number in a cell, or None."""
    plain = text.strip().lower().replace("−", "-").replace(".inf", "inf")
    try:
        value = float(plain)
    except ValueError:
        return None
    return None if math.isnan(value) else value


def _split(header: str) -> tuple[str, str]:
    header = header.strip()
    if match := _HEADER.search(header):
        unit = match[str(match.lastgroup)]
        # Round brackets also hold arguments, as in "pT (ll)".
        if match.lastgroup == "square" or _plain(unit) in _UNITS:
            return header[: match.start()].strip(), unit
    return header, ""


def _plain(unit: str) -> str:
    return _OVER_C.sub("", _MICRO.sub("u", _TYPESETTING.sub("", unit).lower()))
