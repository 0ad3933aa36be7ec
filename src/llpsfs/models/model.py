"""What Pythia needs to know to generate a model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llpsfs._caveats import Caveat
from llpsfs._tables import read_table

#: In GeV mm (CODATA 2018).
HBAR_C = 1.973269804e-13

#: The note on a model whose table of cross sections has ended.
LEADING_ORDER = "The mass is outside the table of cross sections, so that is at leading order."

Decays = Sequence[tuple[float, Sequence[int]]]


@dataclass(frozen=True)
class EventFile:
    """What showering needs to know of a Les Houches file."""

    path: str
    n_events: int
    xsec_pb: float
    #: The positive codes of its new particles, and of those among them that have a lifetime.
    codes: frozenset[int]
    flying: frozenset[int]
    #: The text of its SLHA card, and MadGraph's run card.
    slha: str
    run_card: Mapping[str, str]
    #: The fewest and most light partons that a hard process makes.
    n_partons: tuple[int, int]


@dataclass(frozen=True)
class Process:
    """One Pythia set-up."""

    commands: tuple[str, ...]
    #: The text of an SLHA spectrum.
    slha: str = ""
    #: None stands for Pythia's own leading-order estimate.
    xsec_pb: float | None = None
    #: Les Houches events to shower, in place of a hard process.
    lhe: EventFile | None = None
    #: Whether the processes are all that a user's spectrum allows, and so have to be surveyed.
    is_spectrum: bool = False
    #: Events whose hard system has less pT than this, in GeV, are thinned out and weighted.
    recoil: float = 0.0
    #: Its relative number of events, if that is not its cross section. Weights make up for it.
    share: float | None = None
    #: The weight of events from each pT of the Higgs boson on, in GeV. Those with 0 are dropped.
    higgs_pt_weights: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Model:
    """One or more processes. Several are mixed by their cross sections, so each needs one."""

    description: str
    processes: tuple[Process, ...]
    #: The positive PDG codes of the long-lived particles, if known.
    llp: tuple[int, ...] = ()
    #: Multiplies the cross section.
    k_factor: float = 1.0
    #: Approximations that every result from this model should state.
    notes: tuple[str, ...] = ()
    #: What was found doubtful in the user's files.
    caveats: tuple[Caveat, ...] = ()
    #: The recoil in GeV that fast generation favours, if the signal is unseen without one.
    fast_recoil: float = 0.0
    #: What it is at any mass and lifetime, and its word for the long-lived particles.
    title: str = ""
    llp_name: str = ""


def lifetime(ctau: float) -> str:
    """Word a model's lifetime for its description."""
    return "stable" if math.isinf(ctau) else f"c tau = {ctau:g} mm"


def r_hadron_commands(code: int, ctau: float) -> tuple[str, ...]:
    """Return the settings with which a squark or gluino forms hadrons, stable ones if it is."""
    stable = ("RHadrons:allowDecay = off", f"{code}:mayDecay = off")
    return ("RHadrons:allow = on", *stable * math.isinf(ctau))


def tabulated_xsec_pb(table: str, mass: float, column: str = "xsec_pb") -> float | None:
    """Interpolate a cross section, linearly in both logarithms. None outside the table."""
    columns = read_table(Path(__file__).parent / "data" / f"{table}.csv")
    masses = columns["mass_gev"]
    if not masses[0] <= mass <= masses[-1]:
        return None
    return float(np.exp(np.interp(np.log(mass), np.log(masses), np.log(columns[column]))))


def slha_spectrum(
    masses: Mapping[int, float],
    mixings: Mapping[str, Sequence[Sequence[float]]],
    decays: Mapping[int, tuple[float, Decays]],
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


def slha_mixings(mixings: Mapping[str, Sequence[Sequence[float]]]) -> str:
    """Write matrices as SLHA blocks."""
    return "".join(
        f"BLOCK {block}\n"
        + "".join(f" {i + 1} {j + 1} {value:.12e}\n" for (i, j), value in np.ndenumerate(matrix))
        for block, matrix in mixings.items()
    )
