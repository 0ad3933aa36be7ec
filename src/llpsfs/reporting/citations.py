"""The BibTeX of the searches and tools behind a result."""

from __future__ import annotations

import re
from pathlib import Path

from llpsfs._files import read_text
from llpsfs.analyses.search import references_of
from llpsfs.generator.sample import GENERATOR
from llpsfs.results.result import Result, efficiencies_of, limits_of
from llpsfs.results.views import AnyOutcome, points_of
from llpsfs.searches.registry import built_in
from llpsfs.stats.inference import needs_toys

_TOOLS = Path(__file__).with_name("tools.bib")
_START = re.compile(r"^(?=[ \t]*@\w+\s*[{(])", re.MULTILINE)
_KEY = re.compile(r"@(?!string|preamble|comment)\w+\s*[{(]\s*([^,\s]*)", re.IGNORECASE)


def bibtex(outcome: AnyOutcome) -> str:
    """Return the BibTeX entries for the searches that were run and the tools that were used.

    Parameters
    ----------
    outcome : Result, Results, Scan, LifetimeScan or GridScan
        What `recast`, a scan or `load` returned.
    """
    results = [x for point in points_of(outcome).results.values() for x in point.values()]
    calculators = {_calculator(x) for x in results if limits_of(x).has_signal}
    software = {name for x in results for name, _ in efficiencies_of(x).sample.software}
    is_used = {
        "Cowan:2010js": bool(calculators & {"asymptotic", "pyhf"}),
        "pyhf_joss": "pyhf" in calculators,
        "Bierlich:2022pfr": GENERATOR in software,
    }
    tools = {key: x for key, x in entries(read_text(_TOOLS)).items() if is_used.get(key, True)}
    texts = dict.fromkeys(map(_references, {x.search: x for x in results}.values()))
    return "\n\n".join((entries("\n".join(texts)) | tools).values()) + "\n"


def _calculator(result: Result) -> str:
    limits = limits_of(result)
    calculator = limits.efficiencies.statistics.calculator_of(result.best)
    return "toys" if needs_toys(limits.model(result.best), calculator) else result.calculator


def _references(result: Result) -> str:
    measured = efficiencies_of(result)
    # Results of earlier releases do not hold them.
    kind = None if measured.sample.software else built_in().get(result.search)
    return references_of(kind()) if kind else measured.search.bibtex


def entries(text: str) -> dict[str, str]:
    """Split BibTeX into its entries by key. One without a key is its own."""
    found = (x.strip() for x in _START.split(text) if x.lstrip().startswith("@"))
    return {(key[1] if (key := _KEY.match(entry)) else entry): entry for entry in found}
