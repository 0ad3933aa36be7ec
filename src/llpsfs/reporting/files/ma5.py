"""Results as the cutflow (SAF) and CLs files of a MadAnalysis 5 job."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

from llpsfs import _checks as checks
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.sums import ENTRIES, SUMW, SUMW2
from llpsfs.results.exclusion import RegionResult
from llpsfs.results.points import Index, Points
from llpsfs.results.result import Result, efficiencies_of, result_of
from llpsfs.results.views import points_of

#: The one folder that an export makes inside the one that the user names.
TOP = "Output"

_SUMMARY, _OF_DATASET = "CLs_output_summary.dat", "CLs_output.dat"
# What MadAnalysis 5 replaces, in this order, to name a region's file.
_SPELLINGS = {
    "/": "_slash_",
    "->": "_to_",
    ">=": "_greater_than_or_equal_to_",
    ">": "_greater_than_",
    "<=": "_smaller_than_or_equal_to_",
    "<": "_smaller_than_",
    **dict.fromkeys(" ,+-", "_"),
    "(": "_lp_",
    ")": "_rp_",
}
_UNSAFE_IN_PATHS = re.compile(r'[/\\:*?"<>]|^\.')
_MAX_NAME_BYTES = 200
_TITLES = ("analysis name", "signal region", "best?", "sig95(exp)", "sig95(obs)", "1-CLs", "||")
_WIDTHS = (30, 60, 10, 15, 15, 15, 5, 15, 15, 15)
_DATASET_WIDTH = 30
_DECIMALS, _DIGITS = 7, 5


def is_exported(file: PurePath) -> bool:
    """Say whether an export could have written a file."""
    is_cutflow = (file.parent.name, file.suffix) == ("Cutflows", ".saf")
    return is_cutflow or file.name in (_SUMMARY, _OF_DATASET)


def to_ma5(thing: Any) -> dict[PurePath, str]:
    """Return the text of each file, by its path under `TOP`."""
    points = points_of(thing)
    header = _line(_titles(result_of(points.first)))
    files, summary = {}, ["# dataset name".ljust(_DATASET_WIDTH) + header]
    datasets = _distinct(_dataset(points, index) for index in points.results)
    for dataset, results in zip(datasets, points.results.values(), strict=True):
        lines = []
        for search, result in zip(_distinct(results), results.values(), strict=True):
            lines += [_line([search, *row]) for row in _rows(result)]
            # Regions come first, so that they keep their names if two files would share one.
            names = list(dict.fromkeys([*result.regions, *result.cutflows]))
            for name, stem in zip(names, _distinct(map(_spelt_out, names)), strict=True):
                path = PurePath("SAF", dataset, search, "Cutflows", f"{stem}.saf")
                files[path] = _saf(result.cutflows[name])
        files[PurePath("SAF", dataset, _OF_DATASET)] = "".join([f"# {header}", *lines])
        summary += [f"{dataset} ".ljust(_DATASET_WIDTH) + line for line in lines]
    return files | {PurePath("SAF", _SUMMARY): "".join(summary)}


def _dataset(points: Points, index: Index) -> str:
    parts = (
        f"{axis.name}_{value:g}{axis.unit}" if checks.is_number(value) else f"{axis.name}_{value}"
        for axis, value in zip(points.axes, points.parameters(index).values(), strict=True)
    )
    return "_".join(parts) or "defaultset"


def _spelt_out(name: str) -> str:
    for sign, words in _SPELLINGS.items():
        name = name.replace(sign, words)
    return name


def _word(name: str) -> str:
    """Make a name one field for a script that splits lines at white space or at the bars."""
    return "".join(c if c.isprintable() and c not in " |#" else "_" for c in name) or "_"


def _distinct(names: Iterable[str]) -> list[str]:
    """Make names safe as file names, and different even where case is ignored."""
    taken: dict[str, str] = {}
    for name in names:
        safe = _UNSAFE_IN_PATHS.sub("_", _word(name))
        stem = choice = safe.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")
        number = 1
        while choice.casefold() in taken or choice.casefold() == _OF_DATASET.casefold():
            number += 1
            choice = f"{stem}_{number}"
        taken[choice.casefold()] = choice
    return list(taken.values())


def _titles(result: Result) -> list[str]:
    error = result.model.signal_error
    return [*_TITLES, "efficiency", "stat", f"syst1({100 * error:g}%)" if error else ""]


def _rows(result: Result) -> Iterator[list[str]]:
    for name, exclusion in {**result.regions, **result.combinations}.items():
        is_best = name == result.best and math.isfinite(exclusion.expected_xsec_limit_pb)
        figures = [
            str(int(is_best)),
            _fixed(exclusion.expected_xsec_limit_pb),
            _fixed(exclusion.xsec_limit_pb),
            f"{1 - exclusion.cls:.10f}",
            "||",
        ]
        if isinstance(exclusion, RegionResult):
            efficiency = max(0.0, exclusion.efficiency)
            errors = (exclusion.efficiency_error, efficiency * exclusion.model.signal_error)
            yield [_word(name), *figures, *map(_fixed, (efficiency, *errors))]
        else:
            is_full = efficiencies_of(result).statistics.likelihood_of(name)
            yield [f"[pyhf]-{_word(name)}-profile" if is_full else f"[SL]-{_word(name)}", *figures]


def _fixed(value: float) -> str:
    """Write seven decimals, or more where a small number needs them; -1 stands for no limit."""
    if not math.isfinite(value):
        return "-1"
    leading_zeros = -math.floor(math.log10(value)) - 1 if value else 0
    return f"{value:.{max(_DECIMALS, leading_zeros + _DIGITS)}f}"


def _line(cells: Sequence[str]) -> str:
    padded = (f"{cell} ".ljust(width) for cell, width in zip(cells, _WIDTHS, strict=False))
    return "".join(padded).rstrip() + "\n"


def _saf(cutflow: Cutflow) -> str:
    blocks = ["<SAFheader>\n</SAFheader>\n"]
    for number, (name, sums) in enumerate(zip(cutflow.names, sums_of(cutflow).total, strict=True)):
        tag = "Counter" if number else "InitialCounter"
        title = _quoted(name if number else "Initial number of events")
        # Parsers look for these comments, so they stay as they are, "2st cut" included.
        lines = [f"<{tag}>", f"{title:<32}#" + (f" {number}st cut" if number else "")]
        for column, form, comment in (
            (ENTRIES, ".0f", "nentries"),
            (SUMW, ".6e", "sum of weights"),
            (SUMW2, ".6e", "sum of weights^2"),
        ):
            lines.append(f"{sums[column]:<15{form}} {sums[column + 1]:<15{form}} # {comment}")
        blocks.append("\n".join([*lines, f"</{tag}>\n"]))
    return "\n".join([*blocks, "<SAFfooter>\n</SAFfooter>\n"])


def _quoted(name: str) -> str:
    """Keep a cut's name from passing for a tag, a comment or a line of numbers."""
    plain = "".join(c if c.isprintable() and c != "#" else " " for c in name).replace('"', "'")
    plain = re.sub(r"<(?=/?(?:Initial)?Counter>|/?SAF)", "< ", plain)
    return f'"{plain.replace("sum of weights", "sum_of_weights")}"'
