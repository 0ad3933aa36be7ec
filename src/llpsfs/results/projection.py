"""A search's efficiencies with the data that is expected at another luminosity."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from llpsfs import _checks as checks
from llpsfs._calls import call_text, then
from llpsfs._caveats import (
    NEAR_ENERGY,
    NOTE,
    OUTSIDE_VALIDITY,
    Caveat,
)
from llpsfs._errors import InputError
from llpsfs.results.efficiencies import Efficiencies
from llpsfs.results.reasons import objection
from llpsfs.results.statistics import (
    EXTRAPOLATED,
    PROJECTED,
    SCALED,
    ZERO,
    Prospect,
    Statistics,
)

# In 1/fb: a thousand times what the HL-LHC is to collect.
_MOST_LUMINOSITY = 3e6
# Our judgement: no upgrade removes a background of more events than this.
_IRREDUCIBLE = 1000


@dataclass(frozen=True)
class Projection:
    """The choices of `Result.project`, checked."""

    luminosity_ifb: float
    background: str
    errors: str

    def __post_init__(self) -> None:
        if checks.positive("luminosity_ifb", self.luminosity_ifb) > _MOST_LUMINOSITY:
            raise InputError(
                f"luminosity_ifb is in 1/fb, such as 3000, not {self.luminosity_ifb:g}"
            )
        checks.settle(
            self,
            background=checks.choice("background", self.background, (SCALED, ZERO)),
            errors=checks.choice("errors", self.errors, ("linear", "sqrt")),
        )

    def call(self, *, beside: bool) -> str:
        """Return the method's call that gives it."""
        return call_text("project", **vars(self), **({"beside": True} if beside else {}))

    def of(self, today: Efficiencies, *, beside: bool) -> Efficiencies:
        """Return a search's projection. Beside its present result, it needs a name of its own."""
        if today.statistics.members:
            raise InputError("project the searches first, and then combine them")
        ratio = self.luminosity_ifb / today.luminosity_ifb
        prospect = Prospect(PROJECTED, self.background, self.errors)
        measured = _with_data(today, today.statistics.projected(ratio, prospect), ratio)
        notes = [x for x in today.notes if x.kind != NEAR_ENERGY]
        # A cross section at the sample's own energy is what a projection wants.
        warnings = [x for x in today.warnings if x.subject != NEAR_ENERGY]
        if not today.statistics.prospect:
            notes += _assumptions(today)
        if self.background == ZERO:
            warnings += _irreducible(today)
        name = today.search.name
        if beside:
            choice = ZERO if self.background == ZERO else self.errors
            name += f"@{self.luminosity_ifb:g}_{choice}".removesuffix("_linear")
        return dataclasses.replace(
            measured,
            search=measured.search._replace(name=name, projects=today.search.family),
            sample=today.sample._replace(call=then(today.sample.call, self.call(beside=beside))),
            notes=tuple(notes),
            warnings=tuple(warnings),
            objection=objection(name, warnings),
        )


def extrapolated(today: Efficiencies, ratio: float, errors: str) -> Efficiencies:
    """Return the efficiencies of `Result.extrapolate`."""
    data = today.statistics.extrapolated(ratio, errors)
    prospect = today.statistics.prospect or Prospect(EXTRAPOLATED, SCALED, errors.lower())
    call = then(today.sample.call, call_text("extrapolate", ratio, errors=errors))
    note = f"This is a projection to {ratio:.4g} times the luminosity, without data."
    return dataclasses.replace(
        _with_data(today, dataclasses.replace(data, prospect=prospect), ratio),
        sample=today.sample._replace(call=call),
        notes=(*today.notes, Caveat(NOTE, note, note)),
    )


def _with_data(today: Efficiencies, data: Statistics, ratio: float) -> Efficiencies:
    dataset = today.search.dataset and dataclasses.replace(
        today.search.dataset, luminosity_ifb=ratio * today.luminosity_ifb
    )
    return dataclasses.replace(
        today, search=today.search._replace(dataset=dataset), statistics=data
    )


def _assumptions(today: Efficiencies) -> list[Caveat]:
    texts = ["The projection keeps today's detector, triggers and cuts, and adds no pile-up."]
    if any(x.kind == NEAR_ENERGY for x in today.notes):
        texts.append(
            f"The projection's signal is at {today.sample.energy / 1000:.3g} TeV, but its "
            "background and efficiency maps are those of the search's own energy."
        )
    return [Caveat(NOTE, text, text) for text in texts]


def _irreducible(today: Efficiencies) -> list[Caveat]:
    data, search = today.statistics, today.search.name
    events = min(sum(data.regions[x].background for x in data.names_in(y)) for y in data.deciding)
    text = f"{search} has over {_IRREDUCIBLE:,} background events, so it cannot do without any."
    return [Caveat(OUTSIDE_VALIDITY, text, text)] if events > _IRREDUCIBLE else []
