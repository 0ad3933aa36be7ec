"""The methods of reconstructed objects in Awkward arrays."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from llpsfs._errors import InputError
from llpsfs.events.behaviors import Flight, register

# All kinds share one name, so that an array joining several of them keeps its methods.
OBJECT = "RecoObject"


class Isolated(Flight):
    """An object that may have isolation cones."""

    def cone(self: Any, radius: float) -> ak.Array:
        """Return the cone with this radius: sum_pt, sum_et, sum_charged_pt (GeV) and n_tracks."""
        cones = self["cones"].fields if "cones" in self.fields else []
        for name in cones:
            if np.isclose(float(name), radius):
                return self["cones", name]
        raise InputError(
            f"these objects have no cone of radius {radius}, only {', '.join(cones) or 'none'}. "
            "Add it to the detector's cones"
        )


register(OBJECT, Isolated)
