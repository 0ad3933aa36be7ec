"""Edits to HistFactory workspaces in pyhf's JSON. Each changes the workspace that it is given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

Json = dict[str, Any]

# pyhf stops a nuisance at 5 standard deviations unless told otherwise; our fits have no such stop.
MAX_PULL = 20.0


def config_of(workspace: Json) -> Json:
    """Return the settings of the first measurement, which is the one that is fitted."""
    return workspace["measurements"][0]["config"]


def counts_of(workspace: Json) -> dict[str, list[float]]:
    """Return the observed counts by channel."""
    return {item["name"]: item["data"] for item in workspace["observations"]}


def samples_of(workspace: Json) -> Iterator[tuple[str, Json]]:
    """Yield every sample, after the name of its channel."""
    return ((item["name"], sample) for item in workspace["channels"] for sample in item["samples"])


def is_signal(workspace: Json, sample: Json) -> bool:
    """Say whether the parameter of interest scales a sample."""
    return any(modifier["name"] == config_of(workspace)["poi"] for modifier in sample["modifiers"])


def signal_modifiers(strength: str, error: float, error_name: str = "signal_error") -> list[Json]:
    """Return the signal strength and, if there is one, the signal's log-normal error."""
    return [{"name": strength, "type": "normfactor", "data": None}, *_log_normal(error_name, error)]


def _log_normal(name: str, error: float) -> list[Json]:
    factors = {"hi": 1 + error, "lo": 1 / (1 + error)}
    return [{"name": name, "type": "normsys", "data": factors}] if error else []


def strength_parameter(name: str, counts: float, signal: float, signal_error: float) -> Json:
    """Return the settings of the signal strength, with a bound well above its limit."""
    ample = 10 * (counts + 3) * (1 + signal_error) ** 3
    bound = max(10.0, ample / signal) if signal > 1e-100 else 10.0
    return {"name": name, "inits": [1.0], "bounds": [[0.0, bound]]}


def add_signal(workspace: Json, signal: Mapping[str, Sequence[float]], error: float) -> None:
    """Add a sample to each of some channels, given its events in each bin."""
    config, counts = config_of(workspace), counts_of(workspace)
    strength = config["poi"]
    parameters = [item for item in config["parameters"] if item["name"] != strength]
    has_luminosity = any(item["name"] == "lumi" for item in parameters)
    for channel in workspace["channels"]:
        if channel["name"] in signal:
            modifiers = signal_modifiers(strength, error, "llpsfs_signal_error")
            if has_luminosity:
                modifiers.append({"name": "lumi", "type": "lumi", "data": None})
            events = list(signal[channel["name"]])
            channel["samples"].append(
                {"name": "llpsfs_signal", "data": events, "modifiers": modifiers}
            )
    seen, total = sum(sum(counts[name]) for name in signal), sum(map(sum, signal.values()))
    config["parameters"] = [*parameters, strength_parameter(strength, seen, total, error)]


def scale(workspace: Json, ratio: float, error_ratio: float) -> None:
    """Multiply every sample by one factor, and its absolute uncertainties by another."""
    for _, sample in samples_of(workspace):
        nominal = np.array(sample["data"], float)
        sample["data"] = (ratio * nominal).tolist()
        for modifier in sample["modifiers"]:
            data = modifier["data"]
            if modifier["type"] in ("staterror", "shapesys"):
                modifier["data"] = [error_ratio * value for value in data]
            elif modifier["type"] == "normsys":
                data |= {side: factor ** (error_ratio / ratio) for side, factor in data.items()}
            elif modifier["type"] == "histosys":
                data |= {
                    side: (ratio * nominal + error_ratio * (values - nominal)).tolist()
                    for side, values in data.items()
                }


def abcd_workspace(observed: Sequence[float], closure: float = 0.0, prefix: str = "") -> Json:
    """Return four channels whose free backgrounds are tied by A = B C / D, up to some error."""
    # Starting from the counts keeps the three free factors near 1.
    _, b, c, d = (max(count, 1.0) for count in observed)
    factors = [prefix + name for name in ("background", "ratio_B_to_D", "ratio_C_to_D")]
    common, of_b, of_c = ({"name": x, "type": "normfactor", "data": None} for x in factors)
    backgrounds = {
        "A": (b * c / d, [common, of_b, of_c, *_log_normal(f"{prefix}closure", closure)]),
        "B": (b, [common, of_b]),
        "C": (c, [common, of_c]),
        "D": (d, [common]),
    }
    channels = [
        {"name": prefix + name, "samples": [{"name": "background", "data": [x], "modifiers": own}]}
        for name, (x, own) in backgrounds.items()
    ]
    most = 10 * (sum(observed) + 10)
    parameters = [{"name": name, "inits": [1.0], "bounds": [[1e-6, most]]} for name in factors]
    return {
        "version": "1.0.0",
        "channels": channels,
        "observations": [
            {"name": prefix + name, "data": [count]}
            for name, count in zip("ABCD", observed, strict=True)
        ],
        "measurements": [{"name": "abcd", "config": {"poi": "mu", "parameters": parameters}}],
    }
