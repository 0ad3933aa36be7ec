"""The lifetimes over which a search has been checked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from llpsfs import _checks as checks
from llpsfs._caveats import OUTSIDE_VALIDITY, Caveat
from llpsfs._display import length
from llpsfs._errors import InputError

CHARGE, DECAY = "charge", "decay"

# A sample's lifetime is only measured, so one made at an end of the range needs a margin.
_MARGIN = 1.1


@dataclass(frozen=True, kw_only=True)
class Validity:
    """Where a search is validated. A result outside carries a warning.

    The longest-lived new particle that decays is compared with the range, with a margin of 10%.
    A search whose range starts above zero and has no end is one for stable particles too.

    Parameters
    ----------
    ctau : pair of float
        The lowest and highest mean proper decay length, in mm. The default is any.
    reason : str, optional
        A sentence on what goes wrong outside, which is added to the warning.
    needs : {"charge", "decay"}, optional
        What no signal can be without: a charged long-lived particle, or a decay that releases more
        than a few GeV. If a sample lacks it and no event passes, more events are not asked for.
    """

    ctau: tuple[float, float] = (0.0, math.inf)
    reason: str = ""
    needs: str | None = None

    def __post_init__(self) -> None:
        ends = tuple(
            checks.positive("ctau", end, or_zero=True, allow_infinite=True)
            for end in checks.items("ctau", self.ctau)
        )
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"ctau must be (lowest, highest) in mm, not {self.ctau!r}")
        needs = self.needs and checks.choice("needs", self.needs, (CHARGE, DECAY))
        checks.settle(self, ctau=ends, needs=needs)


def takes_stable(validity: object) -> bool:
    """Say whether a search is meant for particles that never decay."""
    return isinstance(validity, Validity) and 0 < validity.ctau[0] < validity.ctau[1] == math.inf


def validity_caveats(search: str, validity: object, ctau: Mapping[int, float]) -> list[Caveat]:
    """Point out a sample outside the range, given each LLP code's mean c tau in mm."""
    if not isinstance(validity, Validity):
        return [Caveat.of_text(f"{search}: validity is ignored, as it is not a Validity.")]
    (low, high), longest = validity.ctau, max(ctau.values(), default=None)
    if longest is None or low / _MARGIN <= longest <= high * _MARGIN:
        return []
    side, end = ("below", low) if longest < low else ("above", high)
    text = f"{search} is not validated for c tau {side} {length(end)}. {validity.reason}"
    return [Caveat(OUTSIDE_VALIDITY, f"{search} {side}", text.strip())]
