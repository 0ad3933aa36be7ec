"""The cuts, in the order of the cutflows of arXiv:2112.05163 (section 4.2 and appendix C).

Triggers, vetoes and efficiencies are probabilities, combined exactly over objects and vertices.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from llpsfs.searches.atlas_susy_2017_04 import triggers
from llpsfs.searches.atlas_susy_2017_04.candidates import CHANNELS, NO_CHANNEL, Candidates
from llpsfs.searches.atlas_susy_2017_04.efficiency import EfficiencyModel
from llpsfs.searches.atlas_susy_2017_04.maps import Maps
from llpsfs.searches.atlas_susy_2017_04.triggers import Floats

#: The fiducial cylinder's radius and half-length, in mm.
FIDUCIAL = 300.0


class Selection:
    """The probabilities of some events to pass each cut."""

    def __init__(self, found: Candidates, maps: Maps, model: EfficiencyModel) -> None:
        self._found, self._maps = found, maps
        objects, leptons = found.objects, found.leptons
        # ATLAS's per-decay maps include all losses of the triggers and the reconstruction.
        uses_model = not maps.has_efficiency
        chances = model.trigger_chances if uses_model else triggers.ideal
        self._reconstructed = model.reconstruction(found.vertices, found.pair) if uses_model else 1

        chance = chances(objects)
        self._triggered = triggers.fires(objects, chance)
        self._preselected = triggers.fires(objects, chance.only(found.preselected, objects.event))

        chance, own = chances(leptons), triggers.preselection(leptons)
        self._own_trigger = triggers.fires(leptons, chance.only(found.preselected, leptons.event))
        self._own_preselection = triggers.fires(leptons, chance.only(own, leptons.parent))

    def cutflow(self, channel: str | None = None) -> tuple[list[tuple[str, Floats]], Floats]:
        """Return each event's probability to get past each cut, and each vertex's to pass all."""
        found = self._found
        steps = [
            ("triggers", self._triggered),
            ("preselection", self._preselected),
            ("cosmic-ray veto", self._preselected * ~found.is_cosmic),
        ]
        for name, chance, is_matched in self._vertex_cuts(channel):
            passes = found.vertices.chance_of_any(chance) * ~found.is_cosmic
            # A vertex that has fired a trigger itself has thereby fired the event's.
            steps.append((name, passes if is_matched else passes * self._preselected))
        return steps, chance

    def _vertex_cuts(self, channel: str | None) -> Iterator[tuple[str, Floats, bool]]:
        """Yield each vertex's probability to get this far, and whether that holds its trigger."""
        vertices, maps = self._found.vertices, self._maps
        r, z, flavours = vertices.r, vertices.z, vertices.channel
        is_dimuon = (flavours == CHANNELS.index("mumu")) | (channel == "mumu")
        has_pair = flavours == CHANNELS.index(channel) if channel else flavours != NO_CHANNEL

        p = np.ones(len(vertices))
        yield "displaced vertex", p, False
        p = p * (r > 2)
        yield "r > 2 mm", p, False
        p = p * (r < FIDUCIAL) * (np.abs(z) < FIDUCIAL)
        yield "fiducial volume", p, False
        p = p * maps.survival("disabled_modules", vertices, p > 0)
        yield "disabled-module veto", p, False
        p = p * maps.survival("material", vertices, (p > 0) & ~is_dimuon)
        yield "material veto", p, False
        p = p * (vertices.n_leptons >= 1)
        yield "one lepton", p, False
        p = p * (vertices.n_leptons >= 2)
        yield "two leptons", p, False
        p = p * has_pair
        yield "lepton kinematics and flavour", p, False
        p = p * self._reconstructed
        yield "lepton and vertex reconstruction", p, False
        yield "trigger matching", p * self._own_trigger, True
        p = p * self._own_preselection
        yield "preselection matching", p, True
        p = p * (vertices.mass > 12)
        yield "mass > 12 GeV", p, True
        p = p * vertices.is_opposite
        yield "opposite charge", p, True
        if maps.has_efficiency:
            yield "per-decay efficiency", p * maps.efficiency(vertices, p > 0), True
