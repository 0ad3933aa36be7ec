"""The `define` lines of a card that give a response, and their merging into rules."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from llpsfs import _checks as checks
from llpsfs.detector.card.labels import Labels
from llpsfs.detector.card.source import Command, also_on
from llpsfs.detector.formula.coverage import coverage
from llpsfs.detector.formula.parser import Formula, parse
from llpsfs.detector.formula.tokens import FormulaError
from llpsfs.detector.responses import EVERYWHERE, Piece, Piecewise
from llpsfs.detector.rules import (
    IMPACT_PARAMETERS,
    MOMENTUM_VARIABLES,
    Efficiency,
    JetEnergyScale,
    Rule,
    Scaling,
    Smearing,
    Tagger,
)

RULE_COMMANDS = ("reco_efficiency", "smearer", "energy_scaling", "scaling", "jes", "tagger")
WORKING_POINTS = ("loose", "medium", "tight")

_FORMULA_END = re.compile(r"[\[{]|\Z")


class _Subject(NamedTuple):
    """What a line is about: a class of rule, and its arguments before the response."""

    kind: Callable[..., Rule]
    arguments: tuple[str, ...]

    def rule(self, response: Any) -> Rule:
        return self.kind(*self.arguments, response)


class _Line(NamedTuple):
    command: Command
    piece: Piece
    working_point: str | None


class RuleLines:
    """The lines for each subject, in the order in which the subjects first occur."""

    def __init__(self, labels: Labels) -> None:
        self._labels = labels
        self._lines: dict[_Subject, list[_Line]] = {}

    def read(self, keyword: str, command: Command) -> None:
        """Read the rest of ``define keyword ...``."""
        subject = self._read_subject(keyword, command)
        if subject.kind is Smearing and subject.arguments in (("jet", "d0"), ("jet", "dz")):
            command.warn("skipped: jets have no impact parameters to smear")
            command.position = len(command.text)
            return
        if subject not in self._lines:
            with command.checking():
                subject.rule(1)
        end = next(_FORMULA_END.finditer(command.text, command.position)).start()
        formula = _read_formula(command, end)
        _check_constant(command, formula, 1.0 if subject.kind in (Efficiency, Tagger) else math.inf)
        piece = Piece(_read_domain(command), formula)
        working_point = _read_working_point(command) if subject.kind is Tagger else None
        self._lines.setdefault(subject, []).append(_Line(command, piece, working_point))

    def rules(
        self, flat_rates: Mapping[tuple[str, str], float], working_point: str | None
    ) -> Iterator[Rule]:
        """Yield a Tagger for each flat rate that does something, then a rule for each subject."""
        for (true, tagged), rate in flat_rates.items():
            if rate != float(true == tagged):
                yield Tagger(true, tagged, rate)
        responses = {
            subject: _merged(subject, lines) for subject, lines in self._chosen(working_point)
        }
        # In a card, the rule for light jets also serves heavy flavours that have no rule.
        for true, tagged in (("c", "b"), ("b", "c")):
            if light := responses.get(_Subject(Tagger, ("jet", tagged))):
                responses.setdefault(_Subject(Tagger, (true, tagged)), light)
        yield from (subject.rule(response) for subject, response in responses.items())

    def _read_subject(self, keyword: str, command: Command) -> _Subject:
        if keyword == "jes":
            return _Subject(JetEnergyScale, ())
        if keyword == "scaling":
            variable = command.choice("variable", MOMENTUM_VARIABLES)
            command.keyword("for")
            return _Subject(Scaling, (self._read_target(command), variable))
        if keyword == "tagger":
            true = self._labels.read_object(command)
            command.keyword("as")
            return _Subject(Tagger, (true, self._labels.read_object(command)))
        target = self._read_target(command)
        if keyword == "reco_efficiency":
            return _Subject(Efficiency, (target,))
        if keyword == "energy_scaling":
            return _Subject(Scaling, (target, "E"))
        command.keyword("with")
        variable = command.choice("variable", (*MOMENTUM_VARIABLES, *IMPACT_PARAMETERS))
        return _Subject(Smearing, (target, variable))

    def _read_target(self, command: Command) -> str:
        if (target := self._labels.read_object(command)) in ("b", "c"):
            raise command.error(f"{target} jets can be named only in a tagger. Did you mean 'j'?")
        return target

    def _chosen(self, wanted: str | None) -> Iterator[tuple[_Subject, list[_Line]]]:
        """Leave one working point for each tag."""
        offered: dict[tuple[str, ...], set[str]] = {}
        for subject, lines in self._lines.items():
            points = {line.working_point for line in lines if line.working_point}
            offered.setdefault(subject.arguments[1:], set()).update(points)
        for subject, lines in self._lines.items():
            points = offered[subject.arguments[1:]] if subject.kind is Tagger else set()
            if not points:
                yield subject, lines
                continue
            if wanted and wanted not in points:
                message = f"this tag has no working point {wanted!r}, only {sorted(points)}"
                raise lines[0].command.error(message, 0)
            chosen = wanted or min(points, key=WORKING_POINTS.index)
            own = [line for line in lines if line.working_point == chosen]
            unmarked = [line for line in lines if line.working_point is None]
            # Unmarked lines are loose ones, and stand in for a working point that has none.
            kept = own + unmarked if chosen == "loose" or not own else own
            for line in lines:
                if not wanted and line not in kept:
                    message = f"skipped: the {chosen} working point is used; pass working_point="
                    line.command.warn(f"{message} to choose another", 0)
            if kept:
                yield subject, kept


def _read_formula(command: Command, end: int) -> Formula:
    start, command.position = command.position, end
    try:
        formula = parse(command.text[start:end])
    except FormulaError as error:
        raise command.error(str(error), start + error.offset) from None
    for trap in formula.traps:
        command.warn(trap.message, start + trap.offset)
    return formula


def _read_domain(command: Command) -> Formula:
    if command.peek() != "[":
        return EVERYWHERE
    command.keyword("[")
    if (end := command.text.find("]", command.position)) < 0:
        raise command.error("this '[' is never closed. Add a ']'")
    domain = _read_formula(command, end)
    command.keyword("]")
    return domain


def _read_working_point(command: Command) -> str | None:
    if command.peek() != "{":
        return None
    command.keyword("{")
    working_point = command.choice("working point", WORKING_POINTS)
    command.keyword("}")
    return working_point


def _check_constant(command: Command, formula: Formula, high: float) -> None:
    if isinstance(formula.tree, float):
        with command.checking():
            checks.number(f"the value of {formula!r}", formula.tree)
        if not 0 <= formula.tree <= high:
            limit = "negative" if formula.tree < 0 else "above 1; a probability is not in percent"
            command.warn(f"the value is {limit}")


def _merged(subject: _Subject, lines: list[_Line]) -> Piecewise:
    overlaps, gap = coverage([line.piece.domain.tree for line in lines])
    if overlaps:
        earlier, later, example = overlaps[0]
        others = also_on([lines[overlap.later].command.line for overlap in overlaps[1:]])
        lines[later].command.warn(
            f"the domain overlaps that of line {lines[earlier].command.line} ({example}), "
            f"and there the formulas add up{others}",
            max(lines[later].command.text.find("["), 0),
        )
    if gap and subject.kind in (Scaling, JetEnergyScale):
        message = f"objects outside all domains of this scaling ({gap}) are scaled by 0"
        lines[0].command.warn(f"{message}. Add a line with the factor 1 for them", 0)
    pieces = tuple(line.piece for line in lines)
    return Piecewise(pieces, tuple(line.command.place for line in lines))
