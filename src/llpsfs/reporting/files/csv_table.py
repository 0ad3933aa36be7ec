"""Results as one CSV table, with a row for each point, search and region or combination."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from typing import Any

from llpsfs._files import csv_text
from llpsfs.reporting.files.json_parts import DATA_FIELDS
from llpsfs.reporting.files.json_writing import SIGNAL_FIELDS, VERDICT_FIELDS
from llpsfs.results.exclusion import RegionResult
from llpsfs.results.result import Result, efficiencies_of
from llpsfs.results.scan import Scan
from llpsfs.results.views import points_of

_FIGURES = (
    *SIGNAL_FIELDS,
    *DATA_FIELDS,
    *(name for name in VERDICT_FIELDS if name != "xsec_limit_band_pb"),
)
_SIGMAS = {"minus2": 0, "minus1": 1, "plus1": 3, "plus2": 4}
_COLUMNS = (
    *("search", "region", "kind", "best", "xsec_pb", "n_events"),
    *_FIGURES,
    *(f"expected_xsec_limit_{side}_pb" for side in _SIGMAS),
    *(f"signal_{kind}_{end}" for kind in ("scale", "pdf") for end in ("low", "high")),
    "verdict",
    "covered",
)


def to_csv(thing: Any) -> str:
    """Return the table. A cell that does not apply is empty, and an absent limit is "inf"."""
    points = points_of(thing)
    if isinstance(thing, Scan):
        taken = (*_COLUMNS, "ctau_mm")
        columns = {x: f"parameter_{x}" if x in taken else csv_text(x) for x in thing.axes}
    else:
        columns = {"mass": "mass_gev", "ctau": "ctau_mm"}
    text = io.StringIO()
    writer = csv.DictWriter(text, [*dict.fromkeys([*columns.values(), "ctau_mm"]), *_COLUMNS])
    writer.writeheader()
    for index, results in points.results.items():
        place = {columns[name]: value for name, value in points.parameters(index).items()}
        for result in results.values():
            if isinstance(thing, Scan):
                place["ctau_mm"] = efficiencies_of(result).sample.ctau
            for row in _rows(result):
                writer.writerow({name: _cell(value) for name, value in (place | row).items()})
    return text.getvalue()


def _rows(result: Result) -> Iterator[dict[str, Any]]:
    for name, exclusion in {**result.regions, **result.combinations}.items():
        row = {
            "search": result.search,
            "region": name,
            "kind": "combination",
            "best": name == result.best,
            "xsec_pb": result.xsec_pb,
            "n_events": result.n_events,
            "verdict": result.verdict if name == result.best else None,
            "covered": result.covered,
            **{figure: getattr(exclusion, figure, None) for figure in _FIGURES},
        }
        for side, position in _SIGMAS.items():
            row[f"expected_xsec_limit_{side}_pb"] = exclusion.xsec_limit_band_pb[position]
        if isinstance(exclusion, RegionResult):
            row["kind"] = "region"
            for kind, band in exclusion.bands.items():
                row[f"signal_{kind}_low"], row[f"signal_{kind}_high"] = band.signal
        yield row


def _cell(value: Any) -> Any:
    return csv_text(value) if isinstance(value, str) else value
