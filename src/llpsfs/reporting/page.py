"""One HTML page about a result or a scan, which needs no other file and runs no script."""

from __future__ import annotations

import base64
import html
import io
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import FEW_EVENTS
from llpsfs._display import html_table
from llpsfs._files import PathLike, check_ending, check_writable, encodable, read_text, write_text
from llpsfs._version import __version__
from llpsfs.analyses.cutflow import table_of
from llpsfs.events import audit
from llpsfs.plot import bands, canvas, distributions, overview
from llpsfs.reporting import assumptions, losses, wording
from llpsfs.reporting.citations import bibtex
from llpsfs.reporting.layout import in_html
from llpsfs.reporting.point_summary import approximations, region_tables
from llpsfs.reporting.scan_summary import MOST_SLICES
from llpsfs.reporting.summary import summary
from llpsfs.results.axes import DISCRETE
from llpsfs.results.efficiencies import SampleInfo
from llpsfs.results.points import Index, Points
from llpsfs.results.reasons import EXCLUDED
from llpsfs.results.result import Result, call_of, efficiencies_of, limits_of, result_of
from llpsfs.results.scan import Scan
from llpsfs.results.views import AnyOutcome, points_of

_STYLE = Path(__file__).with_name("page.css")
# Even a fault in the escaping could then neither run nor fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FIGURE_INCHES = (9.5, 5.4)
_WORDS = (
    "This is a recast: public information on each search, applied to simulated events. It is no "
    "result of ATLAS or CMS.",
    "Excluded: CLs is below 0.05 in the search with the best expected limit, which is said to "
    "decide, and the Monte Carlo error cannot turn that.",
    "Marginal: excluded, but by less than the deciding search's mean distance from the experiment.",
    "Inconclusive: there are too few Monte Carlo events, or only signal outside a search's "
    "validity would exclude the model.",
    "Coverage, or validity: the particles, lifetimes and masses for which a search's efficiencies "
    "can be trusted. A model that no search covers is not thereby allowed.",
    "Fitted or approximate maps: the search's efficiencies are not the experiment's own.",
    "Fast bias: leaving out multiparton interactions shifts the search's efficiency by over 5%.",
    "MC events that can pass: the events with any chance to pass so far. An efficiency is applied "
    "as a weight, so it lowers that chance and not this number.",
)


def report(
    outcome: AnyOutcome, path: PathLike, *, command: str | None = None, overwrite: bool = False
) -> None:
    """Write one self-contained HTML page about a result or a scan. It needs the "plot" extra.

    The page has the verdict, figures, cross sections, each search's accuracy, why others have no
    signal, warnings, approximations, cutflows, the call that reproduces it, and BibTeX. An
    interrupted write leaves nothing.

    Parameters
    ----------
    outcome : Result, Results, Scan, LifetimeScan or GridScan
        What `recast`, a scan or `load` returned.
    path : path
        The file.
    command : str, optional
        How it was made, such as the command that ran your script. It stands above the call.
    overwrite : bool, default False
        Replace the file if it exists.
    """
    points = points_of(outcome)
    if command is not None:
        checks.instance("command", command, str)
    check_writable(path, overwrite=overwrite)
    shown, first = summary(outcome), result_of(points.first)
    title, call = wording.sample_title(points), points.call or call_of(first)
    sections = {
        "Limits": _figures(points) + in_html([shown.heading, *shown.tables]),
        "Cross sections and uncertainties": in_html(
            [*assumptions.cross_sections(points), assumptions.signal_uncertainty(points)]
        ),
        "Accuracy and published counterparts": _list(assumptions.comparisons(points)),
        losses.HEADING: _list(losses.as_paragraph(points).splitlines()),
        "The sample": _audit(points),
        "Warnings": _by_search(points, _warnings),
        "Approximations": _by_search(points, approximations),
        "Regions and cutflows": "".join(_searches(points)),
        "Words used here": _list(_WORDS),
        "To reproduce it": _code(command or "")
        + _code(call and f"import llpsfs\n\n{call}")
        + in_html([_versions(efficiencies_of(first).sample)]),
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
<div id="verdict">{in_html([shown.verdict])}</div>
{body}
</body>
</html>
"""
    write_text(path, encodable(page), overwrite=overwrite)
    check_ending(path, "HTML", ".html", ".htm", advice="A browser can print it as PDF.")


def _audit(points: Points) -> str:
    """Show the particles as declared and as generated, for the first and the last sample."""
    samples = (efficiencies_of(result_of(x)).sample for x in points.results.values())
    audits = list(dict.fromkeys(sample.audit for sample in samples))
    shown = dict.fromkeys([*audits[0], *audits[-1]])
    return html_table(audit.HEADER, audit.rows(shown)) if shown else ""


def _versions(sample: SampleInfo) -> str:
    if not sample.software:
        return "This result is from an earlier release, which kept no record of how it was made."
    return f"Seed: {sample.seed}\nVersions: {', '.join(map(' '.join, sample.software))}"


def _list(texts: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{html.escape(text)}</li>' for text in texts)}</ul>" if texts else ""


def _code(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>" if text else ""


def _figures(points: Points) -> str:
    """Draw the first one or two parameters that are numbers, at each setting of the others."""
    has_xsec = all(results.xsec_pb for results in points.results.values())
    if (points.is_plane and has_xsec) or len(points.varied) == 1:
        return _figure(points) + _with_bands(points)
    drawn = [k for k in points.varied if points.axes[k].scale != DISCRETE][:2]
    if not has_xsec:  # Limits can be drawn without a cross section, but no area.
        drawn = drawn[-1:]
    return "".join(
        in_html([wording.place(fixed)]) + _figure(part)
        for fixed, part in itertools.islice(points.slices(drawn), MOST_SLICES)
    )


def _with_bands(points: Points) -> str:
    if points.prospect or not any(x.verdict == EXCLUDED for x in points.results.values()):
        return ""
    figure = _figure(points, expected=True, xsec_error=bands.has_xsec_errors(points), accuracy=True)
    return _details("The same with expected limits and uncertainties", figure)


def _figure(points: Points, **extras: Any) -> str:
    ax = overview.summary(Scan(points), ax=_axes(_FIGURE_INCHES), **extras)
    figure: Any = ax.figure
    if not points.axes:
        figure.set_figheight(overview.height_of_rows(len(ax.get_yticks())))
    return _image(figure, "The limits of each search")


def _distributions(result: Result) -> str:
    if not (count := len(result.distributions)):
        return ""
    ax = distributions.distribution(result, ax=_axes(distributions.size_of(count)))
    return _image(ax.figure, "Each cut's variable, with all other cuts applied")


def _axes(inches: tuple[float, float]) -> Any:
    # Without pyplot, so that a notebook shows nothing and no window opens.
    figure = canvas.library("matplotlib.figure").Figure(inches, layout="constrained")
    return canvas.styled(figure.add_subplot())


def _image(figure: Any, description: str) -> str:
    image = io.BytesIO()
    with canvas.library("matplotlib").rc_context(
        {"svg.hashsalt": "llpsfs", "svg.fonttype": "path"}
    ):
        figure.savefig(image, format="svg", bbox_inches="tight", metadata={"Date": None})
    data = base64.b64encode(image.getvalue()).decode()
    return f'<p><img alt="{description}" src="data:image/svg+xml;base64,{data}"></p>'


def _by_search(points: Points, texts_of: Callable[[Result], list[str]]) -> str:
    """List the sample's texts once, and then those of each search that has a signal."""
    owners: dict[str, dict[str, None]] = defaultdict(dict)
    names, seeing = list(points.first), set()
    for result in (x for results in points.results.values() for x in results.values()):
        if limits_of(result).has_signal:
            seeing.add(result.search)
        for text in texts_of(result):
            owners[text][result.search] = None
    groups: dict[tuple[str, ...], list[str]] = {(): []}
    for text, own in owners.items():
        if len(own) == len(names):
            groups[()].append(text)
        elif shown := tuple(name for name in own if name in seeing):
            groups.setdefault(shown, []).append(text)
    return "".join(
        in_html([f"Of {', '.join(group)}:" if group else ""]) + _list(texts)
        for group, texts in groups.items()
        if texts
    )


def _warnings(result: Result) -> list[str]:
    # A scan would have one of these for each point, each with other counts.
    few = "Some limits rest on few Monte Carlo events."
    return [few if x.kind == FEW_EVENTS else x.text for x in wording.warnings_of(result)]


def _searches(points: Points) -> Iterator[str]:
    """Give each search's regions and cutflows. In a scan, take the point that matters most."""
    if len(points.results) > 1:
        yield "<p>Each search is shown where it excludes most, or comes nearest to that.</p>"

    def interest(item: tuple[Index, Result]) -> tuple[Any, ...]:
        index, result = item
        limits = limits_of(result)
        is_valid = limits.has_signal and not limits.efficiencies.is_outside
        excludes = is_valid and limits.excludes(result.xsec_pb)
        mass = points.parameters(index).get("mass", 0) if excludes else 0
        return is_valid, excludes, mass, -limits.bound(result.best).expected / (result.xsec_pb or 1)

    chosen = [
        max(((index, results[name]) for index, results in points.results.items()), key=interest)
        for name in points.first
    ]
    for index, result in sorted(chosen, key=interest, reverse=True):
        place = wording.place_of(points, index) if limits_of(result).has_signal else "no signal"
        label = wording.search_title(result) + (f" ({place})" if place else "")
        cutflows = (
            _details(f"Cutflow of {name}", html_table(*table_of(cutflow)))
            for name, cutflow in result.cutflows.items()
        )
        yield _details(
            label, in_html(region_tables(result)) + _distributions(result) + "".join(cutflows)
        )


def _details(label: str, content: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{content}</details>\n"
