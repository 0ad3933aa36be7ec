"""The BibTeX of the searches and tools behind a result."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from llpsfs._errors import InputError
from llpsfs._files import read_text
from llpsfs.results.files.points import points_of
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results
from llpsfs.run.origin import GENERATOR, references_of
from llpsfs.searches.registry import built_in

Outcome = Result | Results | LifetimeScan[Any] | GridScan[Any]

_TOOLS = Path(__file__).with_name("tools.bib")
_START = re.compile(r"^(?=[ \t]*@\w+\s*[{(])", re.MULTILINE)
_KEY = re.compile(r"@(?!string|preamble|comment)\w+\s*[{(]\s*([^,\s]*)", re.IGNORECASE)


def bibtex(outcome: Outcome) -> str:
    """Return the BibTeX entries for the searches that were run and the tools that were used.

    Parameters
    ----------
    outcome : Result, Results, LifetimeScan or GridScan
        What `recast`, a scan or `load` returned.
    """
    results = all_results(outcome)
    calculators = {
        "pyhf" if x._statistics.likelihood_of(x.best) else x.calculator
        for x in results
        if x._deciding().signal or not x.xsec_pb
    }
    is_used = {
        "Cowan:2010js": bool(calculators & {"asymptotic", "pyhf"}),
        "pyhf_joss": "pyhf" in calculators,
        "Bierlich:2022pfr": any(GENERATOR in x._about.software for x in results),
    }
    tools = {key: x for key, x in entries(read_text(_TOOLS)).items() if is_used.get(key, True)}
    texts = dict.fromkeys(map(_references, {x.search: x for x in results}.values()))
    return "\n\n".join((entries("\n".join(texts)) | tools).values()) + "\n"


def _references(result: Result) -> str:
    # Results of earlier releases do not hold them.
    kind = None if result._about.software else built_in().get(result.search)
    return references_of(kind()) if kind else result._about.bibtex


def all_results(outcome: Outcome) -> list[Result]:
    """Return every search's result at every point, or refuse what is no result."""
    if not isinstance(outcome, Result | Results | LifetimeScan | GridScan):
        raise InputError(f"this needs a result or a scan, not a {type(outcome).__name__}")
    return [result for point in points_of(outcome) for result in point.results]


def entries(text: str) -> dict[str, str]:
    """Split BibTeX into its entries by key. One without a key is its own."""
    found = (x.strip() for x in _START.split(text) if x.lstrip().startswith("@"))
    return {(key[1] if (key := _KEY.match(entry)) else entry): entry for entry in found}
