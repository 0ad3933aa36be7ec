"""What a detector does to objects: it loses, smears, scales and misidentifies them."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError
from llpsfs.detector.observables import Observables
from llpsfs.detector.responses import ResponseLike, as_response

TARGETS = ("electron", "muon", "photon", "tau", "track", "jet")
MOMENTUM_VARIABLES = ("pt", "eta", "phi", "E", "px", "py", "pz")
CONE_TARGETS = ("electron", "muon", "photon", "track")
IMPACT_PARAMETERS = ("d0", "dz")
#: The true objects that can receive each identity.
TAGGABLE = {
    "b": ("b", "c", "jet"),
    "c": ("b", "c", "jet"),
    "tau": ("tau", "jet"),
    "electron": ("muon", "photon", "jet"),
    "muon": ("electron", "photon"),
    "photon": ("electron", "muon", "jet"),
    "jet": ("electron", "muon", "photon"),
}


class Rule:
    """The base of all rules."""

    response: Any

    def evaluate(self, objects: Observables) -> Floats:
        """Return the response for each object."""
        if not len(objects):
            return np.zeros(0)
        with checks.within(label(self)):
            return self.response(objects)

    def _settle_response(self, high: float = math.inf) -> None:
        with checks.within(label(self)):
            checks.settle(self, response=as_response(self.response, high))


def label(rule: Any) -> str:
    """Name a rule without its response, as in "Smearing(muon, pt)"."""
    subjects = [getattr(rule, field.name) for field in fields(rule) if field.name != "response"]
    return type(rule).__name__ + (f"({', '.join(subjects)})" if subjects else "")


@dataclass(frozen=True)
class Efficiency(Rule):
    """The probability that an object is reconstructed, evaluated before any smearing.

    Parameters
    ----------
    target
        "electron", "muon", "photon", "tau", "track" or "jet".
    response
        A number, a formula, a mapping from domains to formulas, a function of `Observables` or a
        `BinnedMap`. An object in none of the domains is lost.
    """

    target: str
    response: ResponseLike

    def __post_init__(self) -> None:
        checks.settle(self, target=checks.choice("target", self.target, TARGETS))
        self._settle_response(high=1.0)


@dataclass(frozen=True)
class Smearing(Rule):
    """Gaussian noise on one variable.

    Parameters
    ----------
    target
        As for `Efficiency`.
    variable
        "pt", "eta", "phi", "E", "px", "py", "pz" or, except for jets, "d0" or "dz".
    response
        The absolute width, in the variable's unit (GeV, mm): 2% in pT is ``"0.02 * pt"``.
    """

    target: str
    variable: str
    response: ResponseLike

    def __post_init__(self) -> None:
        _settle_variable(self, (*MOMENTUM_VARIABLES, *IMPACT_PARAMETERS))
        if self.target == "jet" and self.variable in IMPACT_PARAMETERS:
            raise InputError(f"jets have no {self.variable} to smear")
        self._settle_response()


@dataclass(frozen=True)
class Scaling(Rule):
    """A factor on one variable, applied after smearing.

    Parameters
    ----------
    target
        As for `Efficiency`.
    variable
        "pt", "eta", "phi", "E", "px", "py" or "pz".
    response
        The factor. It is 0 outside all domains, which for "pt" and "E" removes the object.
    """

    target: str
    variable: str
    response: ResponseLike

    def __post_init__(self) -> None:
        _settle_variable(self, MOMENTUM_VARIABLES)
        self._settle_response()


def _settle_variable(rule: Smearing | Scaling, variables: tuple[str, ...]) -> None:
    checks.settle(
        rule,
        target=checks.choice("target", rule.target, TARGETS),
        variable=checks.choice("variable", rule.variable, variables),
    )


@dataclass(frozen=True)
class JetEnergyScale(Rule):
    """A factor on the energy of clustered jets, also when their constituents are what is smeared.

    Parameters
    ----------
    response
        The factor. A jet in none of the domains is lost.
    """

    response: ResponseLike

    def __post_init__(self) -> None:
        self._settle_response()


@dataclass(frozen=True)
class Tagger(Rule):
    """The probability that one kind of object is identified as another, or as itself.

    Parameters
    ----------
    true, tagged
        "b", "c", "jet" (a light jet), "tau", "electron", "muon" or "photon".
    response
        The probability, evaluated on the smeared object.
    """

    true: str
    tagged: str
    response: ResponseLike

    def __post_init__(self) -> None:
        true = checks.choice("object", self.true, TAGGABLE)
        tagged = checks.choice("object", self.tagged, TAGGABLE)
        if true not in TAGGABLE[tagged]:
            allowed = ", ".join(TAGGABLE[tagged])
            raise InputError(f"{true} cannot be tagged as {tagged}; only these can: {allowed}")
        checks.settle(self, true=true, tagged=tagged)
        self._settle_response(high=1.0)
