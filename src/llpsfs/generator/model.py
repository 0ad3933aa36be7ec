"""What Pythia needs to know to generate a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from llpsfs._caveats import Caveat
from llpsfs.events.facts import NO_FACTS, Facts, XsecOrigin
from llpsfs.events.properties import Properties

#: In GeV mm (CODATA 2018).
HBAR_C = 1.973269804e-13
OF_PYTHIA = XsecOrigin("leading order", "Pythia 8")


@dataclass(frozen=True)
class EventFile:
    """What showering needs to know of a Les Houches file."""

    path: str
    n_events: int
    xsec_pb: float
    #: The positive codes of its new particles, and of all particles that it decays.
    codes: frozenset[int]
    decayed: frozenset[int]
    #: The mean c tau in mm of those that have a lifetime, and the mass in GeV of the narrow ones.
    flying: Mapping[int, float]
    masses: Mapping[int, float]
    #: The text of its SLHA card, and MadGraph's run card.
    slha: str
    run_card: Mapping[str, str]
    #: The fewest and most light partons that a hard process makes.
    n_partons: tuple[int, int]
    facts: Facts


class Declared(NamedTuple):
    """What the input says of one particle."""

    properties: Properties
    #: Pythia's colType, if a QNUMBERS block gives it.
    colour_type: int | None = None
    #: What the branching fractions that were given add up to.
    table_sum: float = 1.0
    #: Whether some of its decays are switched off.
    is_forced: bool = False
    has_lighter_partner: bool = False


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
    #: The weight of events from each pT in GeV of the particle `weighted_code` on. 0 drops them.
    pt_weights: tuple[tuple[float, float], ...] = ()
    weighted_code: int = 0
    declared: tuple[Declared, ...] = ()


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
    facts: Facts = NO_FACTS
    #: The recoil in GeV that fast generation favours, if the signal is unseen without one.
    fast_recoil: float = 0.0
    #: What it is at any mass and lifetime, and its word for the long-lived particles.
    title: str = ""
    llp_name: str = ""
    xsec_origin: XsecOrigin = OF_PYTHIA
