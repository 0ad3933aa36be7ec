"""A scan as JSON with axes and arrays. scan.schema.json describes the format."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from isal import isal_zlib

from llpsfs._arrays import Array
from llpsfs.analyses.cutflow import sums_of
from llpsfs.reporting.files import json_parts as parts
from llpsfs.reporting.files.json_parts import Document
from llpsfs.results.efficiencies import Efficiencies, SampleInfo
from llpsfs.results.jobs import SIGNALS
from llpsfs.results.limits import Limits
from llpsfs.results.result import Result, Results, limits_of
from llpsfs.results.scan import Scan
from llpsfs.results.statistics import Statistics
from llpsfs.results.views import points_of

#: In a table of indices: nothing is stored.
NONE = -1
#: The calculators that a limit may have come from.
CALCULATORS = ("exact", "toys", "asymptotic", "pyhf")
_TABLES = ("origins", "samples", "data", "remarks", "layouts", "decisions")


def scan_to_json(scan: Scan) -> str:
    """Return the text of a scan's file. No fit is made for it that the verdicts do not need."""
    points, writer = points_of(scan), _Writer()
    flat = [points.results.get(index) for index in np.ndindex(points.shape)]

    def column(value: Callable[[Results], Any]) -> list[Any]:
        return [None if results is None else value(results) for results in flat]

    searches = [limits_of(result).efficiencies.search for result in points.first.values()]
    document = {
        **parts.HEAD,
        "kind": "scan",
        **parts.fields(points, ("title", "call", "blank_reason")),
        "axes": [vars(axis) | {"values": parts.strict(axis.values)} for axis in points.axes],
        "searches": [
            x._asdict()
            | {"dataset": x.dataset and vars(x.dataset), "bounds": parts.strict(x.bounds)}
            for x in searches
        ],
        "verdict": column(lambda x: x.verdict),
        "covered": column(lambda x: x.covered),
        "most_sensitive": column(lambda x: x.most_sensitive),
        "xsec_pb": column(lambda x: x.xsec_pb),
        "xsec_limit_pb": parts.strict(column(lambda x: x.xsec_limit_pb)),
        "expected_xsec_limit_pb": parts.strict(column(lambda x: x.expected_xsec_limit_pb)),
        "decisions_of_point": _packed(np.array([writer.decisions(x) for x in flat if x], "<i4")),
        "sample_of_point": column(writer.sample),
        "entries": _packed(np.reshape(writer.entries, (-1, len(searches), 5)).astype("<i4")),
        "limits": _packed(np.reshape(writer.limits, (-1, len(searches), 8)).astype("<f8")),
        "sums": _packed(np.concatenate(writer.sums, axis=None, dtype="<f8")),
        "counted": _packed(np.reshape(writer.counted, (-1, len(searches), 3)).astype("<f8")),
        "fixed": None if points.fixed is None else dict(points.fixed),
        "likelihoods": parts.write_likelihoods(writer.statistics),
        **writer.tables,
    }
    items = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    return "{\n" + ",\n".join(items) + "\n}\n"


def _packed(array: Array) -> Document:
    data = base64.b64encode(isal_zlib.compress(array.tobytes(), level=1)).decode()
    return {"shape": array.shape, "data": data}


class _Writer:
    """Gathers what the points hold. Whatever several of them share is listed once."""

    def __init__(self) -> None:
        self.tables: dict[str, list[Any]] = {name: [] for name in _TABLES}
        self.entries: list[list[int]] = []
        self.limits: list[tuple[float, ...]] = []
        self.counted: list[tuple[float, float, int]] = []
        self.sums: list[Array] = []
        self.statistics: list[Statistics] = []
        self._data: dict[int, int] = {}
        self._places: dict[tuple[str, Hashable], int] = {}

    def decisions(self, results: Results) -> list[int]:
        """List a point's decision, and that of each search whose limit could exclude it."""

        def place(outcome: Result | Results) -> int:
            x = outcome.decision
            return self._place(
                "decisions", x, lambda: parts.write_decision(x) | {"search": x.search}
            )

        own = (place(x) if limits_of(x).excludes(x.xsec_pb) else NONE for x in results.values())
        return [place(results), *own]

    def sample(self, results: Results) -> int:
        """List a sample at one lifetime with all that was measured on it, and return its place."""
        searches = list(map(limits_of, results.values()))

        def add() -> Document:
            for limits in searches:
                self._add_search(limits)
            binned = [parts.write_distributions(x.efficiencies.distributions) for x in searches]
            sample = self._sample(searches[0].efficiencies.sample)
            return sample | ({"distributions": binned} if any(binned) else {})

        return self._place("samples", searches[0], add)

    def _sample(self, sample: SampleInfo) -> Document:
        origin = parts.fields(sample, ("title", "call", "seed", "software", "audit"))
        return {
            "origin": self._place(
                "origins",
                (*origin.values(), sample.job, sample.xsec_origin),
                lambda: (
                    origin
                    | {"audit": parts.write_audit(sample.audit)}
                    | parts.write_job(sample.job)
                    | parts.write_xsec_origin(sample.xsec_origin)
                ),
            ),
            **parts.fields(sample, ("n_events", "xsec_pb")),
            "ctau_mm": "stable" if sample.ctau == math.inf else sample.ctau,
            "energy_gev": sample.energy,
            "parent": sample.parent and sample.parent._asdict(),
            "particles": parts.write_particles(sample.particles),
            **parts.write_species(sample.species),
        }

    def _add_search(self, limits: Limits) -> None:
        measured, data = limits.efficiencies, limits.efficiencies.statistics
        sums = [sums_of(cutflow) for cutflow in measured.cutflows.values()]
        layout = tuple(
            zip(measured.cutflows, ((x.cuts, x.weight_names) for x in sums), strict=True)
        )
        remarks = measured.notes, measured.warnings, measured.objection, measured.blindness
        limit = limits.known_limits.get(limits.best)
        # Writing the data out is slow, so it is only compared once for each object.
        if id(data) not in self._data:
            document = parts.write_statistics(data)
            self._data[id(data)] = self._place("data", json.dumps(document), lambda: document)
            self.statistics.append(data)
        self.entries.append(
            [
                self._data[id(data)],
                self._place(
                    "remarks", remarks, lambda: _remarks(measured, limits.has_all_warnings)
                ),
                self._place("layouts", layout, lambda: _layout(layout)),
                [*data.regions, *data.combinations].index(limits.best),
                CALCULATORS.index(limit.calculator) if limit else NONE,
            ]
        )
        exact = (limit.observed, *limit.band) if limit else (math.nan,) * 6
        self.limits.append((*limits.bound(limits.best), *exact))
        counted = measured.counted
        self.counted.append(
            (*counted[:2], SIGNALS.index(counted.signal)) if counted else (1, 1, NONE)
        )
        self.sums += [x.total for x in sums]

    def _place(self, table: str, key: Hashable, content: Callable[[], Any]) -> int:
        if (table, key) not in self._places:
            self._places[table, key] = len(self.tables[table])
            self.tables[table].append(content())
        return self._places[table, key]


def _layout(cutflows: Any) -> list[Document]:
    return [{"name": name, "cuts": cuts, "weights": weights} for name, (cuts, weights) in cutflows]


def _remarks(measured: Efficiencies, has_all_warnings: bool) -> Document:
    return {
        "notes": [note._asdict() for note in measured.notes],
        "warnings": [warning._asdict() for warning in measured.warnings],
        "has_all_warnings": has_all_warnings,
        "objection": measured.objection and vars(measured.objection),
        "blindness": measured.blindness and vars(measured.blindness),
    }
