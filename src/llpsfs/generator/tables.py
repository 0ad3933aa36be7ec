"""Rewriting the masses and decays of an SLHA file into the form that Pythia reads rightly."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from particle import InvalidParticle, ParticleNotFound

from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.generator.slha import NO_WIDTH, Decay, Spectrum, parse

#: In GeV. Pythia decays a particle of a smaller width at once, though it outlives the Universe.
LEAST_WIDTH = 1e-30
#: Fractions that add up to 1 within this have only been rounded.
ROUNDING = 0.02

_NEUTRAL_BOSONS = (21, 22, 23, 25, 32, 33, 35, 36, 39)
_MAJORANA = (pdg.GLUINO, 1000022, 1000023, 1000025, 1000035, 1000039, 1000045)
_W_AND_Z = (23, 24)
_TABLES = re.compile(
    r"^[ \t]*+(?:block[ \t]++mass\b|decay\b).*+\n(?:(?![ \t]*+(?:[a-z<]|\]\])).*+\n)*+",
    re.IGNORECASE | re.MULTILINE,
)


def tidied(text: str, source: str, widths: Mapping[int, float]) -> tuple[str, dict[int, float]]:
    """Return the text with one mass and one table for each particle, and some `widths` in GeV.

    Each table's fractions are made to add up to 1, since Pythia would scale the width. The second
    value has their former sums, where those were not about 1.
    """
    spectrum = parse(text, source)
    rows = spectrum.blocks.get("MASS", [])
    masses: dict[int, float] = {}
    for code, mass in rows:
        # As in Pythia, a later line replaces one of the same code.
        if code > 0 or -code not in [row[0] for row in rows]:
            masses[abs(int(code))] = mass
        elif not math.isclose(abs(mass), spectrum.masses[int(-code)], rel_tol=1e-6):
            raise InputError(f"{source}: the codes {-code:.0f} and {code:.0f} differ in mass")
    decays, sums = {}, {}
    for code, decay in _by_particle(spectrum, source).items():
        if decay.width == NO_WIDTH:
            if decay.channels:
                raise InputError(f"{source}: the DECAY table of {code} has a negative width")
            continue
        total = sum(abs(fraction) for fraction, _ in decay.channels)
        width = widths.get(code, decay.width)
        if abs(total - 1) > ROUNDING and total and width:
            sums[code] = total
        scale = 1 / total if total and abs(total - 1) > 1e-4 else 1.0
        channels = [(fraction * scale, products) for fraction, products in decay.channels]
        decays[code] = Decay(width if width >= LEAST_WIDTH else 0.0, channels)
    if bosons_decay_anew(spectrum):
        decays = {k: x for k, x in decays.items() if k not in _W_AND_Z or x.channels}
    if decays == spectrum.decays and all(code > 0 for code, _ in rows):
        return text, sums
    lines = ["BLOCK MASS", *(f" {code} {mass:.12e}" for code, mass in masses.items())]
    for code, decay in decays.items():
        lines.append(f"DECAY {code} {decay.width:.12e}")
        lines += [f" {x:.12e} {len(to)} {' '.join(map(str, to))}" for x, to in decay.channels]
    return _TABLES.sub("", f"{text}\n") + "\n".join([*lines, ""]), sums


def bosons_decay_anew(spectrum: Spectrum) -> bool:
    """Say whether the W or Z boson has a table with new particles, which Pythia would ignore."""
    tables = (spectrum.decays[code].channels for code in _W_AND_Z if code in spectrum.decays)
    return any(pdg.is_new_physics(x) for table in tables for _, codes in table for x in codes)


def _by_particle(spectrum: Spectrum, source: str) -> dict[int, Decay]:
    """Keep one table for a particle and its antiparticle."""
    found = {}
    for code, decay in spectrum.decays.items():
        if code > 0:
            found[code] = decay
        elif -code not in spectrum.decays:
            channels = [(x, tuple(_conjugate(y, spectrum) for y in to)) for x, to in decay.channels]
            found[-code] = Decay(decay.width, channels)
        elif not math.isclose(decay.width, spectrum.decays[-code].width, rel_tol=0.01):
            raise InputError(f"{source}: the codes {-code} and {code} differ in width")
    return found


def _conjugate(code: int, spectrum: Spectrum) -> int:
    if (numbers := spectrum.quantum_numbers.get(abs(code))) is not None:
        return -code if numbers.get(4) else code
    if code in (*_NEUTRAL_BOSONS, *_MAJORANA):
        return code
    try:
        return int(pdg.listed(code).invert().pdgid)
    except (InvalidParticle, ParticleNotFound):
        return -code
