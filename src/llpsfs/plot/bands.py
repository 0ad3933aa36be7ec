"""What the figure of all searches is asked to show, beside the observed limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.plot import canvas
from llpsfs.results.points import Points
from llpsfs.results.result import Results, result_of, sample_of

ACCURACY: dict[str, Any] = {"linewidth": 0, "alpha": 0.35}
ACCURACY_LABEL = "± the search's mean distance\nfrom the experiment"
XSEC_LABEL = "± 1σ of the cross section"


@dataclass(frozen=True)
class Extras:
    """The choices of `summary`, checked."""

    expected: bool
    xsec_error: float | bool
    accuracy: bool
    styles: Mapping[str, Mapping[str, Any]]

    def check(self, points: Points) -> None:
        """Refuse what cannot be drawn for some points."""
        checks.switch("expected", self.expected)
        checks.switch("accuracy", self.accuracy)
        if not isinstance(self.xsec_error, bool):
            checks.number("xsec_error (a fraction)", self.xsec_error, 0, 0.99)
        elif self.xsec_error and not has_xsec_errors(points):
            raise InputError(
                "the error of this cross section is unknown; give it as a fraction, as in "
                "xsec_error=0.15 or --bands xsec=0.15"
            )
        for name, style in checks.pairs("styles", self.styles):
            result_of(points.first, name)
            checks.pairs(f"the style of {name}", style)

    def style(self, search: str, **own: Any) -> dict[str, Any]:
        """Return the style of a search's line, with the user's choices over our own."""
        return own | canvas.line_style(self.styles.get(search, {}))

    def shifted(self, points: Points, sigma: int) -> Points:
        """Return the points with their cross sections moved by so many errors."""

        def factor(results: Results) -> float:
            error = _own_error(results) if self.xsec_error is True else self.xsec_error
            return 1 + sigma * (error or 0)

        return points.rescaled(factor)


def has_xsec_errors(points: Points) -> bool:
    """Say whether the source of the cross sections gives an error, at any point."""
    return any(map(_own_error, points.results.values()))


def _own_error(results: Results) -> float | None:
    origin = sample_of(results).xsec_origin
    return origin.error if origin else None
