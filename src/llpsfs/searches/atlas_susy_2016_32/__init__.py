"""ATLAS-SUSY-2016-32: heavy charged particles that cross the detector."""

from llpsfs.searches.atlas_susy_2016_32.selection import AtlasSusy201632

__all__ = ["AtlasSusy201632"]
