"""Our lifetimes and branching fractions beside those of independent calculations."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from llpsfs._tables import read_records
from llpsfs.models.registry import COUPLINGS, decays
from llpsfs.validation.comparison import markdown

_CTAU = "ctau_mm"
_OPTIONS = ("flavour", "nature")


class Check(NamedTuple):
    """One published number, and ours."""

    #: What it is of, by the heading of each column.
    labels: Mapping[str, str]
    source: str
    reference: float
    ours: float
    tolerance: float

    @property
    def deviation(self) -> float:
        """Our relative distance from the reference."""
        return abs(self.ours / self.reference - 1)

    @property
    def passes(self) -> bool:
        """Whether that is within the tolerance."""
        return self.deviation <= self.tolerance


def checks_of(model: str) -> list[Check]:
    """Compare a model with a coupling with all that we know of it."""
    records = read_records(Path(__file__).with_name("decay_checks.csv")).values()
    return [_check(row) for row in records if row["model"] == model]


def tables(found: Sequence[Check]) -> str:
    """Return a row for each check, and one for each source."""
    rows = [
        [*x.labels.values(), x.source, f"{x.reference:.4g}", f"{x.ours:.4g}", _ratio(x)]
        for x in found
    ]
    header = [*found[0].labels, "Source", "Reference", "llpsfs", "Ratio"]
    return f"{markdown(header, rows)}\n\n{summary(found)}"


def summary(found: Sequence[Check]) -> str:
    """Return the mean and the largest deviation from each source."""
    rows = []
    for source in dict.fromkeys(x.source for x in found):
        own = [x.deviation for x in found if x.source == source]
        rows.append([source, str(len(own)), f"{statistics.fmean(own):.1%}", f"{max(own):.1%}"])
    return markdown(["Deviation from", "Points", "Mean", "Largest"], rows)


def _ratio(check: Check) -> str:
    return f"{check.ours / check.reference:.3f}" + ("" if check.passes else ", FAILED")


def _check(row: Mapping[str, str]) -> Check:
    options = {name: row[name] for name in _OPTIONS if row[name]}
    coupling = COUPLINGS[row["model"]].option
    given = {"mass": float(row["mass_gev"]), coupling: float(row["coupling"]), **options}
    found, quantity = decays(row["model"], **given), row["quantity"]  # type: ignore[arg-type]
    labels = {"Mass [GeV]": row["mass_gev"], coupling: row["coupling"], **options}
    labels["Quantity"] = "c tau [mm]" if quantity == _CTAU else f"fraction to {quantity}"
    ours = found.ctau if quantity == _CTAU else found.fractions[quantity]
    return Check(labels, row["source"], float(row["reference"]), ours, float(row["tolerance"]))
