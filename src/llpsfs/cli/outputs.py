"""Printing results, and writing the files that flags ask for."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import llpsfs
from llpsfs._errors import InputError, import_extra, suggestion
from llpsfs._files import atomic_path, check_writable
from llpsfs.run.results import LifetimeScan

_STDOUT = "-"
_PLOT_FORMATS = ("png", "pdf", "svg")


def check(arguments: Namespace, *others: str | None) -> None:
    """Refuse output paths now, and not after an hour of generation."""
    json = None if arguments.json == _STDOUT else arguments.json
    paths = [path for path in (json, arguments.csv, *others) if path]
    for path in paths:
        check_writable(path, overwrite=arguments.overwrite)
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("two outputs are given the same file")


def check_plot(path: str) -> None:
    """Refuse a plot that could not be drawn."""
    import_extra("matplotlib", "plot")
    if _suffix(path) not in _PLOT_FORMATS:
        raise InputError(
            f"{path}: not a picture's name. {suggestion(_suffix(path), _PLOT_FORMATS)}"
        )


def report(arguments: Namespace, outcome: Any, details: Sequence[str]) -> None:
    """Write the result files, and print the tables or the JSON."""
    for path, format in ((arguments.json, "json"), (arguments.csv, "csv")):
        if path and (path, format) != (_STDOUT, "json"):
            llpsfs.save(outcome, path, format=format, overwrite=arguments.overwrite)
    if arguments.json == _STDOUT:
        from llpsfs.run.saving import to_json

        print(to_json(outcome), end="")
    else:
        print(*details, outcome, sep="\n\n")


def draw(scan: Any, path: str, *, overwrite: bool) -> None:
    """Plot a lifetime scan's limit, or a grid's exclusion."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 5), layout="constrained")
    plot = llpsfs.plot.limit if isinstance(scan, LifetimeScan) else llpsfs.plot.exclusion
    plot(scan, ax=figure.subplots())
    with atomic_path(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch, format=_suffix(path), dpi=150)


def _suffix(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")
