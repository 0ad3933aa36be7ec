"""When a long-lived particle would spoil a monojet event. CMS tested none, so this is cautious.

The vetoes of displaced jets and of charged particles are those of arXiv:2404.16086.
"""

from __future__ import annotations

import numpy as np

from llpsfs.analyses import Bound, Coverage, Table

# In mm.
_TRACKER_RADIUS, _TRACKER_HALF_LENGTH, _DISPLACED = 1000.0, 2800.0, 2.0
# Our judgement, in mm: from here on, a decay's jet resembles that of a b quark.
_B_LIKE = 0.1
# Our judgement, in GeV: the visible energy that goes unnoticed beyond the tracker, and that from
# which a decay within it is sure to give a jet.
_UNNOTICED, _SURELY_A_JET = 10.0, 300.0
_JET_PT = 20.0

_SOFT = [
    Bound("visible pT", high=50),
    Bound("visible share of the energy", high=0.1, of=lambda llps: llps.visible_energy / llps.E),
]
COVERAGE = Coverage(
    made_for=[
        Coverage(particles=["neutral"], bounds=[Bound("ctau", 3000)]),
        Coverage(particles=["neutral"], bounds=_SOFT),
        Coverage(particles=["charged", "R-hadrons"], bounds=[Bound("ctau", high=1000), *_SOFT]),
    ]
)


def is_seen(llps: Table) -> np.ndarray:
    """Say which particles rule out their event, whatever its jets."""
    leaves = (llps.decay_r > _TRACKER_RADIUS) | (abs(llps.decay_z) > _TRACKER_HALF_LENGTH)
    # An R-hadron can change its charge on the way.
    is_track = llps.is_charged | llps.is_r_hadron
    is_loud = llps.visible_energy > np.where(leaves, _UNNOTICED, _SURELY_A_JET)
    return np.asarray((leaves & is_track) | (is_loud & (_distance(llps) > _DISPLACED)))


def displaced_jets(jets: Table, llps: Table) -> tuple[np.ndarray, np.ndarray]:
    """Say which jets come from a decay beyond 2 mm, and which from one beyond 0.1 mm."""
    parts = jets.origins
    distance = np.r_[_distance(llps), 0.0][parts.llp]
    far, near = (
        (parts.sum(parts.pt * (distance > least)) > np.minimum(jets.pt / 2, _JET_PT))
        & (jets.pt > _JET_PT)
        for least in (_DISPLACED, _B_LIKE)
    )
    return far, near


def _distance(llps: Table) -> np.ndarray:
    return np.asarray(np.hypot(llps.decay_r, llps.decay_z))
