"""Printing results, and writing the files that flags ask for."""

from __future__ import annotations

import functools
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import llpsfs
from llpsfs._errors import InputError
from llpsfs._files import as_path, check_ending, check_writable, write_text
from llpsfs.reporting import losses
from llpsfs.reporting.files import hepdata
from llpsfs.reporting.layout import as_text
from llpsfs.reporting.saving import to_json
from llpsfs.results.areas import has_data
from llpsfs.results.projection import Projection
from llpsfs.results.result import Result, as_results
from llpsfs.results.views import points_of

_STDOUT = "-"

#: Takes a path, and `overwrite` by name.
Writer = Callable[..., object]


def check(arguments: Namespace, *others: str | None) -> None:
    """Refuse output paths now, and not after an hour of generation."""
    others = (arguments.csv, arguments.plot, arguments.report, arguments.bibtex, *others)
    if _STDOUT in (*others, arguments.hepdata):
        raise InputError("only --json can go to standard output")
    json = None if arguments.json == _STDOUT else arguments.json
    paths = [path for path in (json, *others) if path]
    for path in paths:
        check_writable(path, overwrite=arguments.overwrite)
    targets = {as_path(path).resolve() for path in paths}
    if len(targets) < len(paths):
        raise InputError("two outputs are given the same file")
    for source in arguments.sources:
        if {as_path(name).resolve() for name in (source, source.partition("=")[2])} & targets:
            raise InputError(f"{source}: is an input, and cannot also be an output")
    if arguments.project is not None:
        Projection(arguments.project, **_projection(arguments))
    elif arguments.project_background or arguments.project_errors:
        raise InputError("--project-background and --project-errors need --project")
    if arguments.bands and not arguments.plot:
        raise InputError("--bands adds to the figure of --plot, which is not given")
    if arguments.hepdata:
        hepdata.check(as_path(arguments.hepdata), overwrite=arguments.overwrite)
    if arguments.plot or arguments.report:
        check_figure(arguments.plot)


def check_figure(path: str | None) -> None:
    """Refuse a figure that could not be drawn or saved."""
    from llpsfs.plot import canvas

    canvas.library("matplotlib")
    if path:
        canvas.format_of(path)


def _projection(arguments: Namespace) -> dict[str, Any]:
    background, errors = arguments.project_background, arguments.project_errors
    return {"background": background or "scaled", "errors": errors or "linear"}


def extended(outcome: Any, arguments: Namespace) -> Any:
    """Add the projection and the combination that the flags ask for."""
    if arguments.project is None and not arguments.combined:
        return outcome
    outcome = as_results(outcome) if isinstance(outcome, Result) else outcome
    if arguments.combined:
        outcome = outcome.combined(beside=True)
    if arguments.project is not None:
        # Proposed detectors alone have no present results to stand beside.
        beside = has_data(points_of(outcome))
        outcome = outcome.project(arguments.project, **_projection(arguments), beside=beside)
    return outcome


def overlay(arguments: Namespace) -> Any:
    """Return the points of the curve to draw on the figure."""
    from llpsfs.plot.overlays import read_points

    if not arguments.plot:
        raise InputError("--overlay adds a curve to the figure of --plot, which is not given")
    return read_points(as_path(arguments.overlay), None, any_two=True)


def _writers(outcome: Any, arguments: Namespace) -> dict[str, Writer]:
    """Return those that runs and scans share, by their flags."""

    def plot(path: str, *, overwrite: bool) -> None:
        ax = llpsfs.plot.summary(outcome, **arguments.bands)
        if file := getattr(arguments, "overlay", None):
            llpsfs.plot.published(
                overlay(arguments), label=as_path(file).stem, linestyle="--", ax=ax
            )
        llpsfs.plot.save(ax, path, overwrite=overwrite)

    def bibtex(path: str, *, overwrite: bool) -> None:
        write_text(path, llpsfs.bibtex(outcome), overwrite=overwrite)
        check_ending(path, "BibTeX", ".bib")

    return {
        "json": functools.partial(llpsfs.save, outcome, format="json"),
        "csv": functools.partial(llpsfs.save, outcome, format="csv"),
        "hepdata": functools.partial(llpsfs.save, outcome, format="hepdata"),
        "plot": plot,
        "report": functools.partial(llpsfs.report, outcome, command=arguments.line),
        "bibtex": bibtex,
    }


def report(
    arguments: Namespace, outcome: Any, details: Sequence[str], writers: Mapping[str, Writer]
) -> None:
    """Print the tables or the JSON, then write each file whose flag is set, even if one fails."""
    writers = _writers(outcome, arguments) | dict(writers)
    failures: list[Exception] = []
    if arguments.why_not:
        lines = losses.as_paragraph(points_of(outcome)) or "Every search has a signal."
        details = [*details, as_text([losses.HEADING, lines])]
    try:
        text = (
            to_json(outcome)
            if arguments.json == _STDOUT
            else "\n\n".join([*details, f"{outcome}\n"])
        )
        print(text, end="", flush=True)
    except OSError as error:
        failures.append(error)
    for flag, write in writers.items():
        try:
            if getattr(arguments, flag) not in (None, "", _STDOUT):
                write(getattr(arguments, flag), overwrite=arguments.overwrite)
        except (InputError, OSError) as error:
            failures.append(error)
    if failures:
        raise InputError("; ".join(map(str, failures))) if failures[1:] else failures[0]
