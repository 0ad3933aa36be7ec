"""The collisions that a search has analysed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.analyses.regions import Region
from llpsfs.detector.description import Detector
from llpsfs.events.long_lived import UNBOUNDED, Size
from llpsfs.events.pdg import PROTON

PROTONS = (PROTON, PROTON)
# Where the muon systems end, as the recipes of ATLAS-SUSY-2016-32 and CMS-EXO-19-010 take it.
_SIZES = {"ATLAS": (12_000.0, 23_000.0), "CMS": (7000.0, 11_000.0)}


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Whose data a search uses, and how much.

    Parameters
    ----------
    experiment : str
        For "ATLAS" and "CMS", a detector without an outer size gets that of the experiment.
    energy : float
        The collision energy, in GeV.
    luminosity_ifb : float
        The integrated luminosity of all its data periods together, in 1/fb.
    analysis : str, optional
        The experiment's name for the analysis. Searches with the same one are versions of it.
    overlaps : sequence of str, optional
        The names of the searches whose events it may share. By default, these are all searches of
        the same experiment.
    beams : pair of int, optional
        The PDG codes of what collides. The default is two protons.
    proposed : bool, default False
        Whether this data is yet to be taken. The search then gives a reach and never a verdict.
    """

    experiment: str
    energy: float
    luminosity_ifb: float
    analysis: str = ""
    overlaps: Sequence[str] | None = None
    beams: tuple[int, int] = PROTONS
    proposed: bool = False

    def __post_init__(self) -> None:
        for name in ("experiment", "analysis"):
            checks.instance(name, getattr(self, name), str)
        for name in ("energy", "luminosity_ifb"):
            checks.settle(self, **{name: checks.positive(name, getattr(self, name))})
        beams = tuple(checks.pdg_code("beams", x) for x in checks.items("beams", self.beams))
        if len(beams) != 2:
            raise InputError(f"beams must be two PDG codes, not {self.beams!r}")
        checks.settle(self, beams=beams, proposed=checks.switch("proposed", self.proposed))
        if self.overlaps is not None:
            names = checks.items("overlaps", self.overlaps, or_one=True)
            checks.settle(self, overlaps=tuple(checks.instance("overlaps", x, str) for x in names))


def outer_size(detector: Detector, dataset: Dataset | None) -> Size:
    """Return the radius and half-length in mm beyond which a search sees nothing."""
    own = detector.outer_radius, detector.outer_half_length
    return _SIZES.get(dataset.experiment.upper(), own) if dataset and own == UNBOUNDED else own


def luminosity_of(dataset: Dataset | None, regions: Mapping[str, Region]) -> float:
    """Return a search's luminosity in 1/fb. Without a dataset, it is the largest of a region."""
    return dataset.luminosity_ifb if dataset else max(x.luminosity_ifb for x in regions.values())
