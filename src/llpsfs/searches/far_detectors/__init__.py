"""Proposed detectors far from the collision point: MATHUSLA, CODEX-b and ANUBIS."""

from llpsfs.searches.far_detectors.anubis import AnubisCeiling, AnubisShaft
from llpsfs.searches.far_detectors.codexb import CodexB
from llpsfs.searches.far_detectors.mathusla import Mathusla40, Mathusla100

__all__ = ["AnubisCeiling", "AnubisShaft", "CodexB", "Mathusla40", "Mathusla100"]
