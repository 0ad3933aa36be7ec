"""A counting experiment as a pyhf workspace."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from llpsfs.stats.experiment import MIN_BACKGROUND, Experiment
from llpsfs.stats.histfactory import MAX_PULL, Json, signal_modifiers, strength_parameter


def workspace(experiment: Experiment, signal: Sequence[float], names: Sequence[str]) -> Json:
    """Return the workspace, with one channel of one bin a region."""
    background, deviation = experiment.normal_background()
    shifts = experiment.background_shifts()
    if experiment.covariance is None:
        uncertain = np.flatnonzero(deviation)
        nuisances = [f"background_{names[region]}" for region in uncertain.tolist()]
        # This bound keeps the background from going negative.
        lowest = np.maximum((MIN_BACKGROUND - background[uncertain]) / shifts.sum(1), -MAX_PULL)
    else:
        nuisances = [f"background_mode_{index + 1}" for index in range(len(shifts))]
        lowest = np.full(len(shifts), -MAX_PULL)

    most = np.maximum(experiment.observed, experiment.background) + experiment.background_error
    parameters = [strength_parameter("mu", float(most.sum()), sum(signal), experiment.signal_error)]
    parameters += [
        {"name": name, "bounds": [[low, MAX_PULL]]}
        for name, low in zip(nuisances, lowest.tolist(), strict=True)
    ]
    channels = [
        {
            "name": name,
            "samples": [
                {
                    "name": "signal",
                    "data": [events],
                    "modifiers": signal_modifiers("mu", experiment.signal_error),
                },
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
