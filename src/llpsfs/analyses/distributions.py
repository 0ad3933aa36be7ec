"""The efficiency in each bin of one cut's variable, with all other cuts applied."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs.analyses.thresholds import Threshold, keeps_high

if TYPE_CHECKING:
    import hist


@dataclass(frozen=True, eq=False)
class Distribution:
    """One N-1 distribution of one region."""

    region: str
    #: The threshold's name in its search.
    name: str
    threshold: Threshold
    #: For each bin from the end that fails, and then for what passes wherever the threshold is.
    efficiency: Floats
    variance: Floats

    def to_hist(self) -> hist.Hist[Any]:
        """Return it as a histogram, whose ``metadata`` is the threshold."""
        import hist

        threshold = self.threshold
        label = threshold.variable + (f" [{threshold.unit}]" if threshold.unit else "")
        axis = hist.axis.Regular(*threshold.bins, name=self.name, label=label)
        found = hist.Hist(
            axis, storage=hist.storage.Weight(), label=self.region, metadata=threshold
        )
        step = 1 if keeps_high(threshold) else -1
        found.view(flow=True).value[:] = np.r_[0, self.efficiency][::step]  # type: ignore[union-attr]
        found.view(flow=True).variance[:] = np.r_[0, self.variance][::step]  # type: ignore[union-attr]
        return found


def averaged(parts: Sequence[Distribution], weights: Sequence[float]) -> Distribution:
    """Return the distribution of independent samples together, given their sums of weights."""
    shares = np.array(weights) / (sum(weights) or 1.0)
    return dataclasses.replace(
        parts[0],
        efficiency=shares @ np.array([x.efficiency for x in parts]),
        variance=shares**2 @ np.array([x.variance for x in parts]),
    )
