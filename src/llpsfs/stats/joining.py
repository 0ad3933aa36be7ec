"""The models of independent searches as one pyhf likelihood."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping

from llpsfs.stats import histfactory
from llpsfs.stats.likelihood import Likelihood, LikelihoodModel
from llpsfs.stats.model import CountingModel


def joined(models: Mapping[str, CountingModel | LikelihoodModel]) -> Likelihood:
    """Join models, each given after the prefix that its regions, channels and nuisances get."""
    return functools.reduce(operator.add, (_prefixed(x, prefix) for prefix, x in models.items()))


def _prefixed(model: CountingModel | LikelihoodModel, prefix: str) -> Likelihood:
    if isinstance(model, LikelihoodModel):
        spec, signal = model.likelihood.workspace, model.likelihood.signal
        # The likelihood of a lone region may have another name for it.
        names = dict(zip(model.likelihood.regions, model.names, strict=True))
    else:
        spec = model.to_workspace()
        names = {channel["name"]: channel["name"] for channel in spec["channels"]}
        signal = {name: [{name: 1.0}] for name in names}
    config = histfactory.config_of(spec)
    for channel in spec["channels"]:
        channel["samples"] = [x for x in channel["samples"] if not histfactory.is_signal(spec, x)]
    modifiers = [x for _, sample in histfactory.samples_of(spec) for x in sample["modifiers"]]
    used = {modifier["name"] for modifier in modifiers}
    config["parameters"] = [x for x in config["parameters"] if x["name"] in used]
    config["poi"] = "mu"
    # pyhf allows only one luminosity, which has to have this name.
    nuisances = [x for x in (*modifiers, *config["parameters"]) if x["name"] != "lumi"]
    for item in (*spec["channels"], *spec["observations"], *nuisances):
        item["name"] = prefix + item["name"]
    shares = {
        prefix + channel: [{prefix + names[key]: x for key, x in own.items()} for own in bins]
        for channel, bins in signal.items()
    }
    return Likelihood._trusted(spec, shares)
