"""ATLAS-SUSY-2016-06: tracks that end after the pixel detector."""

from llpsfs.searches.atlas_susy_2016_06.selection import AtlasSusy201606

__all__ = ["AtlasSusy201606"]
