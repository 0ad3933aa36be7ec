"""The counting model that users build, and the choice of a calculator for it."""

from __future__ import annotations

import dataclasses
import functools
import json
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.stats import regions
from llpsfs.stats.experiment import Experiment
from llpsfs.stats.inference import TOYS, Method, Model, growth_factors
from llpsfs.stats.results import Limit
from llpsfs.stats.workspace import workspace

_ASYMPTOTIC_FROM = 25  # events, both observed and expected, in every region that has signal


@dataclass(frozen=True)
class CountingModel(Model):
    """Regions with Poisson counts, uncertain backgrounds and one common signal strength.

    Parameters
    ----------
    signal : sequence of float
        Signal events in each region at signal strength 1. A negative sum of weights counts as 0.
    observed : sequence of float
        Observed events in each region. They need not be whole numbers.
    background : sequence of float
        Expected background events in each region.
    background_error : sequence of float, optional
        Independent uncertainties of the backgrounds, in events.
    covariance : matrix of float, optional
        Covariance of the backgrounds in events squared, in place of `background_error`.
    signal_error : float
        Relative uncertainty of the signal, log-normal and common to all regions: 0.2 for 20%.
    background_shape : {"normal", "flat"}
        A flat background is uniform on ``background +- background_error``. Both stop at zero.
    names : sequence of str, optional
        Names of the regions, for messages and the pyhf workspace.

    Examples
    --------
    >>> model = CountingModel([2, 4], observed=[0, 0], background=[0.2, 0.5])
    >>> round(model.upper_limit().observed, 3)
    0.499
    """

    signal: Sequence[float]
    observed: Sequence[float]
    background: Sequence[float]
    background_error: Sequence[float] | None = None
    _: KW_ONLY
    covariance: Sequence[Sequence[float]] | None = None
    signal_error: float = 0.0
    background_shape: str = "normal"
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        store = functools.partial(object.__setattr__, self)
        store("signal", regions.entries("signal", self.signal))
        if self.names is not None:
            store("names", regions.region_names(self.names, len(self.signal)))
        labels = self._labels()
        self._check_signal(labels)
        store("observed", regions.per_region("observed", self.observed, labels))
        store("background", regions.per_region("background", self.background, labels))
        if (errors := self.background_error) is not None:
            store("background_error", regions.per_region("background_error", errors, labels))
        shape = checks.choice("background_shape", self.background_shape, ("normal", "flat"))
        store("background_shape", shape)
        if self.covariance is not None:
            if errors is not None:
                raise InputError("give either background_error or covariance, not both")
            if shape == "flat":
                raise InputError("flat backgrounds take a background_error, not a covariance")
            store("covariance", regions.covariance_matrix(self.covariance, labels))

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> CountingModel:
        """Return the model at another luminosity, with the expected background as its data.

        Parameters
        ----------
        luminosity_ratio : float
            The new luminosity over the present one.
        errors : {"linear", "sqrt"}
            Background uncertainties grow with the ratio, as systematic ones do, or with its
            square root, as statistical ones do. Correlations and `signal_error` stay the same.
        """
        ratio, growth = growth_factors(luminosity_ratio, errors)
        return dataclasses.replace(
            self,
            signal=_scaled(self.signal, ratio),
            observed=_scaled(self.background, ratio),
            background=_scaled(self.background, ratio),
            background_error=_scaled(self.background_error, growth),
            covariance=_scaled(self.covariance, growth**2),
        )

    def to_workspace(self) -> dict[str, Any]:
        """Return a pyhf workspace, ready for `json.dump` and the ``pyhf cls`` command.

        pyhf has no flat distribution, so a flat background is written as a normal one of the
        same mean and variance.
        """
        return workspace(self._experiment(), self.signal, self._labels())

    def _labels(self) -> Sequence[str]:
        return self.names or [f"region_{index + 1}" for index in range(len(self.signal))]

    def _experiment(self) -> Experiment:
        errors = self.background_error or (0.0,) * len(self.signal)
        deviations, covariance = _spread(self.background, errors, self.covariance)
        total = sum(self.signal) or 1.0
        return Experiment(
            signal_shares=tuple(events / total for events in self.signal),
            observed=tuple(self.observed),
            background=tuple(self.background),
            background_error=deviations,
            covariance=covariance,
            flat=self.background_shape == "flat",
            signal_error=self.signal_error,
        )

    def _method(self, calculator: str, toys: int, seed: int) -> Method:
        name = self._valid_calculator() if calculator == "auto" else calculator
        if name == "exact" and len(self.signal) > 1:
            raise InputError(
                f"the exact calculator takes one region, not {len(self.signal)}; "
                'use "auto", "toys", "asymptotic" or "pyhf"'
            )
        experiment = self._experiment()
        if name == "toys" and not any(
            (*self.observed, *self.background, *experiment.background_error)
        ):
            # Without any background, the regions count as one.
            nothing = CountingModel([1], [0], [0], signal_error=self.signal_error)
            return Method(name, nothing._experiment(), toys, seed)
        if name == "pyhf":
            spec = workspace(experiment, experiment.signal_shares, self._labels())
            return Method(name, json.dumps(spec))
        if name == "toys":
            return Method(name, experiment.with_rounded_shares(), toys, seed)
        # Leaving out what a calculator ignores lets more calls share their results.
        return Method(name, experiment)

    def _valid_calculator(self) -> str:
        if len(self.signal) == 1:
            return "exact"
        return "asymptotic" if has_plenty(self) and self.background_shape == "normal" else "toys"


def has_plenty(model: CountingModel) -> bool:
    """Say whether all regions with signal have enough events for the asymptotic formulae."""
    counts = np.minimum(model.observed, model.background)[np.array(model.signal) > 0]
    return bool(min(counts, default=0) >= _ASYMPTOTIC_FROM)


def fitted_backgrounds(model: CountingModel) -> tuple[float, ...]:
    """Return the backgrounds that best explain the counts without a signal."""
    from llpsfs.stats.profile import ProfileLikelihood, observed_data

    experiment = model._experiment()
    fits = ProfileLikelihood(experiment, observed_data(experiment))
    return tuple(fits.fitted_means(np.zeros(1), np.zeros(1, np.intp)).backgrounds[:, 0].tolist())


def upper_limit(
    observed: float,
    background: float,
    background_error: float = 0.0,
    *,
    signal_error: float = 0.0,
    confidence: float = 0.95,
    calculator: str = "auto",
    toys: int = TOYS,
    seed: int = 0,
) -> Limit:
    """Return the CLs upper limit on the number of signal events in one region.

    Parameters
    ----------
    observed : float
        Observed events.
    background, background_error : float
        Expected background events and their standard deviation.
    signal_error : float
        Relative uncertainty of the signal: 0.2 for 20%.
    confidence, calculator, toys, seed
        As for `CountingModel.upper_limit`. The default is the exact calculator.

    Returns
    -------
    Limit
        Observed and expected limits, in events.

    Examples
    --------
    >>> round(upper_limit(observed=4, background=3.2, background_error=1.1).observed, 2)
    6.73
    """
    model = CountingModel(
        [1.0], [observed], [background], [background_error], signal_error=signal_error
    )
    return model.upper_limit(confidence=confidence, calculator=calculator, toys=toys, seed=seed)


@functools.lru_cache(maxsize=256)
def _spread(background: Any, errors: Any, covariance: Any) -> tuple[tuple[float, ...], Any]:
    """Return the backgrounds' standard deviations, and their covariance if they are correlated."""
    matrix = np.diag(errors) ** 2 if covariance is None else np.array(covariance)
    # With a smaller error than this, rounding would pass for a shift of many sigma.
    uncertain = np.sqrt(np.diag(matrix)) > 1e-9 * (1 + np.array(background))
    matrix *= np.outer(uncertain, uncertain)
    correlated = tuple(map(tuple, matrix.tolist())) if np.triu(matrix, 1).any() else None
    return tuple(np.sqrt(np.diag(matrix)).tolist()), correlated


def _scaled(values: Any, factor: float) -> Any:
    return None if values is None else (np.array(values) * factor).tolist()
