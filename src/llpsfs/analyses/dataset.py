"""The collisions that a search has analysed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from llpsfs import _checks as checks
from llpsfs.analyses.regions import Region


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Whose data a search uses, and how much.

    Parameters
    ----------
    experiment : str
        Such as "ATLAS".
    energy : float
        The collision energy, in GeV.
    luminosity_ifb : float
        The integrated luminosity of all its data periods together, in 1/fb.
    analysis : str, optional
        The experiment's name for the analysis. Searches with the same one are versions of it.
    overlaps : sequence of str, optional
        The names of the searches whose events it may share. By default, these are all searches of
        the same experiment.
    """

    experiment: str
    energy: float
    luminosity_ifb: float
    analysis: str = ""
    overlaps: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in ("experiment", "analysis"):
            checks.instance(name, getattr(self, name), str)
        for name in ("energy", "luminosity_ifb"):
            checks.settle(self, **{name: checks.positive(name, getattr(self, name))})
        if self.overlaps is not None:
            names = checks.items("overlaps", self.overlaps, or_one=True)
            checks.settle(self, overlaps=tuple(checks.instance("overlaps", x, str) for x in names))


def luminosity_of(dataset: Dataset | None, regions: Mapping[str, Region]) -> float:
    """Return a search's luminosity in 1/fb. Without a dataset, it is the largest of a region."""
    return dataset.luminosity_ifb if dataset else max(x.luminosity_ifb for x in regions.values())
