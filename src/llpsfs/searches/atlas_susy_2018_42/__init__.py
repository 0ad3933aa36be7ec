"""ATLAS-SUSY-2018-42: tracks with a large ionisation in the pixel detector."""

from llpsfs.searches.atlas_susy_2018_42.selection import AtlasSusy201842

__all__ = ["AtlasSusy201842"]
