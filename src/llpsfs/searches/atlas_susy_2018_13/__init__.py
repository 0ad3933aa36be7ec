"""ATLAS-SUSY-2018-13: a displaced vertex and many jets."""

from llpsfs.searches.atlas_susy_2018_13.selection import AtlasSusy201813

__all__ = ["AtlasSusy201813"]
