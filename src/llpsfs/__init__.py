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
    from llpsfs.reco.simulation import simulate
    from llpsfs.reporting.citations import bibtex
    from llpsfs.reporting.page import report
    from llpsfs.results.saving import load, save
    from llpsfs.run.conversion import convert
    from llpsfs.run.grid import scan_grid
    from llpsfs.run.recasting import recast, scan_lifetime
    from llpsfs.samples.generation import generate
    from llpsfs.samples.inspection import inspect
    from llpsfs.samples.reading import iterate, read
    from llpsfs.searches.registry import get_search

__all__ = [
    "Detector",
    "InputError",
    "InputWarning",
    "__version__",
    "bibtex",
    "convert",
    "generate",
    "get_search",
    "inspect",
    "iterate",
    "load",
    "read",
    "recast",
    "report",
    "save",
    "scan_grid",
    "scan_lifetime",
    "simulate",
]

# Names are imported on first use, as Awkward and Numba take most of a second to load.
_HOMES = {
    "Detector": "detector.description",
    "bibtex": "reporting.citations",
    "convert": "run.conversion",
    "generate": "samples.generation",
    "get_search": "searches.registry",
    "inspect": "samples.inspection",
    "iterate": "samples.reading",
    "load": "results.saving",
    "read": "samples.reading",
    "recast": "run.recasting",
    "report": "reporting.page",
    "save": "results.saving",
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
