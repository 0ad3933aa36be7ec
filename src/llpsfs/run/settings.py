"""The keyword arguments that recasts, scans, the command line and coffea share."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.analyses.search import Search, changed_cuts, is_proposed
from llpsfs.detector.description import Detector
from llpsfs.io.options import ReadOptions
from llpsfs.results.statistics import PROPOSED, Prospect, Statistics
from llpsfs.samples.sources import read_options
from llpsfs.stats.inference import CALCULATORS


@dataclass(frozen=True)
class Settings:
    """The user's choices, checked. `recast` describes them."""

    xsec_pb: float | None = None
    seed: int = 1
    invisible: Iterable[int] = ()
    charges: Mapping[int, float] | None = None
    combine: str = "average"
    signal_error: float = 0.0
    calculator: str = "auto"
    allow_truncated: bool = False
    precision: float | None = None
    max_events: int | None = None
    distributions: bool = False
    # The rest say how to run, and change no result.
    batch_size: int | None = None
    workers: int = 1
    client: Any = None
    progress: bool | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Settings:
        """Pick the settings from a function's ``locals()``, or from parsed flags."""
        names = arguments.keys() & {field.name for field in dataclasses.fields(cls)}
        return cls(**{name: arguments[name] for name in names})

    def __post_init__(self) -> None:
        if self.xsec_pb is not None:
            checks.positive("xsec_pb", self.xsec_pb, or_zero=True)
        if self.precision is not None and checks.positive("precision", self.precision) >= 1:
            raise InputError(f"precision is a fraction, such as 0.1 for 10%, not {self.precision}")
        if self.max_events is not None:
            checks.settle(self, max_events=checks.count("max_events", self.max_events))
            if self.precision is None:
                raise InputError("max_events bounds a run with precision, which is not given")
        if self.combine not in ("average", "sum"):
            raise InputError(f"combine must be 'average' or 'sum', not {self.combine!r}")
        checks.settle(
            self,
            seed=checks.count("seed", self.seed, minimum=0),
            invisible=tuple(sorted(checks.unsigned_codes("invisible", self.invisible))),
            charges=Detector(charges=self.charges or {}).charges,
            distributions=checks.switch("distributions", self.distributions),
            calculator=checks.choice("calculator", self.calculator, CALCULATORS),
        )

    @property
    def reading(self) -> ReadOptions:
        """How to read the events."""
        return read_options(self.batch_size, self.allow_truncated)

    def portable(self) -> Settings:
        """Return the settings for a worker, which runs on its own and in silence."""
        return dataclasses.replace(self, workers=1, client=None, progress=False)

    def detector(self, search: Search) -> Detector:
        """Add what the user declares to a search's own detector."""
        return self.added_to(search.detector)

    def added_to(self, detector: Detector) -> Detector:
        """Return a detector that also knows the user's invisible particles and charges."""
        unseen = {sign * code for code in self.invisible for sign in (1, -1)}
        return detector.replace(
            invisible={*detector.invisible, *unseen},
            charges={**detector.charges, **(self.charges or {})},
        )

    def statistics(self, search: Search) -> Statistics:
        """Return what a result keeps of a search."""
        # A search may be older than the attribute, and use its name for an object of its own.
        is_named = self.calculator == "auto" and isinstance(search.calculator, str)
        calculator = search.calculator.lower() if is_named else self.calculator
        fits = dict(search.regions), dict(search.combinations)
        prospect = Prospect(PROPOSED) if is_proposed(search) else None
        return Statistics(
            *fits,
            self.signal_error,
            calculator,
            prospect=prospect,
            has_changed_cuts=bool(changed_cuts(search)),
        )


class Keywords(TypedDict, total=False):
    """The settings as type checkers need them, for the overloads of `recast` and its like."""

    xsec_pb: float | None
    seed: int
    invisible: Iterable[int]
    charges: Mapping[int, float] | None
    combine: str
    signal_error: float
    calculator: str
    allow_truncated: bool
    precision: float | None
    max_events: int | None
    distributions: bool
    batch_size: int | None
    workers: int
    client: Any
    progress: bool | None
