"""How jets are clustered, and how they get their true flavour."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from llpsfs import _checks as checks
from llpsfs._errors import InputError

JET_ALGORITHMS = ("antikt", "kt", "cambridge", "genkt")

_FASTJET_MAX_RADIUS = 1000.0


@dataclass(frozen=True)
class JetDefinition:
    """How jets are clustered.

    Parameters
    ----------
    algorithm
        "antikt", "kt", "cambridge" or "genkt".
    radius
        The jet radius.
    pt_min
        The least pT of a jet after smearing, in GeV.
    p
        The exponent of "genkt".
    collision
        "pp", or "ee" for the form that uses energies and angles.
    """

    algorithm: str = "antikt"
    _: KW_ONLY
    radius: float = 0.4
    pt_min: float = 5.0
    p: float = -1.0
    collision: str = "pp"

    def __post_init__(self) -> None:
        checks.settle(
            self,
            algorithm=checks.choice("jet algorithm", self.algorithm, JET_ALGORITHMS),
            radius=checks.positive("radius", self.radius),
            pt_min=checks.number("pt_min", self.pt_min, 0.0),
            p=checks.number("p", self.p),
            collision=checks.choice("collision type", self.collision, ("pp", "ee")),
        )
        checks.number("radius", self.radius, 0.0, _FASTJET_MAX_RADIUS)
        if self.p != -1 and self.algorithm != "genkt":
            raise InputError(f"only genkt takes an exponent p; {self.algorithm} has a fixed one")


@dataclass(frozen=True, kw_only=True)
class FlavourMatching:
    """How b or c quarks give jets their true flavour.

    Parameters
    ----------
    delta_r
        The largest ΔR between quark and jet.
    exclusive
        Whether a quark marks only the nearest jet, rather than all within `delta_r`.
    """

    delta_r: float = 0.5
    exclusive: bool = True

    def __post_init__(self) -> None:
        checks.settle(
            self,
            delta_r=checks.positive("delta_r", self.delta_r),
            exclusive=checks.switch("exclusive", self.exclusive),
        )
