"""What a search consists of."""

from __future__ import annotations

import abc
import contextlib
import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Self

from llpsfs import _checks as checks
from llpsfs._display import length
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, read_text
from llpsfs.analyses.coverage import Coverage, lifetime_gap
from llpsfs.analyses.dataset import Dataset
from llpsfs.analyses.flow import Flow, with_thresholds
from llpsfs.analyses.regions import Combination, Region
from llpsfs.analyses.review import Review, SampleSummary
from llpsfs.analyses.thresholds import Threshold
from llpsfs.analyses.validity import Validity, validity_of, with_validity
from llpsfs.detector.description import Detector
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.stats.inference import CALCULATORS

_CHANGED = "_changed_cuts"


class Search(abc.ABC):
    """The base class of searches. Set the attributes, and write `select`.

    Attributes
    ----------
    name : str
        A short name, used in results and files. The default is the class's.
    title : str
        One line for people.
    signature : str
        What it looks for, in two or three words, for tables and legends.
    map_origin : {"official", "fitted", "approximate"}, optional
        Whether its efficiencies are the experiment's, fitted to its results, or from elsewhere.
    dataset : Dataset, optional
        The experiment, energy and luminosity, and the searches whose events it may share.
    collision_energy : float, optional
        In GeV; by default the dataset's. A sample at another energy does not decide.
    detector : Detector
        What reconstructs the events. The default is ideal.
    uses_detector : bool, default True
        False if it reads only ``reco.truth``, which spares it the warnings about a detector.
    regions : mapping of str to Region
        The signal regions.
    combinations : mapping of str to Combination
        Groups of regions to fit together. The default is none.
    thresholds : mapping of str to Threshold
        The cuts that `with_cuts` can move, and that have N-1 distributions. The default is none.
    calculator : str, default "auto"
        The way to CLs that matches the experiment's. A user's own choice comes first.
    coverage : Coverage, optional
        The long-lived particles that it is made for. The default is any.
    validity : Validity
        The lifetimes alone. By default they are those of `coverage`.
    references : path, optional
        A BibTeX file of the papers to cite.
    benchmarks : path, optional
        A TOML file of published numbers, for ``llpsfs validate``.
    fast_bias : float, optional
        The relative change of its efficiencies with ``generate(..., fast=True)``, as
        ``llpsfs validate --fast`` measures it. Without it, fast events get a warning.
    """

    name: str = ""
    title: str = ""
    signature: str = ""
    map_origin: str = ""
    dataset: Dataset | None = None
    collision_energy: float | None = None
    detector: Detector = Detector()
    uses_detector: bool = True
    regions: Mapping[str, Region] = MappingProxyType({})
    combinations: Mapping[str, Combination] = MappingProxyType({})
    # A default here would become that of an older dataclass's field of this name.
    thresholds: Mapping[str, Threshold]
    calculator: str = "auto"
    coverage: Coverage | None = None
    validity: Validity = Validity()
    references: PathLike | None = None
    benchmarks: PathLike | None = None
    fast_bias: float | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = cls.name or cls.__name__
        if isinstance(dataset := vars(cls).get("dataset"), Dataset):
            cls.collision_energy = vars(cls).get("collision_energy", dataset.energy)
        if isinstance(coverage := vars(cls).get("coverage"), Coverage):
            cls.validity = vars(cls).get("validity", validity_of(coverage))
        if "select" in vars(cls) and _maps_names_to(getattr(cls, "thresholds", None), Threshold):
            cls.select = _knowing_thresholds(cls.select)  # type: ignore[method-assign]

    @abc.abstractmethod
    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        """Apply the cuts to one batch, which may be empty.

        Return a flow for each region, and any further cutflows under other names. Every batch
        must go through cuts of the same names.
        """

    def with_cuts(self, cuts: Mapping[str, float]) -> Self:
        """Return the search with other values of some `thresholds`, as in ``{"MET": 150}``.

        The experiment's counts do not hold for it, so it gives efficiencies and never a limit.
        """
        known, changed = thresholds_of(self, as_published=True), dict(changed_cuts(self))
        for name, value in checks.pairs("cuts", cuts):
            if name not in known:
                hint = suggestion(str(name), known) if known else "It declares no thresholds."
                raise InputError(f"{self.name} has no cut {name!r} to change. {hint}")
            changed[name] = checks.number(f"the cut {name!r} of {self.name}", value)
        other = copy.copy(self)
        # A search may be a frozen dataclass.
        vars(other)[_CHANGED] = {name: x for name, x in changed.items() if x != known[name].value}
        return other

    def review(self, sample: SampleSummary) -> Review:
        """Judge a whole sample, to choose its regions or to say where it is not to be trusted.

        An `InputError` refuses it. In a run of several searches, that is a warning.
        """
        return Review()

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        """State the approximations behind a result, given each LLP code's mean c tau in mm."""
        return []

    def warnings(self, ctau: Mapping[int, float]) -> list[str]:
        """Say what may spoil a result, given the same. Coverage is judged whatever this says."""
        gap = lifetime_gap(coverage_of(self), max(ctau.values())) if ctau else None
        if gap is None or gap.is_mild:
            return []
        text = f"{self.name} is not validated for c tau {gap.side} {length(gap.end)}. {gap.source}"
        return [text.strip()]


def _knowing_thresholds(select: Callable[..., Any]) -> Callable[..., Any]:
    """Let a `select` find its thresholds also where another search hands it a flow."""

    @functools.wraps(select)
    def wrapped(self: Search, reco: Reconstruction, flow: Flow) -> Any:
        return select(self, reco, with_thresholds(flow, self.name, lambda: thresholds_of(self)))

    return wrapped


def declared(search: Search, attribute: str) -> str:
    """Return a text attribute. An older search may use its name for something else."""
    return value if isinstance(value := getattr(search, attribute), str) else ""


def changed_cuts(search: Search) -> Mapping[str, float]:
    """Return the thresholds that `Search.with_cuts` has moved."""
    return getattr(search, _CHANGED, {})


def thresholds_of(search: Search, *, as_published: bool = False) -> Mapping[str, Threshold]:
    """Return a search's thresholds. An older search may use that name for something else."""
    if not _maps_names_to(known := getattr(search, "thresholds", {}), Threshold):
        return {}
    changed = {} if as_published else changed_cuts(search)
    return {**known, **{k: dataclasses.replace(known[k], value=x) for k, x in changed.items()}}


def dataset_of(search: Search) -> Dataset | None:
    """Return a search's dataset. An older search may use that name for something else."""
    return search.dataset if isinstance(search.dataset, Dataset) else None


def is_proposed(search: Search | type[Search]) -> bool:
    """Say whether a search's data is yet to be taken."""
    return isinstance(search.dataset, Dataset) and search.dataset.proposed


def coverage_of(search: Search, *, with_needs: bool = False) -> Coverage:
    """Return what a search covers. The `needs` of a validity only tell when no event can pass."""
    coverage = search.coverage if isinstance(search.coverage, Coverage) else None
    # An instance may have a coverage of its own, and an older search other things by these names.
    is_newer = (
        coverage is not None and "coverage" in vars(search) and "validity" not in vars(search)
    )
    if is_newer or not isinstance(search.validity, Validity):
        return coverage or Coverage()
    return with_validity(coverage, search.validity, with_needs=with_needs)


def references_of(search: Search) -> str:
    """Return a search's BibTeX. A lost file is not worth losing a run for."""
    with contextlib.suppress(InputError):
        return read_text(search.references or "")
    return ""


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
    if search.fast_bias is not None:
        checks.number(f"{search.name}: fast_bias", search.fast_bias, -1)
    if isinstance(search.calculator, str):
        checks.choice(f"{search.name}: calculator", search.calculator, CALCULATORS)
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
