"""ATLAS-SUSY-2016-08: a displaced vertex and missing momentum."""

from llpsfs.searches.atlas_susy_2016_08.selection import AtlasSusy201608

__all__ = ["AtlasSusy201608"]
