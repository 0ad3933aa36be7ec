"""The particle labels of a card, and the lists `invisible` and `hadronic`."""

from __future__ import annotations

import re

from llpsfs import _checks as checks
from llpsfs._errors import suggestion
from llpsfs.detector.card.source import Command
from llpsfs.events import pdg
from llpsfs.events.pdg import DEFAULT_INVISIBLE

_LEPTONS = {"e": 11, "mu": 13, "ta": 15}
_QUARKS_AND_NEUTRINOS = {"d": 1, "u": 2, "s": 3, "t": 6, "ve": 12, "vm": 14, "vt": 16}
_BUILT_IN = {
    **{name: {code, -code} for name, code in {**_LEPTONS, "c": 4, "b": 5}.items()},
    **{f"{name}-": {code} for name, code in _LEPTONS.items()},
    **{f"{name}+": {-code} for name, code in _LEPTONS.items()},
    **{name: {code} for name, code in _QUARKS_AND_NEUTRINOS.items()},
    **{f"{name}~": {-code} for name, code in {**_QUARKS_AND_NEUTRINOS, "c": 4, "b": 5}.items()},
    **{name: {pdg.GLUON} for name in ("j", "nb", "g")},
    "a": {pdg.PHOTON},
    "l-": {11, 13, 15},
    "l+": {-11, -13, -15},
    "l": {11, 13, 15, -11, -13, -15},
    "n1": {1000022},
    "invisible": DEFAULT_INVISIBLE,
    # These stand for no particular code. The Standard Model's hadrons need no listing.
    **{name: set() for name in ("hadronic", "met", "mht", "mu_isol", "mu+_isol", "mu-_isol")},
}
_OBJECTS = {
    **dict.fromkeys((1, 2, 3, pdg.GLUON), "jet"),
    pdg.CHARM: "c",
    pdg.BOTTOM: "b",
    pdg.ELECTRON: "electron",
    pdg.MUON: "muon",
    pdg.TAU: "tau",
    pdg.PHOTON: "photon",
}
_OBJECT_LABELS = {
    "electron": "e",
    "muon": "mu",
    "tau": "ta",
    "photon": "a",
    "jet": "j",
    "track": "track",
}


class Labels:
    """The signed PDG codes that each label stands for, as far as the card has been read."""

    def __init__(self) -> None:
        self.codes = {name: frozenset(codes) for name, codes in _BUILT_IN.items()}

    def define(self, name: str, command: Command) -> None:
        """Read the right-hand side of ``define name = ...``."""
        codes = set(self._read_codes(command))
        while command.more():
            codes |= self._read_codes(command)
        if name == "invisible" and (dropped := self.codes[name] - codes):
            command.warn(
                f"this replaces the invisible list, so {sorted(dropped)} become visible. "
                "To extend it, write 'define invisible = invisible ...'"
            )
        if name == "hadronic":
            command.warn(
                "leptons and photons from these particles will count as coming from a hadron, so "
                "with exclusive_id = true they end up in jets. MadAnalysis 5 ignores this list"
            )
        self.codes[name] = frozenset(codes)

    def read_object(self, command: Command) -> str:
        """Read the label or code of one kind of object, and return llpsfs's name for it."""
        if command.peek().lower() == "track":
            return command.word("an object").lower()
        word = command.peek()
        kinds = {_OBJECTS.get(abs(code)) for code in self._read_codes(command)}
        if len(kinds) != 1 or (kind := kinds.pop()) is None:
            raise command.error(
                f"{word!r} is not one kind of reconstructed object. Write a rule for each of "
                f"those meant: {', '.join(_OBJECT_LABELS.values())} or, in a tagger, b and c"
            )
        return kind

    def _read_codes(self, command: Command) -> frozenset[int]:
        word = command.word("a particle label or PDG code")
        if re.fullmatch(r"[+-]?[0-9]+", word):
            with command.checking():
                return frozenset({checks.pdg_code("particle", int(word))})
        if word.lower() in self.codes:
            return self.codes[word.lower()]
        meant = _OBJECT_LABELS.get(word.lower().removesuffix("s"))
        hint = f"Did you mean {meant!r}?" if meant else suggestion(word, self.codes)
        raise command.error(f"unknown particle label {word!r}. {hint} A PDG code also works")
