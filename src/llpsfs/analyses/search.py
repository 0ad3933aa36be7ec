"""What a search consists of."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs.detector.description import Detector

if TYPE_CHECKING:
    from llpsfs.analyses.flow import Flow
    from llpsfs.reco.reconstruction import Reconstruction


@dataclass(frozen=True, kw_only=True)
class Region:
    """The data of one signal region.

    Parameters
    ----------
    observed : float
        The events that the experiment saw.
    background, background_error : float
        The events that it expected, and their standard deviation.
    luminosity_ifb : float
        The integrated luminosity of this region's data, in 1/fb.
    """

    observed: float
    background: float
    background_error: float = 0.0
    luminosity_ifb: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(
                self, name, checks.positive(name, value, or_zero=name != "luminosity_ifb")
            )


@dataclass(frozen=True, kw_only=True)
class Combination:
    """Regions that share no events, fitted together with one signal strength.

    Parameters
    ----------
    regions : sequence of str
        Their names.
    decides : bool, default False
        Whether this may give the verdict. If any combination does, the one of those with the best
        expected limit gives it; otherwise the best single region does.
    covariance : matrix, optional
        The covariance of the backgrounds in events squared, in place of independent errors.
    background_shape : {"normal", "flat"}
        A flat background is uniform on each region's ``background +- background_error``.
    """

    regions: Sequence[str]
    decides: bool = False
    covariance: Sequence[Sequence[float]] | None = None
    background_shape: str = "normal"

    def __post_init__(self) -> None:
        object.__setattr__(self, "regions", tuple(self.regions))
        if self.covariance is not None:
            matrix = tuple(tuple(map(float, row)) for row in self.covariance)
            object.__setattr__(self, "covariance", matrix)


class Search(abc.ABC):
    """The base class of searches. Set the attributes, and write `select`.

    Attributes
    ----------
    name : str
        A short name, used in results and files. The default is the class's.
    title : str
        One line for people.
    collision_energy : float, optional
        That of the data, in GeV. A sample at another energy then gets a warning.
    detector : Detector
        What reconstructs the events. The default is ideal.
    regions : mapping of str to Region
        The signal regions.
    combinations : mapping of str to Combination
        Groups of regions to fit together. The default is none.
    """

    # Typed loosely, so that a subclass may use a plain attribute or a property for each.
    name: Any = ""
    title: Any = ""
    collision_energy: Any = None
    detector: Any = Detector()
    regions: Any = MappingProxyType({})
    combinations: Any = MappingProxyType({})

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = cls.name or cls.__name__

    @abc.abstractmethod
    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        """Apply the cuts to one batch, which may be empty.

        Return a flow for each region, and any further cutflows under other names. Every batch
        must go through cuts of the same names.
        """

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        """State the approximations behind a result, given each LLP code's mean c tau in mm."""
        return []

    def warnings(self, ctau: Mapping[int, float]) -> list[str]:
        """Say where a sample lies outside what was validated, given the same."""
        return []


def check_search(search: Search) -> None:
    """Refuse an incomplete search before any event is read."""
    if not search.regions or not _maps_names_to(search.regions, Region):
        raise InputError(f"{search.name}: regions must map at least one name to a Region")
    if not _maps_names_to(search.combinations, Combination):
        raise InputError(f"{search.name}: combinations must map names to Combination objects")
    if not (callable(search.notes) and callable(search.warnings)):
        raise InputError(f"{search.name}: notes and warnings must be methods that take ctau")
    if search.collision_energy is not None:
        checks.positive(f"{search.name}: collision_energy (in GeV)", search.collision_energy)
    if not isinstance(search.detector, Detector):
        raise InputError(f"{search.name}: detector must be a Detector")
    for name, combination in search.combinations.items():
        if name in search.regions:
            raise InputError(f"{search.name}: {name!r} names both a region and a combination")
        for region in combination.regions:
            if region not in search.regions:
                hint = suggestion(region, search.regions)
                raise InputError(
                    f"{search.name}: the combination {name!r} has no region {region!r}. {hint}"
                )


def _maps_names_to(mapping: Any, kind: type) -> bool:
    return isinstance(mapping, Mapping) and all(
        isinstance(name, str) and isinstance(item, kind) for name, item in mapping.items()
    )
