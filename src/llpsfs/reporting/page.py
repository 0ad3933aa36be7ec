"""One HTML page about a result or a scan, which needs no other file and runs no script."""

from __future__ import annotations

import base64
import html
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import FEW_EVENTS
from llpsfs._display import lifetime
from llpsfs._files import PathLike, check_writable, encodable, read_text, write_text
from llpsfs._version import __version__
from llpsfs.plot import canvas, overview
from llpsfs.reporting.citations import Outcome, all_results, bibtex
from llpsfs.results import contours, reports, scan_summaries, summaries
from llpsfs.results.files.points import Point, points_of
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.result import Result, Results

_STYLE = Path(__file__).with_name("page.css")
# Even a fault in the escaping could then neither run nor fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FIGURE_INCHES = (9.5, 5.4)


def report(
    outcome: Outcome, path: PathLike, *, command: str | None = None, overwrite: bool = False
) -> None:
    """Write one self-contained HTML page about a result or a scan. It needs the "plot" extra.

    The page has the verdict, figures, regions, cutflows, warnings, approximations, the versions,
    seed and call that reproduce it, and BibTeX. An interrupted write leaves nothing.

    Parameters
    ----------
    outcome : Result, Results, LifetimeScan or GridScan
        What `recast`, a scan or `load` returned.
    path : path
        The file.
    command : str, optional
        How it was made, such as the command that ran your script. It stands above the call.
    overwrite : bool, default False
        Replace the file if it exists.
    """
    results = all_results(outcome)
    if command is not None:
        checks.instance("command", command, str)
    check_writable(path, overwrite=overwrite)
    about, summary = results[0]._about, reports.summary(outcome)
    is_grid = isinstance(outcome, GridScan)
    title = scan_summaries.sample_of(outcome) if isinstance(outcome, GridScan) else about.sample
    call = outcome._call if isinstance(outcome, GridScan) else about.call
    sections = {
        "Limits": _figures(outcome)
        + reports.in_html([summary.heading * (not is_grid), *summary.tables]),
        "Warnings": _by_search(results, "warnings"),
        "Approximations": _by_search(results, "notes"),
        "Regions and cutflows": "".join(_searches(list(points_of(outcome)))),
        "To reproduce it": _code(command or "")
        + _code(call and f"import llpsfs\n\n{call}")
        + reports.in_html([_versions(about.seed, about.software)]),
        "To cite": _code(bibtex(outcome)),
    }
    name = html.escape(title or "Long-lived particles at the LHC")
    body = "\n".join(f"<h2>{heading}</h2>\n{text}" for heading, text in sections.items() if text)
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="llpsfs {__version__}">
<title>{name}</title>
<style>
{read_text(_STYLE)}</style>
</head>
<body>
<h1>{name}</h1>
<div id="verdict">{reports.in_html([summary.verdict])}</div>
{body}
</body>
</html>
"""
    write_text(path, encodable(page), overwrite=overwrite)


def _versions(seed: str, software: str) -> str:
    if not software:
        return "This result is from an earlier release, which kept no record of how it was made."
    return f"Seed: {seed}\nVersions: {software}"


def _code(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>" if text else ""


def _figures(outcome: Outcome) -> str:
    """Draw the summary; for a grid that is no plane, that of each mass or point."""
    if not isinstance(outcome, GridScan) or contours.is_plane(outcome.masses, outcome.lifetimes):
        return _figure(outcome)
    return "".join(
        _figure(scan if len(scan) > 1 else next(iter(scan.values()))) for scan in outcome.values()
    )


def _figure(outcome: Outcome) -> str:
    # Without pyplot, so that a notebook shows nothing and no window opens.
    figure: Any = canvas.library("matplotlib.figure").Figure(_FIGURE_INCHES, layout="constrained")
    ax = overview.summary(outcome, ax=canvas.styled(figure.add_subplot()))
    if isinstance(outcome, Result | Results):
        figure.set_figheight(overview.height_of_rows(len(ax.get_yticks())))
    image = io.BytesIO()
    with canvas.library("matplotlib").rc_context(
        {"svg.hashsalt": "llpsfs", "svg.fonttype": "path"}
    ):
        figure.savefig(image, format="svg", bbox_inches="tight", metadata={"Date": None})
    data = base64.b64encode(image.getvalue()).decode()
    return f'<p><img alt="The limits of each search" src="data:image/svg+xml;base64,{data}"></p>'


def _by_search(results: Iterable[Result], attribute: str) -> str:
    """List the sample's texts once, and then those of each search that has a signal."""
    owners: dict[str, dict[str, None]] = defaultdict(dict)
    names, seeing = set(), set()
    for result in results:
        names.add(result.search)
        if math.isfinite(result.mc_error):
            seeing.add(result.search)
        for text in _texts(result, attribute):
            owners[text][result.search] = None
    items = []
    for text, own in sorted(owners.items(), key=lambda item: len(item[1]) < len(names)):
        shown = [name for name in own if name in seeing]
        if len(own) == len(names) or any(name in text for name in shown):
            items.append(text)
        elif shown:
            items.append(f"{', '.join(shown)}: {text}")
    return "<ul>" + "".join(f"<li>{html.escape(x)}</li>" for x in items) + "</ul>" if items else ""


def _texts(result: Result, attribute: str) -> list[str]:
    if attribute == "notes":
        return summaries.approximations(result)
    # A scan would have one of these for each point, each with other counts.
    few = "Some limits rest on few Monte Carlo events."
    return [few if x.kind == FEW_EVENTS else x.text for x in result._caveats]


def _searches(points: list[Point]) -> Iterator[str]:
    """Give each search's regions and cutflows. In a scan, take the point that matters most."""
    if len(points) > 1:
        yield "<p>Each search is shown at its highest excluded mass and its best lifetime.</p>"
    chosen = [max(_of_search(points, x.search), key=_interest) for x in points[0].results]
    for point, result in sorted(chosen, key=_interest, reverse=True):
        place = [f"{point.mass_gev:g} GeV"] if point.mass_gev else []
        place += [lifetime(point.ctau_mm)] if point.ctau_mm else []
        has_signal = math.isfinite(result.mc_error)
        label = summaries.title(result)
        label += (
            f" ({', '.join(place)})" if place and has_signal else " (no signal)" * (not has_signal)
        )
        cutflows = (
            _details(f"Cutflow of {name}", cutflow._repr_html_())
            for name, cutflow in result.cutflows.items()
        )
        yield _details(label, reports.in_html(summaries.region_tables(result)) + "".join(cutflows))


def _of_search(points: Iterable[Point], search: str) -> Iterator[tuple[Point, Result]]:
    return ((point, x) for point in points for x in point.results if x.search == search)


def _interest(item: tuple[Point, Result]) -> tuple[float, ...]:
    point, result = item
    limit = result._deciding()._least_limit.expected / (result.xsec_pb or 1)
    is_valid = math.isfinite(limit) and not result._outside
    return is_valid, (point.mass_gev or 1) * (is_valid and result._excludes()), -limit


def _details(label: str, content: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{content}</details>\n"
