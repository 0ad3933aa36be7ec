"""The `set main.fastsim...` options of a card, and its jet definitions."""

from __future__ import annotations

import dataclasses
from typing import Any

from llpsfs import _checks as checks
from llpsfs.detector.card.source import Command
from llpsfs.detector.jet_settings import JET_ALGORITHMS, FlavourMatching, JetDefinition
from llpsfs.detector.rules import CONE_TARGETS

_MM_PER_METRE = 1000.0
_UNBOUNDED_METRES = 1e99
_SWITCHES = {"true": True, "false": False, "on": True, "off": False}
_UNSUPPORTED_ALGORITHMS = ("siscone", "cdfjetclu", "cdfmidpoint", "gridjet", "variabler", "none")
_UNSUPPORTED_PARAMETERS = (
    *("overlap", "npassmax", "input_ptmin", "seed", "iratch", "areafraction", "ymax", "spacing"),
)
JET_PARAMETERS = ("algorithm", "radius", "ptmin", "p", "collision", "exclusive")
_JET_OPTIONS = (*JET_PARAMETERS, *_UNSUPPORTED_PARAMETERS)
_FLAT_RATES = {
    "bjet_id.efficiency": ("b", "b"),
    "bjet_id.misid_cjet": ("c", "b"),
    "bjet_id.misid_ljet": ("jet", "b"),
    "tau_id.efficiency": ("tau", "tau"),
    "tau_id.misid_ljet": ("jet", "tau"),
}
_MATCHING = tuple(f"{q}jet_id.{name}" for q in "bc" for name in ("matching_dr", "exclusive"))
_GEOMETRY = ("magnetic_field", "tracker_radius", "half_length")
_CONES = {f"{target}_isocone_radius": target for target in CONE_TARGETS}
OPTIONS = (
    *("package", "exclusive_id", "jetrecomode", "particle_propagator", "cjet_id.status"),
    *(*_JET_OPTIONS, *_FLAT_RATES, *_MATCHING, *_GEOMETRY, *_CONES),
)


class Options:
    """The settings of a card, as far as it has been read."""

    def __init__(self) -> None:
        self.extra_jets: dict[str, JetDefinition] = {}
        self._settings: dict[str, Any] = {"propagator": False, "cones": {}}
        self._has_package = False
        self._reset_clustering()

    def _reset_clustering(self) -> None:
        self.flat_rates: dict[tuple[str, str], float] = {}
        self._jets = JetDefinition()
        self._matching: dict[str, dict[str, Any]] = {"b": {}, "c": {}}
        self._exclusive_id = True

    def settings(self) -> dict[str, Any]:
        """Return the arguments of Detector that options decide."""
        return self._settings | {
            "jets": self._jets,
            "extra_jets": self.extra_jets,
            "exclusive_id": self._exclusive_id,
            "b_matching": FlavourMatching(**self._matching["b"]),
            "c_matching": FlavourMatching(**self._matching["b"] | self._matching["c"]),
        }

    def set(self, option: str, command: Command) -> None:
        """Read the value of one of OPTIONS."""
        if option == "package":
            self._set_package(command)
        elif option in _JET_OPTIONS:
            self._jets = with_parameter(self._jets, option, command)
        elif option in _FLAT_RATES:
            rate = command.number()
            with command.checking():
                self.flat_rates[_FLAT_RATES[option]] = checks.number(option, rate, 0.0, 1.0)
        elif option in _MATCHING:
            matching = self._matching[option[0]]
            if option.endswith("exclusive"):
                matching["exclusive"] = _switch(command)
            else:
                matching["delta_r"] = _positive(option, command)
        elif option in _GEOMETRY:
            self._set_geometry(option, command)
        elif option in _CONES:
            self._settings["cones"][_CONES[option]] = _cone_radii(command)
        elif option == "exclusive_id":
            self._exclusive_id = _switch(command)
        elif option == "jetrecomode":
            mode = command.choice("mode", ("jets", "constituents"))
            self._settings["smear_constituents"] = mode == "constituents"
        elif option == "particle_propagator":
            self._settings["propagator"] = _switch(command)
            if not self._settings["propagator"] and self._settings.get("magnetic_field"):
                command.warn("with the propagator off, the magnetic field set above does nothing")
        elif not _switch(command):
            command.warn(f"{option} = off is ignored: c jets are always matched")

    def define_jets(self, command: Command) -> None:
        """Read the rest of ``define jet_algorithm NAME algorithm parameter=value ...``."""
        name = command.word("a name for the jets")
        if name in self.extra_jets:
            raise command.error(f"the jets {name!r} are already defined. Choose another name")
        jets = with_parameter(JetDefinition(), "algorithm", command)
        while command.more():
            parameter = command.choice("jet parameter", _JET_OPTIONS)
            command.keyword("=")
            jets = with_parameter(jets, parameter, command)
        self.extra_jets[name] = jets

    def _set_package(self, command: Command) -> None:
        package = command.choice("package", ("fastjet", "delphes", "delphesMA5tune", "none"))
        if package != "fastjet":
            raise command.error(f"the package {package} is not supported; an SFS card uses fastjet")
        if self._has_package:
            before = self.settings(), self.flat_rates
            self._reset_clustering()
            if (self.settings(), self.flat_rates) != before:
                command.warn("setting the package again resets the jet and tagging options above")
        self._has_package = True

    def _set_geometry(self, option: str, command: Command) -> None:
        self._settings["propagator"] = True
        if option == "magnetic_field":
            field = command.number()
            with command.checking():
                self._settings[option] = checks.number(option, field)
        elif (metres := _positive(option, command)) < _UNBOUNDED_METRES:
            self._settings[option] = metres * _MM_PER_METRE
        else:
            self._settings.pop(option, None)


def with_parameter(jets: JetDefinition, parameter: str, command: Command) -> JetDefinition:
    """Read the value of a jet parameter, and return the changed definition."""
    if parameter in _UNSUPPORTED_PARAMETERS:
        raise command.error(f"{parameter} is for cone and grid jets, which are not supported")
    if parameter == "exclusive":
        if _switch(command):
            raise command.error("exclusive jets are not supported. Set exclusive = false")
        return jets
    if parameter == "algorithm":
        return _with_algorithm(jets, command)
    value = command.word("pp or ee") if parameter == "collision" else command.number()
    changes: dict[str, Any] = {"pt_min" if parameter == "ptmin" else parameter: value}
    with command.checking():
        return dataclasses.replace(jets, **changes)


def _with_algorithm(jets: JetDefinition, command: Command) -> JetDefinition:
    if command.peek().lower() in _UNSUPPORTED_ALGORITHMS:
        name, supported = command.word("an algorithm"), ", ".join(JET_ALGORITHMS)
        raise command.error(f"the jet algorithm {name!r} is not supported. Use one of: {supported}")
    algorithm = command.choice("jet algorithm", JET_ALGORITHMS)
    if jets != JetDefinition(jets.algorithm):
        command.warn("setting the algorithm resets the radius and ptmin above. Move this line up")
    return JetDefinition(algorithm)


def _switch(command: Command) -> bool:
    return _SWITCHES[command.choice("value", _SWITCHES)]


def _positive(option: str, command: Command) -> float:
    value = command.number()
    with command.checking():
        return checks.positive(option, value)


def _cone_radii(command: Command) -> list[float]:
    radii = []
    while True:
        if 0 < (radius := command.number()) < float("inf"):
            radii.append(radius)
        else:
            command.warn(f"the cone radius {radius:g} is dropped")
        if not command.more():
            return radii
