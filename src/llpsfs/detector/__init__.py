"""Describing a detector: its geometry, jets and responses."""

from llpsfs.detector.description import Detector, FlavourMatching, JetDefinition
from llpsfs.detector.hepdata.loader import load_maps
from llpsfs.detector.maps import BinnedMap
from llpsfs.detector.observables import Observables
from llpsfs.detector.rules import Efficiency, JetEnergyScale, Scaling, Smearing, Tagger

__all__ = [
    "BinnedMap",
    "Detector",
    "Efficiency",
    "FlavourMatching",
    "JetDefinition",
    "JetEnergyScale",
    "Observables",
    "Scaling",
    "Smearing",
    "Tagger",
    "load_maps",
]
