"""Describing a detector: its geometry, jets and responses."""

from llpsfs.detector.description import Detector
from llpsfs.detector.jet_settings import FlavourMatching, JetDefinition
from llpsfs.detector.observables import Observables
from llpsfs.detector.rules import Efficiency, JetEnergyScale, Scaling, Smearing, Tagger
from llpsfs.maps.binned import BinnedMap
from llpsfs.maps.hepdata.loader import load_maps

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
