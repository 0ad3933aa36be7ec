"""ATLAS-SUSY-2017-04: displaced vertices of two oppositely charged leptons (arXiv:1907.10037)."""

from llpsfs.searches.atlas_susy_2017_04.search import ThreeBody, TwoBody

__all__ = ["ThreeBody", "TwoBody"]
