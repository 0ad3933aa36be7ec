"""The pieces from which searches are written, ours and yours."""

from llpsfs._tables import read_table
from llpsfs.analyses.coverage import Bound, Coverage
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.cylinders import at_cylinder
from llpsfs.analyses.dataset import Dataset
from llpsfs.analyses.decay_chances import decay_probability
from llpsfs.analyses.far_detector import FarDetector
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.helices import on_helices
from llpsfs.analyses.info import read_info
from llpsfs.analyses.regions import Combination, Region
from llpsfs.analyses.review import Review, SampleSummary
from llpsfs.analyses.search import Search
from llpsfs.analyses.thresholds import Threshold
from llpsfs.analyses.tracker import Tracker
from llpsfs.analyses.validity import Validity
from llpsfs.analyses.vertices import build_vertices
from llpsfs.analyses.volumes import Box, Cylinder, Prism, Volume
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.reco.table import Table
from llpsfs.reco.truth_level import TruthLevel

__all__ = [
    "Bound",
    "Box",
    "Combination",
    "Coverage",
    "Cutflow",
    "Cylinder",
    "Dataset",
    "FarDetector",
    "Flow",
    "Prism",
    "Reconstruction",
    "Region",
    "Review",
    "SampleSummary",
    "Search",
    "Table",
    "Threshold",
    "Tracker",
    "TruthLevel",
    "Validity",
    "Volume",
    "at_cylinder",
    "build_vertices",
    "decay_probability",
    "on_helices",
    "read_info",
    "read_table",
]
