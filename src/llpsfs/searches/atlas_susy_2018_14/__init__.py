"""ATLAS-SUSY-2018-14: two displaced leptons."""

from llpsfs.searches.atlas_susy_2018_14.selection import AtlasSusy201814

__all__ = ["AtlasSusy201814"]
