"""SLHA files as people write them: spectra, decay tables, quantum numbers and cross sections."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from llpsfs._errors import InputError
from llpsfs._files import read_text

STATEMENT = re.compile(
    r"^[ \t]*+(?:block[ \t]++[a-z]|decay[ \t]++-?\d)", re.IGNORECASE | re.MULTILINE
)

#: A spectrum with all decay tables has a few thousand short lines. Comments may be longer.
MAX_LINES, MAX_LINE_LENGTH = 50_000, 2000

_ODD_SPACE = re.compile(r"[^\S\n ]")
_FORTRAN_EXPONENT = re.compile(
    r"(?<![\w.])([-+]?(?:\d++\.?\d*+|\.\d++))(?:[dD]([-+]?\d++)|([-+]\d{3}))(?![\w.])"
)
# The places of the QCD order, the two scale factors and the value in a row of an XSECTION block.
_ORDER, _SCALES, _VALUE = 1, slice(3, 5), 6

#: The width that PySLHA writes for a particle without a decay table.
NO_WIDTH = -1.0


@dataclass
class Decay:
    """A width in GeV, and the branching fraction of each list of products."""

    width: float
    channels: list[tuple[float, tuple[int, ...]]] = field(default_factory=list)


@dataclass
class Spectrum:
    """The parts of an SLHA file that llpsfs looks at."""

    #: By name in upper case: each line's first index, and in MASS and MODSEL also its value.
    blocks: dict[str, list[list[float]]] = field(default_factory=dict)
    decays: dict[int, Decay] = field(default_factory=dict)
    #: By code: three times the charge under 1, and the colour representation under 3.
    quantum_numbers: dict[int, dict[float, float]] = field(default_factory=dict)
    #: By the collision energy in GeV and the sorted final state: the rows.
    sections: dict[tuple[float, tuple[int, ...]], list[list[float]]] = field(default_factory=dict)

    @property
    def masses(self) -> dict[int, float]:
        """In GeV, without the sign that some neutralinos have."""
        return {int(row[0]): abs(row[1]) for row in self.blocks.get("MASS", ())}

    def has(self, block: str, entry: int) -> bool:
        """Say whether a block has a line with this first index."""
        return any(row[0] == entry for row in self.blocks.get(block, ()))

    def cross_sections_pb(self, energy: float) -> dict[tuple[int, ...], float]:
        """Return each final state's value at the highest order and the central scale."""

        def merit(row: list[float]) -> tuple[float, float]:
            return row[_ORDER], -sum(abs(math.log(factor)) for factor in row[_SCALES] if factor > 0)

        return {
            final: max(rows, key=merit)[_VALUE]
            for (own, final), rows in self.sections.items()
            if rows and math.isclose(own, energy, rel_tol=1e-3)
        }


def read(path: Path) -> str:
    """Return a file's text, with ordinary spaces and exponents."""
    text = read_text(path)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: more than {MAX_LINES:,} lines, which no spectrum has")
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line.partition("#")[0].strip()) > MAX_LINE_LENGTH:
            raise InputError(f"{path}, line {number}: longer than {MAX_LINE_LENGTH:,} characters")
    return plain(text)


def for_pythia(text: str) -> str:
    """Return the text without what Pythia misreads: odd spaces, Fortran's exponents, XSECTION."""
    text = plain(text)
    return re.sub(r"(?im)^ *+xsection\b.*\n(?: *+(?:[-\d#].*)?\n)*+", "", text + "\n")


def with_lines(text: str, block: str, lines: str) -> str:
    """Add lines to a block, or add the block. Pythia ignores a second one of a name."""
    head = re.search(rf"(?im)^[ \t]*+block[ \t]++{block}\b.*\n", text)
    return (
        text[: head.end()] + lines + text[head.end() :] if head else f"{text}BLOCK {block}\n{lines}"
    )


def without_decays(text: str, codes: Collection[int]) -> str:
    """Remove the DECAY lines of particles that have no channels, for Pythia to compute them."""
    return re.sub(
        r"(?im)^[ \t]*+decay[ \t]++(\d+)\b.*$", lambda x: "" if int(x[1]) in codes else x[0], text
    )


def slha_mixings(mixings: Mapping[str, Sequence[Sequence[float]]]) -> str:
    """Write matrices as SLHA blocks."""
    return "".join(
        f"BLOCK {block}\n"
        + "".join(f" {i + 1} {j + 1} {value:.12e}\n" for (i, j), value in np.ndenumerate(matrix))
        for block, matrix in mixings.items()
    )


def parse(text: str, source: str) -> Spectrum:
    """Read the statements, refusing a mass or decay that Pythia would misread in silence."""
    spectrum = Spectrum()
    kind = name = ""
    rows: Any = []
    for number, line in enumerate(plain(text).split("\n"), start=1):
        words = line.partition("#")[0].split()
        try:
            if not words or words[0].startswith(("<", "]]")):
                continue
            if words[0].upper() in ("BLOCK", "DECAY", "XSECTION"):
                kind, name = words[0].upper(), words[1].upper()
                rows = _open(spectrum, kind, name, words)
            elif kind == "DECAY":
                fraction, count, *products = _numbers(words[: 2 + int(words[1])])
                if len(products) != count:
                    raise ValueError
                rows.append((fraction, tuple(map(int, products))))
            elif kind == "XSECTION":
                rows.append(_numbers(words[: _VALUE + 1], _VALUE + 1))
            elif name == "QNUMBERS":
                rows.update([_numbers(words[:2], 2)])
            elif name in ("MASS", "MODSEL"):
                rows.append(_numbers(words[:2], 2))
            elif words[0].isdigit():
                rows.append([float(words[0])])
        except (ValueError, IndexError) as error:
            cause = str(error) if isinstance(error, InputError) else "cannot be read"
            if "auto" in map(str.lower, words):
                cause = "MadGraph has yet to compute this width"
            elif any(word.lower().startswith("scan") for word in words):
                cause = "this is a scan. Run it in MadGraph, and give the folder to llpsfs scan"
            raise InputError(f"{source}, line {number}: {line.strip()[:80]!r}: {cause}") from None
    return spectrum


def _open(spectrum: Spectrum, kind: str, name: str, words: list[str]) -> Any:
    """Start a statement, and return what its lines go into."""
    if kind == "DECAY":
        code, width = _numbers(words[1:3], 2)
        if width < 0 and width != NO_WIDTH:
            raise InputError("a negative width means that the decay program has failed")
        spectrum.decays[int(code)] = Decay(width)
        return spectrum.decays[int(code)].channels
    if kind == "XSECTION":
        final = tuple(sorted(map(int, words[5 : 5 + int(words[4])])))
        return spectrum.sections.setdefault((float(name), final), [])
    if name == "QNUMBERS":
        return spectrum.quantum_numbers.setdefault(abs(int(words[2])), {})
    return spectrum.blocks.setdefault(name, [])


def _numbers(words: list[str], count: int | None = None) -> list[float]:
    values = list(map(float, words))
    if count not in (None, len(values)) or not all(map(math.isfinite, values)):
        raise ValueError
    return values


def plain(text: str) -> str:
    """Return a text with ordinary spaces and exponents."""
    return _FORTRAN_EXPONENT.sub(lambda x: f"{x[1]}E{x[2] or x[3]}", _ODD_SPACE.sub(" ", text))
