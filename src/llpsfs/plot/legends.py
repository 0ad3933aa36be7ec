"""The colours, styles and legend of the figure of all searches."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from llpsfs._display import rounded
from llpsfs.plot import canvas
from llpsfs.reporting import wording
from llpsfs.results.points import Points
from llpsfs.results.result import Result, efficiencies_of, limits_of, result_of, signal_of, supposed
from llpsfs.searches.registry import FAR, built_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE_INCHES = (8.8, 5.2)
GREY = "0.35"
OUTSIDE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.4}
EXPECTED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
UNCOVERED: dict[str, Any] = {
    "facecolor": "#00000010",
    "edgecolor": "0.7",
    "hatch": "///",
    "zorder": 0.5,
}
INCONCLUSIVE: dict[str, Any] = {"facecolor": "#fff1b8", "zorder": 0.4}
SCARCE: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 6, "zorder": 4}

# One for each built-in search and proposed detector, in their order, and then some for others.
_COLOURS = (
    *("#8c564b", "#d62728", "#e377c2", "#b0489b", "#0b8f8f", "#d95f02", "#17becf"),
    *("#1f77b4", "#9467bd", "#2ca02c", "#a3a41c", "#ff7f0e", "#3f3fbf", "#e6ab02"),
    *("#00441b", "#7f3b08", "#c2185b"),
    *("#1b9e77", "#66a61e", "#e7298a", "#08519c", "#6baed6"),
    *("#393b79", "#637939", "#8c6d31", "#7b4173", "#e7969c", "#9c9ede"),
)
_TITLE_WIDTH = 70


class Entry(NamedTuple):
    """One search in a figure."""

    name: str
    label: str
    colour: str


def colour_of(search: str, others: Iterable[str] = ()) -> str:
    """Return a search's colour, which for a built-in one is the same in every figure."""
    order = list(dict.fromkeys([*built_in(), *built_in(FAR), *others, search]))
    return _COLOURS[order.index(search) % len(_COLOURS)]


def entries(names: Iterable[str], points: Points) -> list[Entry]:
    """Describe some searches. Versions with the same numbers share an entry."""
    found, names = [], [result_of(points.first, name).search for name in names]
    for name, label in wording.search_labels(names, points).items():
        measured = efficiencies_of(points.first[name])
        data, signature = f"{rounded(measured.luminosity_ifb, 3)} fb⁻¹", measured.search.signature
        text = f"{signature}, {data}\n{label}" if signature else f"{label}, {data}"
        if measured.statistics.members:
            text = "independent searches combined"
        found.append(
            Entry(name, canvas.plain(text), colour_of(measured.search.family, points.first))
        )
    return found


def is_scarce(result: Result) -> bool:
    """Say whether a result rests on few events, or could hide an exclusion behind none."""
    if efficiencies_of(result).objection:
        return False
    if limits_of(result).has_signal:
        return signal_of(result).has_few_events
    return supposed(result).events_needed is not None


def edge_style() -> dict[str, Any]:
    """Return the style of an edge of coverage: a thin line with ticks."""
    ticks = canvas.library("matplotlib.patheffects").withTickedStroke(
        spacing=4, angle=60, length=1.1
    )
    return {"linewidth": 0.9, "linestyle": "-", "path_effects": [ticks]}


def stamp(points: Points) -> str:
    """Say that a figure is a recast, and of which collisions."""
    measured = [efficiencies_of(next(iter(x.values()))) for x in points.results.values()]
    energies = {
        x.sample.energy or (x.search.dataset.energy if x.search.dataset else 0) for x in measured
    }
    tev = " and ".join(dict.fromkeys(rounded(x / 1000, 3) for x in sorted(energies) if x))
    return "Recast with llpsfs" + (f", √s = {tev} TeV" if tev else "")


def finish(ax: Axes, points: Points, heading: str, keys: Mapping[str, Mapping[str, Any]]) -> Axes:
    """Add the title, and a legend that also explains the styles."""
    for label, style in keys.items():
        ax.plot([], [], **{"color": GREY, "label": label, **style})
    particles = wording.particle_list(points, at_least=2).replace("c tau", "cτ")
    texts = (wording.sample_title(points), particles)
    lines = (line for text in texts for line in textwrap.wrap(text, _TITLE_WIDTH, max_lines=2))
    ax.set_title(canvas.plain("\n".join(lines)), loc="left", fontsize="medium")
    canvas.legend(ax, f"{stamp(points)}\n{heading}")
    return ax
