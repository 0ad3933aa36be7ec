"""The outcome of a scan over mass and lifetime."""

from __future__ import annotations

import csv
import io
import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, UnknownKeyError, suggestion
from llpsfs._files import PathLike, csv_text, write_text
from llpsfs.results import contours, reports
from llpsfs.results.lifetime_scan import LifetimeScan, Outcome
from llpsfs.results.result import Result, Results, by_search, result_of
from llpsfs.results.verdict import Verdict

#: The first line of a file of contours.
CONTOURS_HEADER = "# llpsfs contours, format 1"

_SIGMAS = (-2, -1, 0, 1, 2)
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, repr=False)
class GridScan(reports.Reported, Mapping[float, LifetimeScan[Outcome]]):
    """Lifetime scans by mass in GeV, in rising order: ``grid[700]``, or ``grid[700, 10]``.

    Print it, or display it in Jupyter, for a table.
    """

    _scans: Mapping[float, LifetimeScan[Outcome]]
    #: The Python call behind it.
    _call: str = field(default="", compare=False)

    @property
    def masses(self) -> Floats:
        """The scanned masses, in GeV."""
        return np.array(list(self), np.float64)

    @property
    def lifetimes(self) -> Floats:
        """The scanned mean proper decay lengths, in mm."""
        return np.array(list(next(iter(self._scans.values()))), np.float64)

    @property
    def searches(self) -> tuple[str, ...]:
        """The names of the searches."""
        return tuple(by_search(next(self._outcomes())))

    def strength_limits(
        self,
        search: str | None = None,
        *,
        region: str | None = None,
        expected: bool = False,
        sigma: int = 0,
        k_factor: float = 1.0,
    ) -> Floats:
        """Return the 95% CL limits on the cross section, divided by the model's.

        Parameters
        ----------
        search : str, optional
            By default, each point takes the search with the best expected limit.
        region : str, optional
            A region or combination of that search. By default, each point takes its `best`.
        expected : bool, default False
            Give the limit expected from background alone, rather than the observed one.
        sigma : {-2, -1, 0, 1, 2}
            Which quantile of the expected limit to give. Higher ones exclude less.
        k_factor : float, default 1
            Multiplies the model's cross section.

        Returns
        -------
        numpy.ndarray
            A row for each mass and a column for each lifetime. Values below 1 are excluded, and
            one is infinite where no event passes.
        """
        k_factor = checks.positive("k_factor", k_factor)
        if sigma not in _SIGMAS or (sigma and not expected):
            raise InputError(f"sigma must be one of {_SIGMAS} and needs expected=True")

        def limit(outcome: Result | Results) -> float:
            verdict = verdict_of(outcome, search, region)
            band = verdict.xsec_limit_band_pb
            xsec_pb = band[_SIGMAS.index(sigma)] if expected else verdict.xsec_limit_pb
            return xsec_pb / (k_factor * outcome.xsec_pb)

        if (mass := self._mass_without_xsec()) is not None:
            raise InputError(f"the cross section at {mass:g} GeV is unknown; scan with xsec_pb=")
        return np.reshape([limit(outcome) for outcome in self._outcomes()], (len(self), -1))

    def contour(self, search: str | None = None, **choices: Any) -> list[Floats]:
        """Return the border of the excluded area.

        Parameters
        ----------
        search, **choices
            As for `strength_limits`: ``region``, ``expected``, ``sigma`` and ``k_factor``.

        Returns
        -------
        list of numpy.ndarray
            For each connected line, rows of mass in GeV and c tau in mm. A line is closed, or ends
            at the edge of the grid. For a stable particle, each is one row with an infinite c tau.
            There is none if all or nothing is excluded.
        """
        return contours.lines(self.masses, self.lifetimes, self.strength_limits(search, **choices))

    def mass_limit(
        self, ctau: float | None = None, search: str | None = None, **choices: Any
    ) -> float | None:
        """Return the highest excluded mass in GeV, or None if none of the grid's is excluded.

        If even the highest one is excluded, that is returned with a warning.

        Parameters
        ----------
        ctau : float, optional
            A lifetime in mm, within the scanned range. By default, that with the highest limit.
        search, **choices
            As for `strength_limits`.
        """
        if ctau is not None and checks.positive("ctau", ctau, allow_infinite=True) not in (
            self.lifetimes
        ):
            finite = self.lifetimes[np.isfinite(self.lifetimes)]
            low, high = finite.min(initial=math.inf), finite.max(initial=0)
            if not low / _ROUNDING < ctau < high * _ROUNDING:
                span = f"{low:g} to {high:g} mm" if len(finite) else "stable particle"
                raise InputError(f"ctau = {ctau:g} mm is outside the scanned {span}")
        reach = self._reach(self.strength_limits(search, **choices), ctau)
        if reach == self.masses[-1]:
            message = f"The limit lies beyond the highest scanned mass, {reach:g} GeV."
            warn(Caveat("edge of grid", "", message))
        return reach

    def write_contours(
        self, path: PathLike, *, k_factor: float = 1.0, overwrite: bool = False
    ) -> None:
        """Write the observed and expected contours of each search and combination as CSV.

        Parameters
        ----------
        path : path
            The file. Its columns are search, region, limit, line, mass_gev and ctau_mm.
        k_factor : float, default 1
            Multiplies the model's cross section.
        overwrite : bool, default False
            Replace the file if it exists.
        """
        choices: list[tuple[str | None, str | None]] = [
            (name, region)
            for name, result in by_search(next(self._outcomes())).items()
            for region in (None, *result.combinations)
        ]
        if len(self.searches) > 1:
            choices.insert(0, (None, None))
        text = io.StringIO()
        text.write(f"{CONTOURS_HEADER}\n")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["search", "region", "limit", "line", "mass_gev", "ctau_mm"])
        for search, region in choices:
            names = [csv_text(search or "most sensitive"), csv_text(region or "best")]
            for limit in ("observed", "expected"):
                lines = self.contour(
                    search, region=region, expected=limit == "expected", k_factor=k_factor
                )
                writer.writerows(
                    [*names, limit, number, f"{mass:.6g}", f"{ctau:.6g}"]
                    for number, line in enumerate(lines)
                    for mass, ctau in line
                )
        write_text(path, text.getvalue(), overwrite=overwrite)

    def _outcomes(self) -> Iterator[Outcome]:
        return (outcome for scan in self._scans.values() for outcome in scan.values())

    def _mass_without_xsec(self) -> float | None:
        unknown = (mass for mass, scan in self.items() if not next(iter(scan.values())).xsec_pb)
        return next(unknown, None)

    def _reach(self, limits: Floats, ctau: float | None) -> float | None:
        reaches = [
            contours.highest_mass(self.masses, self.lifetimes, limits, lifetime)
            for lifetime in (self.lifetimes if ctau is None else [ctau])
        ]
        return max(filter(None, reaches), default=None)

    @overload
    def __getitem__(self, key: float) -> LifetimeScan[Outcome]: ...
    @overload
    def __getitem__(self, key: tuple[float, float]) -> Outcome: ...
    def __getitem__(self, key: float | tuple[float, float]) -> LifetimeScan[Outcome] | Outcome:
        if isinstance(key, tuple) and len(key) == 2:
            return self[key[0]][key[1]]
        for mass, scan in self._scans.items():
            if isinstance(key, numbers.Real) and math.isclose(mass, key, rel_tol=1e-9):
                return scan
        raise UnknownKeyError(key, self)

    def __iter__(self) -> Iterator[float]:
        return iter(self._scans)

    def __len__(self) -> int:
        return len(self._scans)


def verdict_of(outcome: Result | Results, search: str | None, region: str | None) -> Verdict:
    """Return a search's result, or one of its regions or combinations. None picks the best."""
    if region is None:
        return result_of(outcome, search)
    if search is None and len(by_search(outcome)) > 1:
        raise InputError(f"name the search that {region!r} belongs to")
    result = result_of(outcome, search)
    known = {**result.regions, **result.combinations}
    if region not in known:
        raise InputError(f"{result.search} has no region {region!r}. {suggestion(region, known)}")
    return known[region]
