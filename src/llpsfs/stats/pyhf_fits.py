"""CLs from the asymptotic formulae, with pyhf doing the fits.

The numbers are those of ``pyhf.infer.hypotest``, which for every signal would repeat the three fits
that do not depend on it.
"""

from __future__ import annotations

import json
import math
import warnings
from typing import Any

import numpy as np
import pyhf

from llpsfs._errors import InputError
from llpsfs.stats import histfactory
from llpsfs.stats.asymptotic import asymptotic_log_cls
from llpsfs.stats.calculator import OBSERVED, Calculator
from llpsfs.stats.experiment import Floats, Indices

# Fits fail for absurd signals, so one of over this many times the limit counts as that large.
_MAX_OVER_LIMIT = 20
# Below this share of the limit, the fits' rounding would outweigh the signal's effect.
_MIN_STRENGTH = 1e-3
# In units of a rough limit. Beyond them, the likelihood ratio is continued as a straight line.
_RATIO_STRENGTHS = np.r_[0, np.geomspace(0.05, _MAX_OVER_LIMIT, 18)]
# In -2 ln L. The looser ones are for fits that fail.
_TOLERANCES = (1e-9, 1e-7, 1e-4)


class PyhfFits(Calculator):
    """The calculator for the JSON of a workspace that has one signal event."""

    tolerance = 1e-5

    def __init__(self, text: str) -> None:
        super().__init__()
        spec = json.loads(text)
        self._unit = _rescale_signal(spec)
        # It has been checked, and pyhf's check warns of a deprecation that users cannot mend.
        workspace = pyhf.Workspace(spec, validate=False)
        model = workspace.model(validate=False)
        self._observed = _Profile(model, workspace.data(model))
        _, background_only = self._observed.fit(0.0)
        asimov = model.expected_data(pyhf.tensorlib.astensor(background_only))
        self._asimov = _Profile(model, pyhf.tensorlib.tolist(asimov), background_only)

    def cls(self, events: float) -> tuple[float, ...]:
        return super().cls(min(events, _MAX_OVER_LIMIT * max(self.limits(0.95))))

    def log_cls(self, events: Floats, curves: Indices) -> Floats:
        strengths = np.maximum(events / self._unit, _MIN_STRENGTH)
        q_asimov = np.array([self._asimov.statistic(mu) for mu in strengths])
        q_observed = np.array(
            [self._observed.statistic(mu) for mu in strengths[curves == OBSERVED]]
        )
        # For small signals, ln CLs is proportional to the signal.
        return asymptotic_log_cls(curves, q_asimov, q_observed) * (events / self._unit / strengths)

    def log_likelihood_ratio(self, events: Floats) -> Floats:
        """Return ln L(signal + background) / L(background), interpolated between a few fits."""
        from scipy.interpolate import CubicSpline

        costs = np.array([self._observed.fit(x)[0] for x in _RATIO_STRENGTHS.tolist()])
        spline = CubicSpline(_RATIO_STRENGTHS, (costs[0] - costs) / 2)
        strengths = events / self._unit
        inside = np.minimum(strengths, _RATIO_STRENGTHS[-1])
        return np.asarray(spline(inside) + spline(inside, 1) * (strengths - inside))


def expected_background(spec: histfactory.Json) -> dict[str, list[float]]:
    """Return each channel's background: free factors as fitted to the data, all else nominal."""
    workspace = pyhf.Workspace(spec)
    model = workspace.model()
    config = model.config
    _, parameters = _Profile(model, workspace.data(model)).fit(0.0)
    for name in config.par_order:
        if config.param_set(name).constrained:
            parameters[config.par_slice(name)] = config.suggested_init()[config.par_slice(name)]
    events = pyhf.tensorlib.tolist(model.expected_actualdata(pyhf.tensorlib.astensor(parameters)))
    return {name: events[bins] for name, bins in config.channel_slices.items()}


def _rescale_signal(spec: histfactory.Json) -> float:
    """Make a strength of 1 roughly the limit, which fits need. Return its number of events."""
    counts = histfactory.counts_of(spec)
    signals = [
        item for item in histfactory.samples_of(spec) if histfactory.is_signal(spec, item[1])
    ]
    information = sum(
        share**2 / (count + 2)
        for channel, sample in signals
        for share, count in zip(sample["data"], counts[channel], strict=True)
    )
    unit = 2 / math.sqrt(information)
    for _, sample in signals:
        sample["data"] = [unit * share for share in sample["data"]]
    return unit


class _Profile:
    """The fits to one set of data."""

    def __init__(self, model: Any, data: list[float], best: list[float] | None = None) -> None:
        self._model, self._data = model, data
        #: By signal strength, with None for a free one: -2 ln L, and the parameters.
        self._fits: dict[float | None, tuple[float, list[float]]] = {}
        if best is not None:
            cost = pyhf.infer.mle.twice_nll(best, data, model)
            self._fits[None] = self._fits[0.0] = pyhf.tensorlib.tolist(cost)[0], best

    def statistic(self, strength: float) -> float:
        """Return the test statistic q-tilde of arXiv:1007.1727."""
        least, best = self.fit(None)
        if strength <= best[self._model.config.poi_index]:
            return 0.0
        return max(self.fit(strength)[0] - least, 0.0)

    def fit(self, strength: float | None) -> tuple[float, list[float]]:
        """Return -2 ln L at its minimum, and the parameters there."""
        if strength not in self._fits:
            self._fits[strength] = self._minimum(strength)
        return self._fits[strength]

    def _minimum(self, strength: float | None) -> tuple[float, list[float]]:
        config = self._model.config
        bounds, fixed = config.suggested_bounds(), config.suggested_fixed()
        starts = [config.suggested_init()]
        if strength is not None:
            bounds[config.poi_index], fixed[config.poi_index] = (0, strength + 1), True
            starts[0][config.poi_index] = strength
        if all(fixed):
            cost = pyhf.infer.mle.twice_nll(starts[0], self._data, self._model)
            return pyhf.tensorlib.tolist(cost)[0], starts[0]
        if done := [known for known in self._fits if known is not None]:
            nearest = min(done, key=lambda known: abs(known - (strength or 0)))
            starts.insert(0, np.clip(self._fits[nearest][1], *np.transpose(bounds)).tolist())
            starts[0][config.poi_index] = starts[1][config.poi_index]
        for tolerance in _TOLERANCES:
            for start in starts:
                if found := self._try_fit(start, bounds, fixed, tolerance):
                    return found
        raise InputError(
            "pyhf's fit of this likelihood fails. Check its parameters' bounds, or choose "
            'another optimiser with pyhf.set_backend("numpy", "minuit")'
        )

    def _try_fit(
        self, start: list[float], bounds: Any, fixed: Any, tolerance: float
    ) -> tuple[float, list[float]] | None:
        # The user's backend is left as it is, and Minuit means something else by a tolerance.
        options = {"tolerance": tolerance} if pyhf.optimizer.name == "scipy" else {}
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            try:
                parameters, cost = pyhf.infer.mle.fit(
                    *(self._data, self._model, start, bounds, fixed),
                    return_fitted_val=True,
                    do_stitch=True,
                    **options,
                )
            except pyhf.exceptions.FailedMinimization:
                return None
        return (float(cost), pyhf.tensorlib.tolist(parameters)) if math.isfinite(cost) else None
