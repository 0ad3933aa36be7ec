"""The outcome of interpolating a scan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats
from llpsfs.results.reasons import NOT_EXCLUDED, VERDICTS

#: A grid is too coarse where the relative error of the interpolation is larger.
TOLERANCE = 0.15


@dataclass(frozen=True, repr=False, eq=False)
class Interpolated:
    """Arrays with a value for each point that `Scan.interpolate` was given.

    Attributes
    ----------
    xsec_pb : numpy.ndarray
        The cross section that was tested, in pb.
    xsec_limit_pb, expected_xsec_limit_pb : numpy.ndarray
        The 95% CL limits, in pb. They are infinite where no event passes, and NaN outside the
        grid, beside a blank point and across an edge of coverage.
    verdict : numpy.ndarray of str
        "excluded", "not excluded" or "inconclusive". It allows for both errors.
    search : numpy.ndarray of str
        The search that gives the limits, or "".
    covered : numpy.ndarray of bool
        Whether a search is made for the signal at all the scanned points around.
    in_grid : numpy.ndarray of bool
        Whether there are scanned points all around, and none is blank.
    interpolation_error, mc_error : numpy.ndarray
        The relative errors of `strength_limit`: an estimate of the interpolation's own, and that
        of the Monte Carlo events.
    """

    xsec_pb: Floats
    xsec_limit_pb: Floats
    expected_xsec_limit_pb: Floats
    verdict: Array
    search: Array
    covered: Bools
    in_grid: Bools
    interpolation_error: Floats
    mc_error: Floats
    _ratios: Callable[[], Floats] = field(repr=False)

    @property
    def strength_limit(self) -> Floats:
        """The observed limit over the cross section."""
        return self._over_xsec(self.xsec_limit_pb)

    @property
    def expected_strength_limit(self) -> Floats:
        """The median limit if there is only background, over the cross section."""
        return self._over_xsec(self.expected_xsec_limit_pb)

    @property
    def too_coarse(self) -> Bools:
        """Where `interpolation_error` is above 15%."""
        return np.asarray(self.interpolation_error > TOLERANCE)

    @cached_property
    def log_likelihood_ratio(self) -> Floats:
        """ln L(signal + background) − ln L(background) of `search`, with its nuisances profiled.

        It is 0 without signal, negative for a signal that the data disfavour, and NaN where the
        limits are.
        """
        return self._ratios()

    def _over_xsec(self, limit_pb: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(limit_pb / self.xsec_pb)

    def __repr__(self) -> str:
        counts = ", ".join(f"{(self.verdict == x).sum():,} {x}" for x in VERDICTS)
        remarks = {
            "outside the grid or beside a blank point": ~self.in_grid,
            "across an edge of coverage": self.in_grid & np.isnan(self.xsec_limit_pb),
            "not covered, which does not mean allowed": ~self.covered
            & (self.verdict == NOT_EXCLUDED),
            "where the grid is too coarse": self.too_coarse,
        }
        lines = [f"{mask.sum():,} {text}" for text, mask in remarks.items() if mask.any()]
        size = (
            "1 interpolated point"
            if self.verdict.size == 1
            else f"{self.verdict.size:,} interpolated points"
        )
        return "\n".join(
            [f"{size}: {counts}.", *([f"Among them: {'; '.join(lines)}."] if lines else [])]
        )
