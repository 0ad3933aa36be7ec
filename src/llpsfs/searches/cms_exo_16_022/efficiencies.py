"""Lepton reconstruction efficiencies against |d0| (arXiv:2112.05163, section 3.3).

Up to 2 cm they are polynomial fits to CMS's 8 TeV measurement (arXiv:1409.4789). Beyond that
nothing was measured, and they are assumed to fall linearly to zero at 10 cm.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MM_PER_CM = 10.0
_LAST_MEASURED_CM, _ZERO_AT_CM = 2.0, 10.0


@dataclass(frozen=True)
class D0Efficiency:
    """An efficiency as a function of d0 in mm."""

    #: Of |d0| in cm, constant term first.
    coefficients: tuple[float, ...]
    tail_start: float

    def __call__(self, d0: NDArray[np.float64]) -> NDArray[np.float64]:
        x = np.abs(d0) / _MM_PER_CM
        measured = np.polyval(self.coefficients[::-1], np.minimum(x, _LAST_MEASURED_CM))
        tail = np.interp(x, (_LAST_MEASURED_CM, _ZERO_AT_CM), (self.tail_start, 0))
        return np.where(x < _LAST_MEASURED_CM, measured, tail)


ELECTRON = D0Efficiency((0.924921, -0.917957, 0.522007, 2.87189, -4.9321, 2.72756, -0.506107), 0.15)
MUON = D0Efficiency((0.99067, -0.271852, 0.743217, -0.611108, -0.260292, 0.423266, -0.111279), 0.8)
