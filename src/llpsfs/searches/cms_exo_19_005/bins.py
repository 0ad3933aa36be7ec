"""The ABCD bins of CMS-EXO-19-005, for each choice of cuts that CMS makes."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

from llpsfs.analyses import Combination, Region, read_table
from llpsfs.stats import Likelihood


class Split(NamedTuple):
    """One category, cut into four bins by the photon's delay in ns and the missing pT in GeV."""

    category: str
    luminosity_ifb: float
    delay_ns: float
    met_gev: float
    #: The observed events: early and low, early and high, late and high, late and low.
    a: float
    b: float
    c: float
    d: float
    closure: float

    def name(self, letter: str) -> str:
        """Return the name of one bin's region."""
        return f"{self.category}_{self.delay_ns:g}ns_{self.met_gev:g}GeV_{letter}"

    def regions(self) -> dict[str, Region]:
        """Return the bins but a, where no signal could matter. b and d are their own background."""
        expected = self.b * self.d / self.a
        error = expected * math.sqrt(1 / self.b + 1 / self.d + self.closure**2)
        counts = {
            "b": (self.b, self.b, math.sqrt(self.b)),
            "c": (self.c, expected, error),
            "d": (self.d, self.d, math.sqrt(self.d)),
        }
        return {
            self.name(letter): Region(
                observed=n, background=mean, background_error=x, luminosity_ifb=self.luminosity_ifb
            )
            for letter, (n, mean, x) in counts.items()
        }

    def likelihood(self) -> Likelihood:
        """Return the fit of all four bins."""
        names = [*map(self.name, "cbd"), None]
        return Likelihood.abcd([self.c, self.b, self.d, self.a], names=names, closure=self.closure)


_TABLE = read_table(Path(__file__).with_name("counts.csv"))
SPLITS = [Split(*row) for row in zip(*(x.tolist() for x in _TABLE.values()), strict=True)]
REGIONS = {name: region for split in SPLITS for name, region in split.regions().items()}

# CMS's cuts in its three categories, by the lifetime and the mass that they are meant for.
_CHOICES = {
    "short_light": ((0, 250), (0.5, 300), (0.5, 150)),
    "short_heavy": ((0, 250), (0.5, 300), (0.5, 200)),
    "long_light": ((1.5, 100), (1.5, 200), (1.5, 150)),
    "long_heavy": ((1.5, 150), (1.5, 300), (1.5, 200)),
}
CATEGORIES = ("2016", "2017_1g", "2017_2g")


def _combinations() -> dict[str, Combination]:
    by_cuts = {(x.category, (x.delay_ns, x.met_gev)): x for x in SPLITS}
    found = {}
    for name, cuts in _CHOICES.items():
        first, second, third = own = [by_cuts[key] for key in zip(CATEGORIES, cuts, strict=True)]
        whole = first.likelihood() + second.likelihood() + third.likelihood()
        found[f"abcd_{name}"] = Combination(likelihood=whole)
        # With two events or none, pyhf's formulae give too strong a limit, and toys are needed.
        # The signal in b and d moves these backgrounds by about 1% of that in c.
        if name.startswith("long"):
            found[f"late_{name}"] = Combination(regions=[x.name("c") for x in own], decides=True)
    return found


COMBINATIONS = _combinations()
