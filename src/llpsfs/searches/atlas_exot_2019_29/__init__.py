"""ATLAS-EXOT-2019-29: a prompt lepton and a dilepton vertex."""

from llpsfs.searches.atlas_exot_2019_29.selection import AtlasExot201929

__all__ = ["AtlasExot201929"]
