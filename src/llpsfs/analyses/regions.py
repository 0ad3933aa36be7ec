"""The data of a search: its signal regions, and how they are fitted together."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs._tables import read_records
from llpsfs.stats import Likelihood

_COUNTS = ("observed", "background", "luminosity_ifb")
_ERROR_PARTS = ("stat_error", "syst_error")


@dataclass(frozen=True, kw_only=True)
class Region:
    """The data of one signal region.

    Parameters
    ----------
    observed : float
        The events that the experiment saw.
    background, background_error : float
        The events that it expected, and their standard deviation.
    luminosity_ifb : float
        The integrated luminosity of this region's data, in 1/fb.
    likelihood : llpsfs.stats.Likelihood, optional
        A pyhf model that takes one region's signal, and gives the limits. The counts above are
        then only shown.
    """

    observed: float
    background: float
    background_error: float = 0.0
    luminosity_ifb: float
    likelihood: Likelihood | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in (*_COUNTS, "background_error"):
            value = checks.positive(name, getattr(self, name), or_zero=name != "luminosity_ifb")
            checks.settle(self, **{name: value})
        if self.likelihood is not None:
            names = checks.instance("likelihood", self.likelihood, Likelihood).regions
            if len(names) > 1:
                raise InputError(f"a likelihood of the regions {list(names)} needs a Combination")

    @staticmethod
    def from_csv(path: PathLike) -> dict[str, Region]:
        """Read regions by name from a table with a row for each.

        Parameters
        ----------
        path : path
            A file as `read_table` takes it. Its columns are ``region``, ``luminosity_ifb`` (1/fb),
            ``observed``, ``background`` and ``background_error``; or in place of the last,
            ``stat_error`` and ``syst_error``, which add in quadrature. Others are ignored, as
            is a row "Total" that sums those above it.
        """
        regions: dict[str, Region] = {}
        for line, record in read_records(path, counts=["observed"]).items():
            cells = {header.lower(): cell for header, cell in record.items()}
            with checks.within(f"{path}, line {line}"):
                if regions and _is_total(cells, regions):
                    continue
                region, name = _region_of(cells), cells["region"]
                if not name or name in regions:
                    raise InputError(f"each region needs a name of its own, and this has {name!r}")
                regions[name] = region
        return regions


@dataclass(frozen=True, kw_only=True)
class Combination:
    """Regions that share no events, fitted together with one signal strength.

    Parameters
    ----------
    regions : sequence of str
        Their names.
    decides : bool, default False
        Whether this may give the verdict. If any combination does, the one of those with the best
        expected limit gives it; otherwise the best single region does.
    covariance : matrix, optional
        The covariance of the backgrounds in events squared, in place of independent errors.
    background_shape : {"normal", "flat"}
        A flat background is uniform on each region's ``background +- background_error``.
    likelihood : llpsfs.stats.Likelihood, optional
        A pyhf model to fit in place of the regions' counts. It names the regions itself.
    """

    regions: Sequence[str] = ()
    decides: bool = False
    covariance: Sequence[Sequence[float]] | None = None
    background_shape: str = "normal"
    likelihood: Likelihood | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        names = tuple(self.regions)
        if self.likelihood is not None:
            own = checks.instance("likelihood", self.likelihood, Likelihood).regions
            if names and sorted(names) != sorted(own):
                raise InputError(f"the likelihood has the regions {list(own)}, not {list(names)}")
            if self.covariance is not None or self.background_shape != "normal":
                raise InputError("a likelihood takes neither a covariance nor a background_shape")
            names = own
        checks.settle(self, regions=names)
        if self.covariance is not None:
            matrix = tuple(tuple(map(float, row)) for row in self.covariance)
            checks.settle(self, covariance=matrix)


def _is_total(cells: Mapping[str, str], above: Mapping[str, Region]) -> bool:
    """Say whether a row sums those above it. One that is only called so is refused."""
    if cells.get("region", "").lower().rstrip(":") not in ("total", "totals", "sum", "grand total"):
        return False
    with contextlib.suppress(ValueError):
        observed = sum(region.observed for region in above.values())
        if math.isclose(float(cells.get("observed") or observed), observed):
            return True
    raise InputError(
        f"the row {cells['region']!r} does not sum the observed events above it. If it is a "
        "region, give it another name"
    )


def _region_of(cells: Mapping[str, str]) -> Region:
    def number(column: str) -> float:
        try:
            return checks.number(column, float(cells[column]), 0)
        except ValueError:
            raise InputError(
                f"{column} must be zero or a positive number, not {cells.get(column)!r}"
            ) from None

    parts = [name for name in _ERROR_PARTS if name in cells]
    errors = ["background_error"] if "background_error" in cells or not parts else parts
    if missing := [name for name in ("region", *_COUNTS, *errors) if name not in cells]:
        raise InputError(f"there is no column {missing[0]!r}, only {', '.join(cells)}")
    observed, background, luminosity_ifb = map(number, _COUNTS)
    return Region(
        observed=observed,
        background=background,
        background_error=math.hypot(*map(number, errors)),
        luminosity_ifb=luminosity_ifb,
    )
