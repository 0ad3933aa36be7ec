"""The built-in models by name."""

from __future__ import annotations

import importlib
import inspect
import math
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs.generator.model import Model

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
}
#: The models that take an infinite ctau.
STABLE = ("stop", "wino", "higgsino", "gluino", "slepton")

#: In mm. Pythia takes a particle with a much smaller width for stable.
MAX_CTAU = 1e6
_BEAM_ENERGY = 6500.0


def builder(name: str) -> Any:
    """Return the function that builds a model."""
    module, function = BUILDERS[name].split(".")
    return getattr(importlib.import_module(f"llpsfs.models.{module}"), function)


def built_in(name: str, mass: float | None, ctau: float | None, options: dict[str, Any]) -> Model:
    """Check the parameters of a built-in model, and build it."""
    for parameter, value, unit, maximum in (
        ("mass", mass, "GeV", _BEAM_ENERGY),
        ("ctau", ctau, "mm", MAX_CTAU),
    ):
        if value is None:
            raise InputError(f"the model {name!r} needs {parameter}, in {unit}")
        if (parameter, value) == ("ctau", math.inf):
            if name not in STABLE:
                raise InputError(f"the model {name!r} needs its decays, so ctau must be finite")
            continue
        if checks.positive(f"{parameter} (in {unit})", value) > maximum:
            raise InputError(f"{parameter} must be at most {maximum:g} {unit}, not {value}")
    parameters = inspect.signature(builder(name)).parameters
    for option in options:
        if option not in parameters:
            hint = suggestion(option, parameters)
            raise InputError(f"the model {name!r} has no option {option!r}. {hint}")
    for option, details in list(parameters.items())[2:]:
        if details.default is details.empty and option not in options:
            raise InputError(f"the model {name!r} needs the option {option!r}")
    return builder(name)(mass, ctau, **options)
