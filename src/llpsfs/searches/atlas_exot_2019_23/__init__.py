"""ATLAS-EXOT-2019-23: two decays in the hadronic calorimeter."""

from llpsfs.searches.atlas_exot_2019_23.selection import AtlasExot201923

__all__ = ["AtlasExot201923"]
