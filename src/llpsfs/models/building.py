"""What the built-in models are built from: spectra and common settings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from llpsfs.generator.slha import slha_mixings

#: The A14 tune with NNPDF2.3 LO, as in ATLAS's samples.
A14_TUNE = ("Tune:preferLHAPDF = 0", "Tune:pp = 21")
#: The note on a model whose table of cross sections has ended.
LEADING_ORDER = "The mass is outside the table of cross sections, so that is at leading order."

Channels = Sequence[tuple[float, Sequence[int]]]


def lifetime(ctau: float) -> str:
    """Word a model's lifetime for its description."""
    return "stable" if math.isinf(ctau) else f"c tau = {ctau:g} mm"


def r_hadron_commands(code: int, ctau: float) -> tuple[str, ...]:
    """Return the settings with which a squark or gluino forms hadrons, stable ones if it is."""
    if math.isinf(ctau):
        return ("RHadrons:allow = on", "RHadrons:allowDecay = off", f"{code}:mayDecay = off")
    return ("RHadrons:allow = on",)


def slha_spectrum(
    masses: Mapping[int, float],
    mixings: Mapping[str, Sequence[Sequence[float]]],
    decays: Mapping[int, tuple[float, Channels]],
) -> str:
    """Write an SLHA file. `decays` gives each code's width in GeV and (fraction, daughters)."""
    lines = ["BLOCK MODSEL", " 1 1", "BLOCK MASS"]
    lines += [f" {code} {mass:.12e}" for code, mass in masses.items()]
    lines += slha_mixings(mixings).splitlines()
    for code, (width, channels) in decays.items():
        lines.append(f"DECAY {code} {width:.12e}")
        for fraction, daughters in channels if width else ():
            lines.append(f" {fraction:.12e} {len(daughters)} {' '.join(map(str, daughters))}")
    return "\n".join(lines) + "\n"
