"""What the tables, cards and commands of a process declare of each new particle."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from llpsfs.events import pdg
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.events.properties import Properties, shares, signature
from llpsfs.generator.commands import Command
from llpsfs.generator.model import HBAR_C, Declared, EventFile
from llpsfs.generator.slha import Spectrum
from llpsfs.generator.tables import ROUNDING

#: The code that each of Pythia's kinds of R-hadrons is named after.
R_HADRON_CODES = {"idstop": 1000006, "idsbottom": 1000005, "idgluino": pdg.GLUINO}

# The values of a line "new" or "all", which may end early.
_FIELDS = ("name", "antiname", "spintype", "chargetype", "coltype", "m0", "mwidth", "", "", "tau0")
# Pythia's number for a colour representation.
_COLOUR_TYPES = {1: 0, 3: 1, -3: -1, 8: 2, 6: 3, -6: -3}
_OF_TABLES = ("m0", "mwidth", "tau0", "onechannel", "addchannel")
_CLOSING = ("onmode", "onif", "offif", "onpos", "onneg", "bratio", "products")


@dataclass
class _Draft:
    """The declaration of one particle so far."""

    mass: float | None = None
    charge: float | None = None
    colour_type: int | None = None
    has_antiparticle: bool | None = None
    #: From a width, and as stated, which comes first.
    natural_ctau: float | None = None
    stated_ctau: float | None = None
    is_stopped: bool = False
    #: None stands for Pythia's own.
    channels: list[tuple[float, Sequence[int]]] | None = None
    #: What the fractions of a card add up to, if it gives the whole table.
    card_sum: float | None = None
    is_forced: bool = False
    is_new: bool = False
    in_tables: set[str] = field(default_factory=set)

    @property
    def ctau(self) -> float | None:
        if self.is_stopped:
            return math.inf
        if self.stated_ctau or self.natural_ctau is not None:
            return self.stated_ctau or self.natural_ctau
        return (0.0 if self.channels else math.inf) if self.is_new else None

    def read(self, setting: str, value: str, *, is_users: bool = True) -> None:
        """Take in one line. What cannot be read here is for Pythia to refuse."""
        words = value.lower().split()
        if setting in ("new", "all"):
            if setting == "new":
                self.channels, self.card_sum, self.is_new = [], 0.0, True
            self.stated_ctau = self.natural_ctau = None
            words += ["void"] * (len(words) < 2)
            for name, word in zip(_FIELDS, words, strict=False):
                self.read(name, word)
        elif setting == "antiname":
            self.has_antiparticle = words[0] != "void"
        elif setting == "chargetype":
            self.charge = int(words[0]) / 3
        elif setting == "m0":
            self.mass = float(words[0])
        elif setting == "mwidth" and float(words[0]) > 0:
            self.natural_ctau = HBAR_C / float(words[0])
        elif setting == "tau0":
            self.stated_ctau = float(words[0])
        elif setting == "maydecay":
            self.is_stopped = not Command(setting, value).is_on
        elif setting in ("onechannel", "addchannel"):
            if setting == "onechannel":
                self.channels, self.card_sum = [], 0.0
            if self.card_sum is not None:
                self.card_sum += float(words[1])
            if words[0] == "0":
                self.is_forced |= is_users
            elif self.channels is not None:
                self.channels.append((float(words[1]), [int(x) for x in words[3:] if x != "0"]))
        elif setting.rpartition(":")[2].startswith(_CLOSING):
            is_all_off = setting == "onmode" and not Command(setting, value).is_on
            self.channels = [] if is_all_off else None
            # A built-in model's cross section already stands for the decays that it chooses.
            self.is_forced |= is_users


def declared_in(
    spectrum: Spectrum,
    commands: Iterable[str],
    sums: Mapping[int, float],
    events: EventFile | None = None,
) -> tuple[Declared, ...]:
    """Return the declaration of each particle, given the `sums` of partial decay tables."""
    lines = list(map(Command.of, commands))
    switches = {x.name: x.is_on for x in lines}
    if not switches.get("slha:usedecaytable", True):
        spectrum, sums = dataclasses.replace(spectrum, decays={}), {}
    drafts = _of_tables(spectrum)
    for command in lines:
        if code := command.particle:
            setting = command.name.partition(":")[2]
            if setting not in drafts[code].in_tables or switches.get("slha:allowuseroverride"):
                with contextlib.suppress(ValueError, IndexError):
                    drafts[code].read(setting, command.value, is_users=bool(command.place))
    hosts = {
        int(x.word): R_HADRON_CODES[slot]
        for x in lines
        if (slot := x.name.removeprefix("rhadrons:")) in R_HADRON_CODES and x.word.isdigit()
    }
    for code in hosts:
        drafts.setdefault(code, _Draft())
    if events:
        for code in events.codes:
            _follow_events(drafts[code], code, events)
    return tuple(
        Declared(
            Properties(
                code,
                draft.mass,
                draft.charge,
                draft.has_antiparticle,
                draft.ctau,
                _channels(draft),
                0 if hosts.get(code, code) == code else hosts[code],
            ),
            draft.colour_type,
            sums.get(code, 1.0) if draft.card_sum is None else _partial_sum(draft),
            draft.is_forced,
            _has_lighter_partner(code, drafts),
        )
        for code, draft in sorted(drafts.items())
    )


def _of_tables(spectrum: Spectrum) -> defaultdict[int, _Draft]:
    drafts: defaultdict[int, _Draft] = defaultdict(_Draft)

    def is_audited(code: int) -> bool:
        decay = spectrum.decays.get(code)
        if pdg.is_new_physics(code) or code in spectrum.quantum_numbers:
            return True
        # Cards for two Higgs doublets use the Higgs boson's code for any of their scalars.
        return code == pdg.HIGGS and decay is not None and 0 < decay.width < HBAR_C / PROMPT_CTAU

    for code, numbers in spectrum.quantum_numbers.items():
        drafts[code].charge = numbers.get(1, 0) / 3
        drafts[code].colour_type = _COLOUR_TYPES.get(int(numbers.get(3, 1)))
        drafts[code].has_antiparticle = bool(numbers[4]) if 4 in numbers else None
    for code in filter(is_audited, spectrum.masses):
        drafts[code].mass = spectrum.masses[code]
        drafts[code].in_tables.add("m0")
    for code in filter(is_audited, spectrum.decays):
        decay, draft = spectrum.decays[code], drafts[code]
        draft.natural_ctau = HBAR_C / decay.width if decay.width else math.inf
        draft.channels = [(x, products) for x, products in decay.channels if x > 0]
        draft.is_forced = any(fraction < 0 for fraction, _ in decay.channels)
        draft.in_tables.update(_OF_TABLES[1:])
    return drafts


def _follow_events(draft: _Draft, code: int, events: EventFile) -> None:
    """Let Les Houches events speak for what they hold already."""
    draft.mass = events.masses.get(code, draft.mass)
    if code in events.flying and not draft.stated_ctau:
        is_near = 0.5 < events.flying[code] / (draft.natural_ctau or math.inf) < 2
        draft.natural_ctau = draft.natural_ctau if is_near else events.flying[code]
    if code in events.decayed:
        draft.channels, draft.is_forced = None, False
        # MadGraph sets very small widths to zero.
        draft.natural_ctau = None if draft.natural_ctau == math.inf else draft.natural_ctau


def _channels(draft: _Draft) -> tuple[tuple[float, tuple[int, ...]], ...]:
    channels = draft.channels if draft.channels and draft.ctau != math.inf else ()
    return shares((fraction, signature(products)) for fraction, products in channels)


def _partial_sum(draft: _Draft) -> float:
    """Cards often give equal channels a fraction of 1 each, so only a smaller sum counts."""
    is_partial = draft.ctau != math.inf and 0 < (draft.card_sum or 0) < 1 - ROUNDING
    return (draft.card_sum or 1.0) if is_partial else 1.0


def _has_lighter_partner(code: int, drafts: Mapping[int, _Draft]) -> bool:
    """Say whether a particle has something to decay to: for a sparticle, a lighter one."""
    mass, is_sparticle = drafts[code].mass or 0, pdg.is_supersymmetric(code)
    return any(
        other.mass is not None and other.mass < mass
        for key, other in drafts.items()
        if pdg.is_new_physics(key) and pdg.is_supersymmetric(key) == is_sparticle
    )
