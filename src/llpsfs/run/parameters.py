"""The parameters of a scan: fixed values, axes, and functions of the others."""

from __future__ import annotations

import graphlib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._calls import Code
from llpsfs._errors import InputError, UnphysicalError, suggestion
from llpsfs.results.axes import DISCRETE, LINEAR, LOG, Axis, unit_of
from llpsfs.results.points import Index

#: The parameters that every model has, and that need no new sample.
OF_POINTS = ("ctau", "xsec_pb", "xsec_factor")
MAX_POINTS = 100_000

# Values that span this ratio and are nearer to equal ratios than to equal steps are logarithmic.
_WIDE = 10


@dataclass(frozen=True)
class Function:
    """A user's function, which gets the parameters that it names."""

    #: What it gives, for messages.
    role: str
    function: Callable[..., Any]
    names: tuple[str, ...]

    @classmethod
    def of(
        cls, role: str, function: Callable[..., Any], known: Collection[str], rest: Iterable[str]
    ) -> Function:
        """Check that all its arguments are known parameters. A ``**`` argument takes `rest`."""
        try:
            arguments = inspect.signature(function).parameters.values()
        except ValueError:
            raise InputError(f"{role} must be a function that names its parameters") from None
        names: list[str] = []
        for argument in arguments:
            if argument.kind == argument.VAR_KEYWORD:
                names += rest
            elif argument.kind in (argument.VAR_POSITIONAL, argument.POSITIONAL_ONLY):
                raise InputError(f"{role} must take its parameters by name, as in lambda mass: ...")
            elif argument.name in known:
                names.append(argument.name)
            elif argument.default is argument.empty:
                hint = suggestion(argument.name, known) if known else "The scan has none."
                raise InputError(
                    f"{role} is a function of {argument.name!r}, which is no parameter. {hint}"
                )
        return cls(role, function, tuple(dict.fromkeys(names)))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        arguments = {name: values[name] for name in self.names}
        try:
            return self.function(**arguments)
        except Exception as error:
            error.add_note(f"This is from the function for {self.role}, at {arguments}.")
            raise

    @property
    def code(self) -> Code:
        """What stands for it in a call."""
        name = getattr(self.function, "__name__", "")
        body = getattr(self.function, "formula", "...")
        return Code(name if name.isidentifier() else f"lambda {', '.join(self.names)}: {body}")


@dataclass(frozen=True)
class Parameters:
    """What a scan was given by name."""

    axes: tuple[Axis, ...]
    fixed: Mapping[str, Any]
    #: Each comes after those that it depends on.
    functions: Mapping[str, Function]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Parameters:
        """Sort parameters into their kinds, and check them."""
        axes, fixed, functions = [], {}, {}
        plain = [name for name, value in given.items() if not callable(value)]
        for name, value in given.items():
            value = value.tolist() if hasattr(value, "tolist") else value
            if callable(value):
                others = [other for other in given if other != name]
                functions[name] = Function.of(name, value, others, plain)
            elif isinstance(value, Mapping):
                raise InputError(f"{name} must be a value, a list or a function, not a mapping")
            elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
                axes.append(axis_of(name, value))
            else:
                fixed[name] = _checked(name, value)
        if math.prod(len(axis.values) for axis in axes) > MAX_POINTS:
            raise InputError(f"a scan has at most {MAX_POINTS:,} points; split this one")
        try:
            graph = {name: function.names for name, function in functions.items()}
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            raise InputError(
                f"{' and '.join(error.args[1][1:])} are functions of each other"
            ) from None
        return cls(tuple(axes), fixed, {x: functions[x] for x in order if x in functions})

    def at(self, index: Index) -> dict[str, Any]:
        """Return the value of every parameter at a point, or raise UnphysicalError."""
        values = {axis.name: axis.values[i] for axis, i in zip(self.axes, index, strict=True)}
        values |= self.fixed
        for name, function in self.functions.items():
            values[name] = _derived(name, function(values))
        return values


def axis_of(name: str, given: Iterable[Any]) -> Axis:
    """Return the axis of some values, with the scale that they suggest."""
    values = [_checked(name, value) for _, value in zip(range(MAX_POINTS + 1), given, strict=False)]
    if not values:
        raise InputError(f"{name} must hold at least one value")
    if not all(isinstance(value, str | int | float) for value in values):
        raise InputError(f"the values of {name} must be numbers or texts, in one flat list")
    if len(set(values)) < len(values):
        raise InputError(f"{name} has a value twice")
    if isinstance(given, Set):
        values.sort(key=lambda value: (isinstance(value, str), value))
    return Axis(name, tuple(values), _scale(name, values))


def _checked(name: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if name in OF_POINTS:
        checks.positive(name, value, allow_infinite=name == "ctau")
    elif checks.is_number(value):
        checks.number(name, value)
    return value


def _scale(name: str, given: list[Any]) -> str:
    """Guess from its values whether an axis is meant to be linear or logarithmic."""
    if not all(map(checks.is_number, given)):
        return DISCRETE
    if name == "ctau":
        return LOG
    values = np.sort(given)
    if len(values) < 2 or values[0] <= 0:
        return LINEAR
    is_wide = values[-1] > 0.999 * _WIDE * values[0]
    if len(values) == 2:
        return LOG if is_wide and unit_of(name) != "GeV" else LINEAR
    linear, log = (x.max() / x.min() for x in (np.diff(values), np.diff(np.log(values))))
    return LOG if log < linear and (is_wide or log < 1.01) else LINEAR


def _derived(name: str, value: Any) -> Any:
    """Return what a function gave, unless that cannot be physical."""
    value = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(value, str | bool) and name not in OF_POINTS:
        return value
    if not (value is None or isinstance(value, complex) or checks.is_number(value)):
        raise InputError(f"the function for {name} must return a number, not {value!r}")
    is_signed = name not in OF_POINTS and unit_of(name) != "GeV"
    is_real = checks.is_number(value) and (
        math.isfinite(value) or (name, value) == ("ctau", math.inf)
    )
    if not (is_real and (is_signed or value > 0)):
        raise UnphysicalError(f"{name} comes out as {value}")
    return value
