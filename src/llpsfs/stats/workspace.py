"""A counting experiment as a pyhf workspace."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from llpsfs.stats.experiment import MIN_BACKGROUND, Experiment

Json = dict[str, Any]

# pyhf stops a nuisance at 5 standard deviations unless told otherwise; our fits have no such stop.
_MAX_PULL = 20.0


def workspace(experiment: Experiment, signal: Sequence[float], names: Sequence[str]) -> Json:
    """Return the workspace, with one channel of one bin a region."""
    background, deviation = experiment.normal_background()
    shifts = experiment.background_shifts()
    if experiment.covariance is None:
        uncertain = np.flatnonzero(deviation)
        nuisances = [f"background_{names[region]}" for region in uncertain.tolist()]
        # This bound keeps the background from going negative.
        lowest = np.maximum((MIN_BACKGROUND - background[uncertain]) / shifts.sum(1), -_MAX_PULL)
    else:
        nuisances = [f"background_mode_{index + 1}" for index in range(len(shifts))]
        lowest = np.full(len(shifts), -_MAX_PULL)

    parameters = [{"name": "mu", "inits": [1.0], "bounds": [[0.0, _max_mu(experiment, signal)]]}]
    parameters += [
        {"name": name, "bounds": [[low, _MAX_PULL]]}
        for name, low in zip(nuisances, lowest.tolist(), strict=True)
    ]
    channels = [
        {
            "name": name,
            "samples": [
                _signal_sample(events, experiment.signal_error),
                _background_sample(mean, dict(zip(nuisances, moves, strict=True))),
            ],
        }
        for name, events, mean, moves in zip(
            names, signal, background.tolist(), shifts.T.tolist(), strict=True
        )
    ]
    return {
        "version": "1.0.0",
        "channels": channels,
        "observations": [
            {"name": name, "data": [count]}
            for name, count in zip(names, experiment.observed, strict=True)
        ],
        "measurements": [{"name": "llpsfs", "config": {"poi": "mu", "parameters": parameters}}],
    }


def _max_mu(experiment: Experiment, signal: Sequence[float]) -> float:
    """Return a bound on the signal strength that lies well above its limit."""
    most = np.maximum(experiment.observed, experiment.background) + experiment.background_error
    ample = 10 * (float(most.sum()) + 3) * (1 + experiment.signal_error) ** 3
    return max(10.0, ample / sum(signal)) if sum(signal) > 1e-100 else 10.0


def _signal_sample(events: float, error: float) -> Json:
    modifiers: list[Json] = [{"name": "mu", "type": "normfactor", "data": None}]
    if error:
        factors = {"hi": 1 + error, "lo": 1 / (1 + error)}
        modifiers.append({"name": "signal_error", "type": "normsys", "data": factors})
    return {"name": "signal", "data": [events], "modifiers": modifiers}


def _background_sample(mean: float, moves: dict[str, float]) -> Json:
    modifiers = [
        {
            "name": name,
            "type": "histosys",
            "data": {"hi_data": [mean + move], "lo_data": [mean - move]},
        }
        for name, move in moves.items()
        if move
    ]
    return {"name": "background", "data": [mean], "modifiers": modifiers}
