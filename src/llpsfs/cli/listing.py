"""What ``llpsfs list`` prints."""

from __future__ import annotations

import inspect
import re
import textwrap
from typing import Any

from llpsfs._display import first_few
from llpsfs.analyses.dataset import luminosity_of
from llpsfs.analyses.search import Search, dataset_of, references_of, thresholds_of
from llpsfs.models.registry import BUILDERS, builder
from llpsfs.reporting.citations import entries
from llpsfs.reporting.coverage_text import coverage_line
from llpsfs.reporting.layout import as_text, table
from llpsfs.searches import registry
from llpsfs.validation.overview import overview

_LEGEND = """\
Maps are the experiment's own (official), fitted or adjusted to its results, or approximate.
Accuracy is the mean distance from the experiment's numbers; * marks those used in a fit."""
_WIDTH, _MOST_REGIONS = 100, 15


def listing() -> str:
    """Describe the searches and the built-in models."""
    searches = registry.resolve(registry.ALL)
    rows = [
        {
            "search": x.name,
            "signature": x.signature,
            "data": x.luminosity,
            "c tau": x.lifetimes or "any",
            "maps": x.map_origin,
            "accuracy": x.ours,
        }
        for x in map(overview, searches)
    ]
    blocks = [table(rows), _LEGEND, "Searches (--search NAME, --search-option NAME=VALUE)"]
    details = [_entry(x.name, _search_facts(x), {"covers": coverage_line(x)}) for x in searches]
    models = [_entry(name, _model_facts(name)) for name in BUILDERS]
    return "\n\n".join(
        [
            as_text(blocks),
            "\n".join(details),
            "Proposed detectors (--search far), which give a reach and never a verdict",
            "\n".join(_entry(x.name, _far_facts(x)) for x in registry.resolve(registry.FAR)),
            "Models (--mass GEV --ctau MM, --option NAME=VALUE)",
            "\n".join(models),
        ]
    )


def _entry(name: str, *paragraphs: dict[str, str]) -> str:
    texts = (
        "; ".join(f"{key}: {x}".removeprefix(": ") for key, x in facts.items() if x)
        for facts in paragraphs
    )
    lines = (x for text in texts for x in textwrap.wrap(text, _WIDTH, break_on_hyphens=False))
    return "\n    ".join([f"  {name}", *lines])


def _search_facts(search: Search) -> dict[str, str]:
    return {
        "": "" if search.name in registry.built_in() else search.title,
        "data": _data(search),
        "regions": first_few(list(search.regions), _MOST_REGIONS),
        "thresholds": ", ".join(f"{k}={x.value:g}" for k, x in thresholds_of(search).items()),
        "options": _options(type(search), 0),
        "references": ", ".join(_cited(*x) for x in entries(references_of(search)).items()),
    }


def _far_facts(search: Search) -> dict[str, str]:
    regions = search.regions.values()
    return {
        "": search.title,
        "luminosity": f"{luminosity_of(dataset_of(search), search.regions):g}/fb",
        "assumed background": f"{sum(x.background for x in regions):g} events",
        "options": ", ".join(inspect.signature(type(search)).parameters),
        "references": ", ".join(_cited(*x) for x in entries(references_of(search)).items()),
    }


def _data(search: Search) -> str:
    if not (data := dataset_of(search)):
        return ""
    others = (
        f"any search of {data.experiment}" if data.overlaps is None else ", ".join(data.overlaps)
    )
    shared = f", which may share events with {others}" if others else ""
    return f"{data.experiment} at {data.energy / 1000:g} TeV{shared}"


def _model_facts(name: str) -> dict[str, str]:
    purpose = (inspect.getdoc(builder(name)) or "").partition("\n")[0]
    return {"": purpose.removesuffix("."), "options": _options(builder(name), 2)}


def _cited(key: str, entry: str) -> str:
    """Return an entry's arXiv number, or else its report number or key."""
    if found := re.search(r"eprint\W+([\w./-]+)", entry):
        return f"arXiv:{found[1]}"
    return found[1] if (found := re.search(r"number\W+([A-Z][\w-]+)", entry)) else key


def _options(function: Any, skipped: int) -> str:
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    return ", ".join(
        p.name if p.default is p.empty else f"{p.name}={p.default}" for p in parameters
    )
