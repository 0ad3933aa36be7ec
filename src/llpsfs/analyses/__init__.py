"""The pieces from which searches are written, ours and yours."""

from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.info import read_info
from llpsfs.analyses.search import Combination, Region, Search
from llpsfs.analyses.tracker import Tracker
from llpsfs.analyses.vertices import build_vertices
from llpsfs.reco.reconstruction import Reconstruction

__all__ = [
    "Combination",
    "Cutflow",
    "Flow",
    "Reconstruction",
    "Region",
    "Search",
    "Tracker",
    "build_vertices",
    "read_info",
]
