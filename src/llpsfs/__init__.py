"""Columnar recasting of LHC searches for long-lived particles."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from llpsfs._caveats import InputWarning
from llpsfs._errors import InputError
from llpsfs._version import __version__

if TYPE_CHECKING:
    from llpsfs import analyses, detector, plot, stats  # noqa: F401
    from llpsfs.detector.description import Detector
    from llpsfs.merging.joining import merge
    from llpsfs.models.cross_sections import CrossSection, cross_section
    from llpsfs.models.decay_tables import Decays
    from llpsfs.models.registry import decays
    from llpsfs.reco.simulation import simulate
    from llpsfs.reporting.citations import bibtex
    from llpsfs.reporting.page import report
    from llpsfs.reporting.saving import load, save
    from llpsfs.results.exclusion import Exclusion, RegionResult
    from llpsfs.results.interpolated import Interpolated
    from llpsfs.results.reasons import Cause, Decision, Reason
    from llpsfs.results.result import Result, Results
    from llpsfs.results.scan import Scan
    from llpsfs.results.views import GridScan, LifetimeScan
    from llpsfs.run.conversion import convert
    from llpsfs.run.event_arrays import long_lived, passing
    from llpsfs.run.grid import scan_grid
    from llpsfs.run.recasting import recast, scan_lifetime
    from llpsfs.run.scanning import scan
    from llpsfs.samples.generation import generate
    from llpsfs.samples.inspection import inspect
    from llpsfs.samples.reading import iterate, read
    from llpsfs.searches.registry import get_search

__all__ = [
    "Cause",
    "CrossSection",
    "Decays",
    "Decision",
    "Detector",
    "Exclusion",
    "GridScan",
    "InputError",
    "InputWarning",
    "Interpolated",
    "LifetimeScan",
    "Reason",
    "RegionResult",
    "Result",
    "Results",
    "Scan",
    "__version__",
    "bibtex",
    "convert",
    "cross_section",
    "decays",
    "generate",
    "get_search",
    "inspect",
    "iterate",
    "load",
    "long_lived",
    "merge",
    "passing",
    "read",
    "recast",
    "report",
    "save",
    "scan",
    "scan_grid",
    "scan_lifetime",
    "simulate",
]

# Names are imported on first use, as Awkward and Numba take most of a second to load.
_HOMES = {
    "Cause": "results.reasons",
    "CrossSection": "models.cross_sections",
    "Decays": "models.decay_tables",
    "Decision": "results.reasons",
    "Detector": "detector.description",
    "Exclusion": "results.exclusion",
    "GridScan": "results.views",
    "Interpolated": "results.interpolated",
    "LifetimeScan": "results.views",
    "Reason": "results.reasons",
    "RegionResult": "results.exclusion",
    "Result": "results.result",
    "Results": "results.result",
    "Scan": "results.scan",
    "bibtex": "reporting.citations",
    "convert": "run.conversion",
    "cross_section": "models.cross_sections",
    "decays": "models.registry",
    "generate": "samples.generation",
    "get_search": "searches.registry",
    "inspect": "samples.inspection",
    "iterate": "samples.reading",
    "load": "reporting.saving",
    "long_lived": "run.event_arrays",
    "passing": "run.event_arrays",
    "merge": "merging.joining",
    "read": "samples.reading",
    "recast": "run.recasting",
    "report": "reporting.page",
    "save": "reporting.saving",
    "scan": "run.scanning",
    "scan_grid": "run.grid",
    "scan_lifetime": "run.recasting",
    "simulate": "reco.simulation",
}
_SUBPACKAGES = ("analyses", "coffea", "detector", "plot", "stats")


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"llpsfs.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'llpsfs' has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"llpsfs.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
