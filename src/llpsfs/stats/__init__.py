"""CLs values and upper limits: for counts down to zero events, and for any pyhf model."""

from llpsfs.stats.likelihood import Likelihood, LikelihoodModel
from llpsfs.stats.model import CountingModel, upper_limit
from llpsfs.stats.results import CLs, Limit

__all__ = ["CLs", "CountingModel", "Likelihood", "LikelihoodModel", "Limit", "upper_limit"]
