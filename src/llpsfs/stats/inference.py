"""What every statistical model offers: CLs values, upper limits and pyhf objects."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs.stats import regions
from llpsfs.stats.experiment import Experiment, Floats
from llpsfs.stats.histfactory import Json
from llpsfs.stats.results import CLs, Limit

Outcome = TypeVar("Outcome", CLs, Limit)

CALCULATORS = ("auto", "exact", "toys", "asymptotic", "pyhf")
TOYS = 10_000


@dataclass(frozen=True)
class Method:
    """A calculator and its input, without the signal's size. Equal ones share their results."""

    name: str
    #: For pyhf, the JSON of a workspace with one signal event.
    subject: Experiment | str
    toys: int = 0
    seed: int = 0


class Model(abc.ABC):
    """A likelihood with one signal strength."""

    signal: Sequence[float]
    signal_error: float

    def cls(
        self, mu: float = 1.0, *, calculator: str = "auto", toys: int = TOYS, seed: int = 0
    ) -> CLs:
        """Return the CLs value of `mu` times the signal.

        Parameters
        ----------
        mu : float
            The signal strength to test.
        calculator : {"auto", "exact", "toys", "asymptotic", "pyhf"}
            ``"auto"`` is exact for one region. For several it takes toys, or the asymptotic
            formulae if all regions with signal have normal backgrounds and 25 events or more.
            ``"pyhf"`` is those formulae with pyhf's fits, and the only choice for a `Likelihood`.
        toys : int
            The number of pseudo-experiments, from 100 to a million.
        seed : int
            The seed of the pseudo-experiments.

        Returns
        -------
        CLs
            Observed and expected values, which are 1 without signal.
        """
        events = checks.number("mu", mu, 0) * sum(self.signal)
        method = self._checked_method(calculator, toys, seed)
        values = _calculator(method).cls(events) if events else (1.0,) * 6
        return _outcome(CLs, values, method.name)

    def upper_limit(
        self, *, confidence: float = 0.95, calculator: str = "auto", toys: int = TOYS, seed: int = 0
    ) -> Limit:
        """Return the signal strength above which the signal is excluded.

        Parameters
        ----------
        confidence : float
            The confidence level, between 0 and 1.
        calculator, toys, seed
            As for `cls`.

        Returns
        -------
        Limit
            Observed and expected limits, which are infinite without signal.
        """
        confidence = checks.number("confidence", confidence)
        if not 0 < confidence < 1:
            raise InputError(f"confidence must lie between 0 and 1, like 0.95, not {confidence:g}")
        method = self._checked_method(calculator, toys, seed)
        if not (total := sum(self.signal)):
            return _outcome(Limit, (math.inf,) * 6, method.name)
        limits = _calculator(method).limits(confidence)
        return _outcome(Limit, [events / total for events in limits], method.name)

    @abc.abstractmethod
    def to_workspace(self) -> Json:
        """Return a pyhf workspace, ready for `json.dump` and the ``pyhf cls`` command."""

    def to_pyhf(self) -> tuple[Any, list[float]]:
        """Return the ``pyhf.Model`` and its data, auxiliary data included.

        ``model, data = ....to_pyhf()`` gives all that ``pyhf.infer.hypotest`` needs.
        """
        import pyhf

        workspace = pyhf.Workspace(self.to_workspace())
        model = workspace.model()
        return model, workspace.data(model)

    @abc.abstractmethod
    def _method(self, calculator: str, toys: int, seed: int) -> Method: ...

    def _checked_method(self, calculator: str, toys: int, seed: int) -> Method:
        return self._method(
            checks.choice("calculator", calculator, CALCULATORS),
            checks.count("toys", toys, 100, 1_000_000),
            checks.count("seed", seed, 0, 2**64 - 1),
        )

    def _check_signal(self, labels: Sequence[str]) -> None:
        signal = regions.per_region("signal", self.signal, labels, -math.inf, regions.MAX_SIGNAL)
        error = checks.number("signal_error (a fraction)", self.signal_error, 0, 5)
        checks.settle(self, signal=tuple(max(0.0, events) for events in signal), signal_error=error)
        if error > 1:
            warn(Caveat("signal error", "", f"signal_error is a fraction, so this is {error:.0%}"))


def needs_toys(model: Model, calculator: str) -> bool:
    """Say whether a model's limit takes pseudo-experiments, which are slow."""
    return calculator in ("auto", "toys") and model._method(calculator, TOYS, 0).name == "toys"


def central_limit(
    model: Model, calculator: str, *, toys: int = TOYS, is_rough: bool = False
) -> Limit:
    """Return the 95% limits of some signal, with a band that may be NaN beyond its median.

    A rough limit takes the asymptotic formulae in place of toys.
    """
    method = model._method(calculator, toys, 0)
    method = Method("asymptotic", method.subject) if is_rough else method
    limits = _calculator(method).limits(0.95, with_band=False)
    return _outcome(Limit, [events / sum(model.signal) for events in limits], method.name)


def log_likelihood_ratio(model: Model, events: Floats) -> Floats:
    """Return ln L(signal + background) / L(background) for some numbers of signal events.

    The signal keeps its shape, the nuisances are profiled, and a flat background counts as normal.
    """
    from llpsfs.stats.profile import ProfileLikelihood, observed_data

    method = model._method("auto", TOYS, 0)
    if isinstance(method.subject, str):
        return np.asarray(_calculator(method).log_likelihood_ratio(events))
    experiment = model._method("asymptotic", TOYS, 0).subject
    assert isinstance(experiment, Experiment)
    return ProfileLikelihood(experiment, observed_data(experiment)).log_likelihood_ratio(events)


def growth_factors(luminosity_ratio: float, errors: str) -> tuple[float, float]:
    """Return the factors by which counts, and their errors, grow with the luminosity."""
    ratio = checks.number("luminosity_ratio", luminosity_ratio, -math.inf, regions.MAX_COUNT)
    if ratio <= 0:
        raise InputError(f"luminosity_ratio must be positive, not {ratio:g}")
    is_linear = checks.choice("errors", errors, ("linear", "sqrt")) == "linear"
    return ratio, ratio if is_linear else math.sqrt(ratio)


@functools.lru_cache(maxsize=1024)
def _calculator(method: Method) -> Any:
    # Imported here, as the calculators load scipy.special or pyhf.
    if isinstance(method.subject, str):
        from llpsfs.stats.pyhf_fits import PyhfFits

        return PyhfFits(method.subject)
    if method.name == "exact":
        from llpsfs.stats.exact import Exact

        return Exact(method.subject)
    if method.name == "asymptotic":
        from llpsfs.stats.asymptotic import Asymptotic

        return Asymptotic(method.subject)
    from llpsfs.stats.toys import Toys

    return Toys(method.subject, method.toys, method.seed)


def _outcome(kind: type[Outcome], values: Sequence[float], calculator: str) -> Outcome:
    observed, *band = values
    return kind(observed, band[2], tuple(band), calculator)
