"""From the commands of a card to the settings of a Detector."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike
from llpsfs.detector.card.labels import Labels
from llpsfs.detector.card.options import JET_PARAMETERS, OPTIONS, Options, with_parameter
from llpsfs.detector.card.rule_lines import RULE_COMMANDS, WORKING_POINTS, RuleLines
from llpsfs.detector.card.source import Card, Command

_OTHER_COMMANDS = (
    *("plot", "select", "reject", "import", "submit", "resubmit", "define_region", "remove"),
    *("swap", "open", "install", "reset", "restart", "history", "help", "shell", "exit", "quit"),
    *("display", "display_datasets", "display_multiparticles", "display_particles"),
    "display_regions",
)
_OTHER_MAIN_SETTINGS = (
    *("lumi", "random_seed", "recast", "isolation", "normalize", "stacking_method", "outputfile"),
    *("currentdir", "graphic_render", "fom", "merging", "SBratio", "SBerror"),
)


def read_card(path: PathLike, working_point: str | None) -> dict[str, Any]:
    """Return the settings of a Detector, and warn of the card's traps."""
    if working_point is not None:
        working_point = checks.choice("working point", working_point, WORKING_POINTS)
    card, reader = Card(path), _Reader()
    for command in card.commands():
        reader.read(command)
    if not reader.has_settings:
        raise InputError(
            f"{path}: describes no detector. An SFS card starts with "
            "'set main.fastsim.package = fastjet'"
        )
    settings = reader.settings(Path(path).stem, working_point)
    for message in card.warnings():
        warn(Caveat("card", str(path), message))
    return settings


class _Reader:
    def __init__(self) -> None:
        self._labels = Labels()
        self._options = Options()
        self._rule_lines = RuleLines(self._labels)
        self.has_settings = False

    def read(self, command: Command) -> None:
        verb = command.choice("command", ("set", "define", *_OTHER_COMMANDS))
        if verb == "define":
            self._define(command)
        elif verb != "set":
            command.warn(f"skipped: {verb!r} does not describe the detector")
            return
        elif not self._set(command):
            return
        command.finish()
        self.has_settings = True

    def settings(self, name: str, working_point: str | None) -> dict[str, Any]:
        return dict(
            name=name,
            invisible=self._labels.codes["invisible"],
            hadronic=self._labels.codes["hadronic"],
            rules=tuple(self._rule_lines.rules(self._options.flat_rates, working_point)),
            **self._options.settings(),
        )

    def _define(self, command: Command) -> None:
        word = command.word("a rule or a label").lower()
        if word in RULE_COMMANDS:
            self._rule_lines.read(word, command)
        elif word == "jet_algorithm":
            self._options.define_jets(command)
        elif command.peek() == "=" or word in self._labels.codes:
            command.keyword("=")
            self._labels.define(word, command)
        else:
            hint = suggestion(word, (*RULE_COMMANDS, "jet_algorithm"))
            raise command.error(f"unknown kind of definition {word!r}. {hint}")

    def _set(self, command: Command) -> bool:
        """Apply a setting, or return False if it has nothing to do with the detector."""
        setting = command.word("the name of a setting")
        if command.peek() == "[":
            command.warn(f"skipped: 'set {setting}[...]' does not describe the detector")
            return False
        owner, _, option = setting.partition(".")
        group, _, name = option.lower().partition(".")
        if owner.lower() == "main" and group == "fastsim":
            with command.checking():
                name = checks.choice("option", name, OPTIONS)
            command.keyword("=")
            self._options.set(name, command)
        elif jets := self._options.extra_jets.get(owner):
            with command.checking():
                parameter = checks.choice("jet parameter", option, JET_PARAMETERS)
            command.keyword("=")
            self._options.extra_jets[owner] = with_parameter(jets, parameter, command)
        elif _belongs_to_analysis(owner.lower(), group):
            command.warn(f"skipped: 'set {setting}' does not describe the detector")
            return False
        else:
            known = [f"main.fastsim.{name}" for name in OPTIONS]
            known += [f"main.{name}" for name in _OTHER_MAIN_SETTINGS]
            known += [f"{jets}.{group}" for jets in self._options.extra_jets]
            raise command.error(f"unknown setting {setting!r}. {suggestion(setting, known)}")
        return True


def _belongs_to_analysis(owner: str, group: str) -> bool:
    """Tell the settings of datasets and plots from misspelt settings of the detector."""
    if owner == "main":
        return group in map(str.lower, _OTHER_MAIN_SETTINGS)
    return owner != "fastsim" and group not in ("", "fastsim", *JET_PARAMETERS)
