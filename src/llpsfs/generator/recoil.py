"""A Pythia hook that favours events whose hard system recoils against radiation.

The shower emits in order of falling pT, so the recoil is nearly known after its first steps. Most
soft events are dropped there, before they have cost much, and the rest get a weight that makes up
for them.
"""

from __future__ import annotations

import random
from typing import Any

# The shower is inspected at this share of the wanted recoil, and softer events are kept as often
# as those at it. That bounds the ratio of weights to 16.
_LOWEST_SHARE = 0.25
_FIRST_INCOMING, _FIRST_OUTGOING = 3, 5
# Pythia's code for a call from the shower of a resonance's decay.
_IN_RESONANCE = 5


def recoil_hook(pythia8: Any, recoil: float, seed: int) -> Any:
    """Return a hook that keeps events with the chance (pT / `recoil`)², with `recoil` in GeV."""

    class RecoilHook(pythia8.UserHooks):
        def __init__(self) -> None:
            super().__init__()
            #: That of each finished event.
            self.weights: list[float] = []
            self.n_tried = self.n_dropped = 0
            self._weight = 1.0
            self._random = random.Random(seed)

        def canVetoProcessLevel(self) -> bool:
            return True

        def doVetoProcessLevel(self, process: Any) -> bool:
            self.n_tried, self._weight = self.n_tried + 1, 1.0
            return False

        def canVetoPT(self) -> bool:
            return True

        def scaleVetoPT(self) -> float:
            return _LOWEST_SHARE * recoil

        def doVetoPT(self, place: int, event: Any) -> bool:
            if place == _IN_RESONANCE:
                return False
            chance = min(max(_hard_pt(event) / recoil, _LOWEST_SHARE), 1.0) ** 2
            # A shower that fails is tried again, and then has to be kept again.
            self._weight /= chance
            is_dropped = self._random.random() >= chance
            self.n_dropped += is_dropped
            return is_dropped

        def onEndEvent(self, status: Any) -> None:
            if status == self.COMPLETE:
                self.weights.append(self._weight)

    return RecoilHook()


def _hard_pt(event: Any) -> float:
    """Return the pT of all that came out of the hard process, as the shower has left it."""
    px = py = 0.0
    for entry in range(_FIRST_OUTGOING, event.size()):
        if event[entry].mother1() != _FIRST_INCOMING or event[entry].statusAbs() > 30:
            break
        latest = event[event[entry].iBotCopyId()]
        px, py = px + latest.px(), py + latest.py()
    return (px**2 + py**2) ** 0.5
