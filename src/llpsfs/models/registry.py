"""The built-in models by name."""

from __future__ import annotations

import functools
import importlib
import inspect
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs.generator.model import Model
from llpsfs.models.decay_tables import Decays

#: Each name's function in this package. It takes mass, ctau and the model's own options.
BUILDERS = {
    "stop": "stop.build",
    "wino": "electroweakinos.wino",
    "higgsino": "electroweakinos.higgsino",
    "zprime": "zprime.build",
    "rpv": "rpv.build",
    "vll": "vll.build",
    "gluino": "gluino.build",
    "udd_gluino": "udd.from_gluinos",
    "udd_higgsino": "udd.higgsinos",
    "slepton": "slepton.build",
    "scalar": "scalar.build",
    "dark_photon": "dark_photon.build",
    "hnl": "hnl.build",
    "gmsb": "gmsb.build",
}


class Coupling(NamedTuple):
    """A model's option from which its lifetime follows, and which it takes in place of ctau."""

    option: str
    #: The function that gives the `Decays`. It takes mass, ctau and some of the model's options.
    function: str
    #: Whether it changes more than the lifetime and the rate, so that each value needs a sample.
    changes_events: bool = False
    #: The options that give the same decays at any ctau.
    implies: tuple[tuple[str, str], ...] = ()


COUPLINGS = {
    "hnl": Coupling("mixing", "hnl.decays"),
    "dark_photon": Coupling("epsilon", "dark_photon.decays"),
    "scalar": Coupling("sin_theta", "scalar.decays", implies=(("decay", "mixing"),)),
    "higgsino": Coupling("splitting", "higgsino_decays.decays", changes_events=True),
}
#: The models that take an infinite ctau.
STABLE = ("stop", "wino", "higgsino", "gluino", "slepton")

#: In mm. Pythia takes a particle with a much smaller width for stable.
MAX_CTAU = 1e6
_BEAM_ENERGY = 6500.0


def builder(name: str) -> Any:
    """Return the function that builds a model."""
    return _function(BUILDERS[name])


def built_in(name: str, mass: float | None, ctau: float | None, options: dict[str, Any]) -> Model:
    """Check the parameters of a built-in model, and build it."""
    if mass is None:
        raise InputError(f"the model {name!r} needs mass, in GeV")
    _check_size("mass", mass, "GeV", _BEAM_ENERGY)
    _check_options(name, builder(name), options)
    check_lifetime(name, [x for x, value in {**options, "ctau": ctau}.items() if value is not None])
    if ctau == math.inf:
        if name not in STABLE:
            raise InputError(f"the model {name!r} needs its decays, so ctau must be finite")
    elif ctau is not None:
        _check_size("ctau", ctau, "mm", MAX_CTAU)
    return builder(name)(mass, ctau, **options)


def decays(model: str, *, mass: float, ctau: float | None = None, **options: Any) -> Decays:
    """Return the lifetime, width and branching fractions that follow from a model's coupling.

    Parameters
    ----------
    model : {"hnl", "dark_photon", "scalar", "higgsino"}
        A built-in model.
    mass : float
        The long-lived particle's mass in GeV. One outside the tables is refused.
    ctau : float, optional
        Its mean proper decay length in mm, in place of the coupling, which then follows.
    **options
        The coupling, which is ``mixing``, ``epsilon``, ``sin_theta`` or ``splitting`` (in GeV).
        For "hnl", also ``flavour`` and ``nature``.

    Examples
    --------
    >>> found = decays("hnl", mass=10, mixing=1e-6)
    >>> round(found.ctau, 2), round(found.fractions["mu e nu"], 3)
    (3.73, 0.087)
    """
    name = checks.choice("model with a coupling", model, COUPLINGS)
    function = _function(COUPLINGS[name].function)
    _check_options(name, function, options)
    check_lifetime(name, [x for x, value in {**options, "ctau": ctau}.items() if value is not None])
    found: Decays = function(checks.positive("mass (in GeV)", mass), ctau, **options)
    return found


def coupled_lifetime(name: str, values: Mapping[str, Any]) -> float | None:
    """Return the c tau in mm that follows from a model's parameters, if its coupling is one."""
    if name not in COUPLINGS or values.get(COUPLINGS[name].option) is None:
        return None
    taken = _parameters(_function(COUPLINGS[name].function))
    return decays(name, **{key: value for key, value in values.items() if key in taken}).ctau


def at_lifetime(name: str, values: Mapping[str, Any], ctau: float) -> dict[str, Any]:
    """Return the parameters of a sample whose decays will be drawn anew: at `ctau`, if it can."""
    coupling = COUPLINGS.get(name)
    if not coupling or values.get(coupling.option) is None:
        return {**values, "ctau": ctau}
    if coupling.changes_events:
        return dict(values)
    others = {key: value for key, value in values.items() if key != coupling.option}
    return others | dict(coupling.implies) | {"ctau": ctau}


def check_lifetime(name: str, given: Collection[str]) -> None:
    """Refuse the names of some parameters, unless just one of them sets the lifetime."""
    option = COUPLINGS[name].option if name in COUPLINGS else None
    if option in given and "ctau" in given:
        raise InputError(f"the lifetime follows from {option}, so give that or ctau, not both")
    if option not in given and "ctau" not in given:
        other = f", or else {option}" if option else ""
        raise InputError(f"the model {name!r} needs ctau, in mm{other}")


def _function(place: str) -> Any:
    module, function = place.split(".")
    return getattr(importlib.import_module(f"llpsfs.models.{module}"), function)


@functools.cache
def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def _check_size(parameter: str, value: float, unit: str, maximum: float) -> None:
    if checks.positive(f"{parameter} (in {unit})", value) > maximum:
        raise InputError(f"{parameter} must be at most {maximum:g} {unit}, not {value}")


def _check_options(name: str, function: Any, options: Collection[str]) -> None:
    parameters = _parameters(function)
    for option in options:
        if option not in parameters:
            hint = suggestion(option, parameters)
            raise InputError(f"the model {name!r} has no option {option!r}. {hint}")
    for option, details in list(parameters.items())[2:]:
        if details.default is details.empty and option not in options:
            raise InputError(f"the model {name!r} needs the option {option!r}")
