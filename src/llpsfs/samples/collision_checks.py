"""Whether a sample's collisions are those of a search's data."""

from __future__ import annotations

import math

from llpsfs._caveats import DOUBTFUL_CROSS_SECTION, NEAR_ENERGY, NOTE, OTHER_COLLISIONS, Caveat
from llpsfs.events import names
from llpsfs.events.collisions import Collisions

# Within the first, two energies are the same. Within the second, efficiencies are alike, which is
# our judgement, but cross sections are not.
_SAME_ENERGY, _NEAR_ENERGY = 0.01, 0.1


def collision_caveats(
    found: Collisions,
    beams: tuple[int, int] | None,
    energy: float | None,
    *,
    has_xsec: bool,
    is_proposed: bool = False,
) -> list[Caveat]:
    """Compare a sample with a search's beams and its energy in GeV, where those are declared.

    `has_xsec` says whether the user gave the cross section. A proposed detector has no data to
    match, so it takes a near energy as it is.
    """
    if resting := [first for first, second in sorted(found.beams) if not second]:
        text = (
            f"The sample has no collisions, but decays of the particle "
            f"{names.describe(resting[0])} at rest. What it gives as a cross section is a width."
        )
        return [Caveat(OTHER_COLLISIONS, "at rest", text)]
    if others := [x for x in sorted(found.beams) if beams and sorted(x) != sorted(beams)]:
        theirs, ours = names.beams(others[0]), names.beams(beams or ())
        text = (
            f"The sample has beams of {theirs}{_at(found.energy_range[1])}, but the search's data "
            f"is from {ours}{_at(energy)}. Its efficiencies and cross section do not apply."
        )
        return [Caveat(OTHER_COLLISIONS, ours, text)]
    if energy is None or math.isinf(found.energy_range[0]):
        return []
    furthest = max(found.energy_range, key=lambda x: abs(x - energy))
    if (distance := abs(furthest / energy - 1)) <= _SAME_ENERGY:
        return []
    start = (
        f"The sample has collisions at {furthest:.6g} GeV, but the search's data is from "
        f"{energy:g} GeV."
    )
    if distance > _NEAR_ENERGY + 1e-9:
        text = f"{start} Its efficiencies and cross section do not apply."
        return [Caveat(OTHER_COLLISIONS, f"{energy:g}", text)]
    if is_proposed:
        text = (
            f"The reach of a proposed detector is for collisions at {furthest / 1000:.3g} TeV, as "
            f"in these events, though it is planned for {energy / 1000:g} TeV."
        )
        return [Caveat(NOTE, text, text)]
    note = (
        f"The efficiencies are approximate, as the events are at {furthest:.6g} GeV. The cross "
        f"section has to be that at {energy:g} GeV."
    )
    if has_xsec:
        kind, end = (
            "given cross section",
            f"The cross section that you gave is taken for that at {energy:g} GeV.",
        )
    else:
        kind, end = (
            DOUBTFUL_CROSS_SECTION,
            f"Give the cross section at {energy:g} GeV with xsec_pb= or --xsec-pb, "
            "or make a projection.",
        )
    return [Caveat(kind, NEAR_ENERGY, f"{start} {end}"), Caveat(NEAR_ENERGY, note, note)]


def _at(energy: float | None) -> str:
    return f" at {energy:.6g} GeV" if energy and math.isfinite(energy) else ""
