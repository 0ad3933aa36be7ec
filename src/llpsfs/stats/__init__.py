"""CLs values and upper limits for counting experiments, valid down to zero events."""

from llpsfs.stats.model import CountingModel, upper_limit
from llpsfs.stats.results import CLs, Limit

__all__ = ["CLs", "CountingModel", "Limit", "upper_limit"]
