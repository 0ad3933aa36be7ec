"""Where generated events differ from the declaration, with the cause and the cure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from llpsfs._caveats import DOUBTFUL_CROSS_SECTION, NOT_AS_DECLARED, NOTE, OTHER_LIFETIME, Caveat
from llpsfs._display import rounded
from llpsfs.events.audit import charge_text, ctau_text, generated, products_text
from llpsfs.events.census import PROMPT_CTAU, Census
from llpsfs.events.names import describe
from llpsfs.events.pdg import is_supersymmetric
from llpsfs.events.properties import AS_GOOD_AS_STABLE, Properties
from llpsfs.generator.model import Declared

# A difference counts if chance gives it this rarely, and it is larger than this share.
_CHANCE, _NOTABLE = 1e-7, 0.1
#: A smaller share of events or decays is not worth a warning. Pythia always fails on a few.
NEGLIGIBLE = 0.01
# In GeV: an R-hadron is heavier than its squark or gluino by up to this.
_CLOUD = 2.5
# In mm: all lifetimes below this look prompt to every search.
_UNRESOLVED = 100 * PROMPT_CTAU

TOO_HEAVY = "with 0.33 GeV for each quark. For a small splitting, list decays to hadrons."


@dataclass(frozen=True)
class Comparison:
    """One particle, as declared, as Pythia holds it, and in the events of one block."""

    declared: Declared
    held: Mapping[str, Any]
    census: Census
    source: str

    def caveats(self) -> Iterator[Caveat]:
        """Yield the differences. One that could turn a verdict has a kind that prevents it."""
        wanted = self.declared.properties
        if not (found := generated(wanted, self.census)):
            return
        yield from self._of_mass_and_charge(wanted, found)
        if self._flights.is_left_undecayed and self._flights.n_final:
            yield from self._of_stable(wanted)
        elif found.ctau is not None:
            yield from self._of_lifetime(wanted, found.ctau)
            yield from self._of_channels(wanted, found)

    def _of_mass_and_charge(self, wanted: Properties, found: Properties) -> Iterator[Caveat]:
        own = self.census.species[wanted.code]
        mass, spread = own.mass
        # The mean of a broad resonance is not its pole.
        is_narrow = spread < NEGLIGIBLE * mass and self.held["mwidth"] < NEGLIGIBLE * mass / 10
        mass = mass if is_narrow and own.n_all > 1 else self.held["m0"]
        slack = _CLOUD * bool(own.n_r_hadrons) + 0.001
        if wanted.mass and abs(mass - wanted.mass) > 2 * NEGLIGIBLE * wanted.mass + slack:
            values = (f"{rounded(x, 4)} GeV" for x in (wanted.mass, mass))
            yield self._differs(
                NOT_AS_DECLARED, "a mass of {}, but generated with {}.".format(*values)
            )
        if wanted.charge is not None and found.charge not in (None, wanted.charge):
            values = (charge_text(x or 0) for x in (wanted.charge, found.charge))
            yield self._differs(
                NOT_AS_DECLARED, "a charge of {}, but generated with {}.".format(*values)
            )

    def _of_stable(self, wanted: Properties) -> Iterator[Caveat]:
        """Judge a particle that the events leave undecayed."""
        code, has_partner = wanted.code, self.declared.has_lighter_partner
        cure = (
            f"List its decays in a DECAY table, or declare it stable with the command "
            f'"{code}:mayDecay = off".'
        )
        if wanted.ctau is None:
            if has_partner and is_supersymmetric(code):
                text = (
                    f"{self._name} has no DECAY table, and Pythia computes no decay of it, so it "
                    f"is generated as stable, though a lighter sparticle exists. {cure}"
                )
                yield Caveat(NOT_AS_DECLARED, "no decay tables", text)
            return
        is_prompt = wanted.ctau < PROMPT_CTAU
        # MadGraph's default cards give dark matter a width that means nothing.
        is_dark = is_prompt and not (wanted.channels or has_partner or self._is_visible)
        if wanted.ctau >= AS_GOOD_AS_STABLE or is_dark:
            return
        cause = f"it has no decays that Pythia can make. {cure}"
        if any(is_heavy for *_, is_heavy in self.held["closed"]):
            cause = f"the products of its decays are too heavy, {TOO_HEAVY}"
        elif wanted.channels:
            cause = "Pythia leaves it undecayed. Check that HadronLevel:Decay is on."
        lifetime = "a prompt decay" if is_prompt else f"c tau = {ctau_text(wanted.ctau)}"
        yield self._differs(OTHER_LIFETIME, f"{lifetime}, but generated as stable, as {cause}")

    def _of_lifetime(self, wanted: Properties, ctau: float) -> Iterator[Caveat]:
        from scipy.special import gammainc

        if wanted.ctau is None:
            if ctau > _UNRESOLVED and not self.declared.is_forced:
                text = f"{self._name} has no declared lifetime, so its own is Pythia's choice."
                yield Caveat(NOTE, f"{wanted.code} lifetime", text)
            return
        if max(wanted.ctau, ctau) < _UNRESOLVED or min(wanted.ctau, ctau) >= AS_GOOD_AS_STABLE:
            return
        count, ratio = self._flights.n_decays, ctau / max(wanted.ctau, 1e-300)
        below = gammainc(count, count * ratio)
        if min(below, 1 - below) < _CHANCE and abs(ratio - 1) > _NOTABLE:
            text = (
                f"c tau = {ctau_text(wanted.ctau)}, but generated with {ctau_text(ctau)}. Have its "
                "decays drawn anew, with ctau= and llp=, or --ctau and --llp."
            )
            yield self._differs(OTHER_LIFETIME, text)

    def _of_channels(self, wanted: Properties, found: Properties) -> Iterator[Caveat]:
        from scipy.special import bdtr

        if not wanted.channels:
            return
        too_heavy = [(x, products) for x, products, is_heavy in self.held["closed"] if is_heavy]
        if (lost := sum(fraction for fraction, _ in too_heavy)) > NEGLIGIBLE:
            text = (
                f"{self._name} loses {lost:.0%} of its decays, such as that to "
                f"{' '.join(map(str, max(too_heavy)[1]))}, as Pythia closes channels whose "
                f"products are too heavy, {TOO_HEAVY}"
            )
            kind = NOT_AS_DECLARED if lost > _NOTABLE else "closed channels"
            yield Caveat(kind, f"{wanted.code} channels", text)
            return
        count = sum(n for (code, _), n in self.census.decays.items() if code == wanted.code)
        seen = {products: share for share, products in found.channels}
        for share, products in wanted.channels:
            own = seen.get(products, 0.0)
            if own < share - _NOTABLE and bdtr(round(own * count), count, share) < _CHANCE:
                text = (
                    f"{share:.0%} of its decays to {products_text(products)}, but generated with "
                    f"{own:.0%}. Check that the products are light enough and conserve charge. "
                    "In a card, give the channel meMode 100, or the particle another code."
                )
                yield self._differs(NOT_AS_DECLARED, text)
                return

    @property
    def _flights(self) -> Any:
        wanted = self.declared.properties
        return self.census.species.get(wanted.host) or self.census.species[wanted.code]

    @property
    def _is_visible(self) -> bool:
        return bool(self._flights.n_charged or self._flights.n_r_hadrons)

    @property
    def _name(self) -> str:
        return f"{self.source}: the particle {describe(self.declared.properties.code)}"

    def _differs(self, kind: str, values: str) -> Caveat:
        wanted = self.declared.properties
        subject = (
            str(wanted.host or wanted.code)
            if kind == OTHER_LIFETIME
            else f"{wanted.code} {values[:8]}"
        )
        return Caveat(kind, subject, f"{self._name} is declared with {values}")


def rate_caveats(
    source: str, declared: Declared, held: Mapping[str, Any], per_event: float, *, is_scaled: bool
) -> Iterator[Caveat]:
    """Say what the cross section stands for, if the events have only some of a particle's decays.

    `per_event` is the mean number of its decays that Pythia made. `is_scaled` says whether the
    cross section holds the fraction of those that are switched on.
    """
    name = f"the particle {describe(declared.properties.code)}"
    off = sum(fraction for fraction, _, is_too_heavy in held["closed"] if not is_too_heavy)
    share = 1 - off if declared.is_forced else 1.0
    if per_event and share < 1 - NEGLIGIBLE and is_scaled:
        text = (
            f"The cross section includes the fraction of the chosen decays of {name}, {share:.2g}."
        )
        yield Caveat(NOTE, text, text)
    total = declared.table_sum
    faults = {
        f"the branching fractions of {name} add up to {total:.3g}": total,
        f"the chosen decays of {name} have a fraction of {share:.3g}": 1 if is_scaled else share,
    }
    for fault, fraction in faults.items():
        if abs((factor := math.pow(max(fraction, 0), per_event)) - 1) > NEGLIGIBLE:
            text = (
                f"{source}: {fault}. The events keep its lifetime and have only those decays, so "
                "the cross section assumes a fraction of 1. Give the one that they stand for with "
                "xsec_pb= or --xsec-pb."
            )
            kind = DOUBTFUL_CROSS_SECTION if abs(factor - 1) > _NOTABLE else "partial decays"
            yield Caveat(kind, f"{declared.properties.code} {fraction:.3g}", text)
