"""What a search learns of a whole sample, and what it has to say once it has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.regions import Region

# In mm. With a shorter c tau, few particles cross a tracker.
_SHORTEST_CROSSING = 300.0
# About the mass resolution of a slow track.
_SAME_MASS, _NEAR_MASS = 1.1, 0.045


class LongLivedSpecies(NamedTuple):
    """One kind of long-lived particle in a sample. R-hadrons count as their squark or gluino."""

    #: The positive PDG code.
    code: int
    #: The mean proper decay length in mm, which is infinite if it is stable.
    ctau: float
    #: The mean mass and its standard deviation, in GeV.
    mass: float
    mass_spread: float
    is_r_hadron: bool
    #: Whether some are charged, and whether some have a charge of ±1.
    is_charged: bool
    has_unit_charge: bool


@dataclass(frozen=True)
class SampleSummary:
    """What `Search.review` is given. There is no need to make one.

    Attributes
    ----------
    cutflows : mapping of str to Cutflow
        The search's own, of the signal that it covers if there is any.
    species : sequence
        For each kind of long-lived particle, its ``code``, ``ctau`` (mm), ``mass`` and
        ``mass_spread`` (GeV), ``is_r_hadron``, ``is_charged`` and ``has_unit_charge``.
    signal : mapping of int to float
        The share of the signal that each code has a part in.
    sought : float
        The share of the events that have the particles and decays of the search's `Coverage`.
    """

    cutflows: Mapping[str, Cutflow]
    species: Sequence[LongLivedSpecies]
    signal: Mapping[int, float] = field(default_factory=dict)
    sought: float = 1.0

    def share(self, part: str, whole: str) -> float:
        """Return the final efficiency of one cutflow over that of another, or 0 without any."""
        first, second = (float(self.cutflows[name].efficiency[-1]) for name in (part, whole))
        return first / second if second > 0 else 0.0

    def track_mass(self, *, r_hadrons: bool | None = None) -> float | None:
        """Return the mass in GeV of the particles of unit charge that can cross a tracker.

        Parameters
        ----------
        r_hadrons : bool, optional
            Look only at R-hadrons, or only at other particles.

        Returns
        -------
        float or None
            Failing those, that of the longest-lived one, or None if the sample has none.

        Raises
        ------
        InputError
            If their masses differ by more than 10%, and the search sees some.
        """
        charged = self._of_unit_charge(r_hadrons)
        if not (tracks := [x for x in charged if x in self._crossing()]):
            return max(charged, key=lambda x: x.ctau).mass if charged else None
        low = min(x.mass - x.mass_spread for x in tracks)
        high = max(x.mass + x.mass_spread for x in tracks)
        has_signal = any(cutflow.efficiency[-1] > 0 for cutflow in self.cutflows.values())
        if high > _SAME_MASS * low and has_signal:
            raise InputError(
                f"its regions are for one mass, but charged particles from {low:.0f} to {high:.0f} "
                "GeV fly here. Choose one with its option mass"
            )
        return (low + high) / 2

    def mass_window(self, *, r_hadrons: bool | None = None) -> tuple[float | None, dict[int, str]]:
        """Return the `track_mass` of the species that gives most signal, and of those like it.

        The second value names the species of other masses, for `Review.left_out`.
        """
        charged = self._of_unit_charge(r_hadrons)
        if not charged:
            return None, {}
        main = max(charged, key=lambda x: (self.signal.get(x.code, 0), x.ctau))
        near = [x for x in charged if abs(x.mass - main.mass) <= _NEAR_MASS * main.mass]
        mass = replace(self, species=near).track_mass()
        other = f"a second mass beside the {main.mass:.0f} GeV that its regions are chosen for"
        return mass, {x.code: other for x in charged if x not in near}

    def other_charges(self) -> list[str]:
        """Return a warning for each species that crosses a tracker with a charge other than ±1.

        Raises
        ------
        InputError
            If no species with a charge of ±1 does.
        """
        others = [x.code for x in self._crossing() if not x.has_unit_charge]
        if others and len(others) == len(self._crossing()):
            raise InputError(
                f"its maps are for a charge of 1, which code {others[0]} does not have"
            )
        return [f"Particles with code {x} are left out, as their charge is not 1." for x in others]

    def _of_unit_charge(self, r_hadrons: bool | None) -> list[LongLivedSpecies]:
        return [x for x in self.species if x.has_unit_charge and r_hadrons in (None, x.is_r_hadron)]

    def _crossing(self) -> list[LongLivedSpecies]:
        return [x for x in self.species if x.is_charged and x.ctau > _SHORTEST_CROSSING]


@dataclass(frozen=True, kw_only=True)
class Review:
    """What a search says of one sample.

    Parameters
    ----------
    regions : mapping of str to Region, optional
        Data in place of that of some regions, such as the counts in this sample's mass window.
    deciding : sequence of str, optional
        The only regions or combinations that may give the verdict.
    notes, warnings : sequence of str, optional
        Approximations, and what may spoil the result.
    outside_validity : sequence of str, optional
        Reasons why the result must not decide among several searches.
    left_out : mapping of int to str, optional
        Codes whose signal must not count, each with what the search is not validated for.
    """

    regions: Mapping[str, Region] | None = None
    deciding: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    outside_validity: Sequence[str] = ()
    left_out: Mapping[int, str] | None = None

    def __post_init__(self) -> None:
        for name in ("deciding", "notes", "warnings", "outside_validity"):
            texts = checks.items(name, getattr(self, name), or_one=True)
            checks.settle(self, **{name: tuple(map(str, texts))})
        for _, region in checks.pairs("regions", self.regions or {}):
            checks.instance("each of regions", region, Region)
        given = checks.pairs("left_out", self.left_out or {})
        checks.settle(
            self, left_out={abs(checks.pdg_code("left_out", x)): str(y) for x, y in given}
        )
