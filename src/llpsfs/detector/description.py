"""The description of a detector: data only, checked once and then unchanging."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.detector import display, presets
from llpsfs.detector.jet_settings import FlavourMatching, JetDefinition
from llpsfs.detector.rules import CONE_TARGETS, Rule
from llpsfs.events.pdg import DEFAULT_INVISIBLE


@dataclass(frozen=True, kw_only=True, repr=False)
class Detector:
    """A detector. With no arguments it is ideal: boundless, without field, losses or noise.

    Parameters
    ----------
    name
        A label for display. It plays no part in comparisons.
    magnetic_field
        The uniform field along +z, in T.
    propagator
        Whether particles are moved through the field. If not, the sample's vertices are kept and
        impact parameters are those of straight lines.
    tracker_radius, half_length
        The cylinder in which the field acts, in mm.
    outer_radius, outer_half_length
        The cylinder beyond which decay products are not seen, in mm.
    jets
        The definition of ``reco.jets``.
    extra_jets
        The definitions of further collections, which become ``reco.extra_jets[name]``.
    exclusive_id
        If true, leptons, photons and taus that do not come from hadrons are kept out of jets.
        If false, all but muons are also clustered.
    smear_constituents
        Whether the smearing and scaling of jets act on each particle before clustering.
    invisible
        The signed PDG codes of all particles that leave no energy.
    hadronic
        PDG codes that count as hadrons, besides those of the Standard Model.
    charges
        Charges in units of e by PDG code, for codes that do not encode theirs. The antiparticle
        is implied.
    cones
        The radii of isolation cones for "electron", "muon", "photon" and "track".
    b_matching, c_matching
        How jets get their true flavour.
    rules
        `Efficiency`, `Smearing`, `Scaling`, `JetEnergyScale` and `Tagger` rules.
    """

    name: str = field(default="", compare=False)
    magnetic_field: float = 0.0
    propagator: bool = True
    tracker_radius: float = math.inf
    half_length: float = math.inf
    outer_radius: float = math.inf
    outer_half_length: float = math.inf
    jets: JetDefinition = field(default_factory=JetDefinition)
    extra_jets: Mapping[str, JetDefinition] = field(default_factory=dict)
    exclusive_id: bool = True
    smear_constituents: bool = False
    invisible: Collection[int] = DEFAULT_INVISIBLE
    hadronic: Collection[int] = frozenset()
    charges: Mapping[int, float] = field(default_factory=dict)
    cones: Mapping[str, Sequence[float]] = field(default_factory=dict)
    b_matching: FlavourMatching = field(default_factory=FlavourMatching)
    c_matching: FlavourMatching = field(default_factory=FlavourMatching)
    rules: Sequence[Rule] = ()

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            checks.settle(self, **{name: check(name, getattr(self, name))})

    @classmethod
    def ideal(cls) -> Detector:
        """Return a detector that sees every visible particle exactly as it was generated."""
        return cls(name="ideal")

    @classmethod
    def atlas(cls) -> Detector:
        """Return a rough, generic model of ATLAS for prompt objects."""
        return cls(**presets.atlas())

    @classmethod
    def cms(cls) -> Detector:
        """Return a rough, generic model of CMS for prompt objects."""
        return cls(**presets.cms())

    @classmethod
    def from_ma5_card(cls, path: PathLike, *, working_point: str | None = None) -> Detector:
        """Read a MadAnalysis 5 SFS card.

        Parameters
        ----------
        path
            The card. A mistake in it raises `InputError`; a line that is skipped, or that may not
            mean what it seems to, gives an `InputWarning`.
        working_point
            "loose", "medium" or "tight", for a card whose taggers have several. By default the
            loosest is taken.
        """
        from llpsfs.detector.card.reader import read_card

        return cls(**read_card(path, working_point))

    def replace(self, **changes: Any) -> Detector:
        """Return a copy with some settings changed."""
        settings = {checks.choice("setting", name, _CHECKS): new for name, new in changes.items()}
        return dataclasses.replace(self, **settings)

    def __repr__(self) -> str:
        return display.as_text(self._settings(), Detector()._settings())

    def _repr_html_(self) -> str:
        return display.settings_html(self._settings())

    def _settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def _size(name: str, value: Any) -> float:
    return checks.positive(name, value, allow_infinite=True)


def _codes(name: str, codes: Any) -> frozenset[int]:
    return frozenset(checks.pdg_code(name, code) for code in checks.items(name, codes))


def _extra_jets(name: str, definitions: Any) -> Mapping[str, JetDefinition]:
    for key, definition in checks.pairs(name, definitions):
        if not (isinstance(key, str) and key):
            raise InputError(f"{name}: {key!r} is not a name")
        checks.instance(f"{name}[{key!r}]", definition, JetDefinition)
    return checks.FrozenMapping(definitions)


def _charges(name: str, given: Any) -> Mapping[int, float]:
    charges = {
        checks.pdg_code(name, code): checks.number(f"the charge of {code}", charge)
        for code, charge in checks.pairs(name, given)
    }
    for code, charge in charges.items():
        if charges.get(-code, -charge) != -charge:
            raise InputError(f"{name}: {code} and {-code} must have opposite charges")
    return checks.FrozenMapping(charges)


def _cones(name: str, given: Any) -> Mapping[str, tuple[float, ...]]:
    cones = {}
    for target, radii in checks.pairs(name, given):
        listed = checks.items(f"{name}[{target!r}]", radii, or_one=True)
        distinct = dict.fromkeys(checks.positive("a cone radius", radius) for radius in listed)
        cones[checks.choice("cone target", target, CONE_TARGETS)] = tuple(distinct)
    return checks.FrozenMapping({target: radii for target, radii in cones.items() if radii})


def _rules(name: str, rules: Any) -> tuple[Rule, ...]:
    return tuple(checks.instance(f"each of {name}", x, Rule) for x in checks.items(name, rules))


def _of_class(kind: type) -> Any:
    return lambda name, value: checks.instance(name, value, kind)


_CHECKS = {
    "name": _of_class(str),
    "magnetic_field": checks.number,
    **dict.fromkeys(("propagator", "exclusive_id", "smear_constituents"), checks.switch),
    **dict.fromkeys(("tracker_radius", "half_length", "outer_radius", "outer_half_length"), _size),
    "jets": _of_class(JetDefinition),
    "extra_jets": _extra_jets,
    **dict.fromkeys(("invisible", "hadronic"), _codes),
    "charges": _charges,
    "cones": _cones,
    **dict.fromkeys(("b_matching", "c_matching"), _of_class(FlavourMatching)),
    "rules": _rules,
}
