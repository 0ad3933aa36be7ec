"""Applying efficiencies, smearing and scaling to a collection."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import cast

import numpy as np

from llpsfs._arrays import Array, Bools, Floats
from llpsfs.detector.description import Detector
from llpsfs.detector.observables import Observables
from llpsfs.detector.rules import (
    IMPACT_PARAMETERS,
    Efficiency,
    JetEnergyScale,
    Rule,
    Scaling,
    Smearing,
    label,
)
from llpsfs.events import kinematics, random
from llpsfs.events.kinematics import MIN_PT, MOMENTUM
from llpsfs.reco.table import Table


class Measurement:
    """Applies a detector's rules, with the random numbers of some events."""

    def __init__(self, detector: Detector, seed: int, keys: Array) -> None:
        self._rules, self._seed, self._keys = detector.rules, seed, keys
        # Naming a rule by its kind and rank keeps its numbers when unrelated rules are added.
        seen: Counter[str] = Counter()
        self._purposes = []
        for rule in self._rules:
            seen[label(rule)] += 1
            self._purposes.append(f"{label(rule)} {seen[label(rule)]}")

    def rules(self, *kinds: type, **subjects: str) -> list[tuple[Rule, str]]:
        """Return the matching rules, kind by kind, each with the purpose of its random numbers."""
        return [
            (rule, purpose)
            for kind in kinds
            for rule, purpose in zip(self._rules, self._purposes, strict=True)
            if isinstance(rule, kind)
            and all(getattr(rule, name, value) == value for name, value in subjects.items())
        ]

    def draw(self, distribution: Callable[..., Floats], table: Table, purpose: str) -> Floats:
        """Return one random number for each object."""
        return distribution(self._seed, self._keys[table["event"]], table["serial"], purpose)

    def passes(self, table: Table, rule: Rule, purpose: str) -> Bools:
        """Accept each object with the probability that a rule gives."""
        return self.draw(random.uniform, table, purpose) < rule.evaluate(observables_of(table))

    def measure(self, table: Table, target: str) -> Table:
        """Lose, smear and scale the objects, in that order."""
        return self.apply(table, self.rules(Efficiency, Smearing, Scaling, target=target))

    def apply(self, table: Table, rules: Iterable[tuple[Rule, str]]) -> Table:
        """Apply rules one after the other. An object left without pT is lost."""
        for rule, purpose in rules:
            if isinstance(rule, Efficiency):
                table = table[self.passes(table, rule, purpose)]
                continue
            objects = observables_of(table)
            variable = "E" if isinstance(rule, JetEnergyScale) else rule.variable  # type: ignore[attr-defined]
            if isinstance(rule, Smearing):
                new = objects[variable] + rule.evaluate(objects) * self.draw(
                    random.normal, table, purpose
                )
            else:
                new = objects[variable] * rule.evaluate(objects)
            table = table.assign(**_changed_columns(objects, variable, new))
            table = table[table.pt > MIN_PT]
        return table


def _changed_columns(objects: Observables, variable: str, new: Floats) -> dict[str, Floats]:
    """Give pT or E a new value at fixed velocity, and a direction or component at fixed mass."""
    if variable in IMPACT_PARAMETERS:
        return {variable: new}
    if variable in ("pt", "E"):
        factor = kinematics.ratio(np.maximum(new, 0), objects[variable])
        return {name: factor * objects[name] for name in MOMENTUM}
    if variable == "phi":
        return {"px": objects.pt * np.cos(new), "py": objects.pt * np.sin(new)}
    momentum = {name: objects[name] for name in MOMENTUM[:3]}
    momentum |= {"pz": objects.pt * np.sinh(new)} if variable == "eta" else {variable: new}
    return momentum | {"E": np.hypot(kinematics.momentum(*momentum.values()), objects.mass)}


def observables_of(table: Table) -> Observables:
    """Show a table to a rule. It has all of a mapping that `Observables` uses."""
    return Observables(cast("Mapping[str, Array]", table))
