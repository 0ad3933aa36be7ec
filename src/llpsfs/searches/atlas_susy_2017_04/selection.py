"""The cuts, in the order of the cutflows of arXiv:2112.05163 (section 4.2 and appendix C).

Triggers, vetoes and efficiencies are probabilities, combined exactly over objects and vertices.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from llpsfs.analyses import Flow
from llpsfs.searches.atlas_susy_2017_04 import triggers
from llpsfs.searches.atlas_susy_2017_04.candidates import CHANNELS, NO_CHANNEL, Candidates
from llpsfs.searches.atlas_susy_2017_04.efficiency import EfficiencyModel
from llpsfs.searches.atlas_susy_2017_04.maps import Maps
from llpsfs.searches.atlas_susy_2017_04.triggers import Floats

#: The fiducial cylinder's radius and half-length, in mm.
FIDUCIAL = 300.0

#: By region: each event's probability after each cut, and each vertex's after all.
Cutflows = dict[str, tuple[list[tuple[str, Floats]], Floats]]
_Cuts = list[tuple[str, np.ndarray]]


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
        self._last: tuple[object, Cutflows] | None = None

    def cutflows(self, flow: Flow) -> Cutflows:
        """Return the cutflow of each region. Both versions of the search ask for the same."""
        vertices = self._found.vertices
        cuts = [
            (str(flow.threshold(name)), flow.passes(name, values, vertices))
            for name, values in (("radius", vertices.r), ("mass", vertices.mass))
        ]
        key = [(name, passes.tobytes()) for name, passes in cuts]
        if not self._last or self._last[0] != key:
            names = {"SR": None} | {f"SR_{channel}": channel for channel in CHANNELS}
            self._last = key, {name: self._cutflow(x, cuts) for name, x in names.items()}
        return self._last[1]

    def _cutflow(self, channel: str | None, cuts: _Cuts) -> tuple[list[tuple[str, Floats]], Floats]:
        """Return each event's probability to get past each cut, and each vertex's to pass all."""
        found = self._found
        steps = [
            ("triggers", self._triggered),
            ("preselection", self._preselected),
            ("cosmic-ray veto", self._preselected * ~found.is_cosmic),
        ]
        for name, chance, is_matched in self._vertex_cuts(channel, cuts):
            passes = found.vertices.chance_of_any(chance) * ~found.is_cosmic
            # A vertex that has fired a trigger itself has thereby fired the event's.
            steps.append((name, passes if is_matched else passes * self._preselected))
        return steps, chance

    def _vertex_cuts(self, channel: str | None, cuts: _Cuts) -> Iterator[tuple[str, Floats, bool]]:
        """Yield each vertex's probability to get this far, and whether that holds its trigger."""
        vertices, maps = self._found.vertices, self._maps
        r, z, flavours = vertices.r, vertices.z, vertices.channel
        is_dimuon = (flavours == CHANNELS.index("mumu")) | (channel == "mumu")
        has_pair = flavours == CHANNELS.index(channel) if channel else flavours != NO_CHANNEL

        (radius_cut, is_displaced), (mass_cut, is_heavy) = cuts
        p = np.ones(len(vertices))
        yield "displaced vertex", p, False
        p = p * is_displaced
        yield radius_cut, p, False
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
        p = p * is_heavy
        yield mass_cut, p, True
        p = p * vertices.is_opposite
        yield "opposite charge", p, True
        if maps.has_efficiency:
            yield "per-decay efficiency", p * maps.efficiency(vertices, p > 0), True
