"""One line on each search, for ``llpsfs list`` and the README."""

from __future__ import annotations

import math
from typing import NamedTuple

from llpsfs._display import length, rounded
from llpsfs.analyses.dataset import luminosity_of
from llpsfs.analyses.search import Search, dataset_of, declared
from llpsfs.analyses.validity import Validity
from llpsfs.searches.records import recorded


class Overview(NamedTuple):
    """The cells of a search's row. What is unknown is empty."""

    name: str
    signature: str
    luminosity: str
    lifetimes: str
    map_origin: str
    #: What was compared with the experiment, our mean distance from it, and the public recast's.
    compared: str = ""
    ours: str = ""
    theirs: str = ""


def overview(search: Search) -> Overview:
    """Describe a search, with its accuracy if the validation has recorded one."""
    row = Overview(
        search.name,
        declared(search, "signature"),
        f"{rounded(luminosity_of(dataset_of(search), search.regions), 3)}/fb",
        _lifetimes(search.validity),
        declared(search, "map_origin"),
    )
    if not (found := recorded().get(search.name)):
        return row
    return row._replace(
        compared=f"{found.points} {found.quantities}",
        ours=f"{found.deviation:.1%}" + ("*" if found.fitted else ""),
        theirs=found.recast and f"{found.recast_deviation:.1%} ({found.recast})",
    )


def _lifetimes(validity: object) -> str:
    low, high = validity.ctau if isinstance(validity, Validity) else (0, math.inf)
    if not low:
        return f"up to {length(high)}" if math.isfinite(high) else ""
    return f"{length(low)} to {length(high)}"
