"""What all figures share: new axes, labels, the legend and saving."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from llpsfs._errors import InputError, import_extra, suggestion
from llpsfs._files import PathLike, as_path, atomic_path, encodable
from llpsfs.events.facts import Parent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = TypeVar("Kind")

_SIZE_INCHES = (7.6, 4.6)
_DOTS_PER_INCH = 130
# Further down, a logarithmic axis would show only the tails of probabilities.
_MAX_RATIO = 1e6


def library(module: str) -> Any:
    """Import a part of matplotlib or mplhep, or say how to install it."""
    return import_extra(module, "plot")


def axes(ax: Axes | None, size: tuple[float, float] = _SIZE_INCHES) -> Axes:
    """Return the user's axes as they are, or those of a new figure."""
    if ax is not None:
        return ax
    _, new = library("matplotlib.pyplot").subplots(figsize=size, layout="constrained")
    return styled(new)


def styled(ax: Axes) -> Axes:
    """Give new axes their ticks."""
    ax.minorticks_on()
    ax.tick_params(which="both", direction="in", top=True, right=True)
    return ax


def checked(name: str, value: Any, kind: type[Kind]) -> Kind:
    """Return an argument, or refuse it without quoting it, as results print whole tables."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}")
    return value


def plain(text: object) -> str:
    """Keep a label from being read as mathtext, or hidden for its leading underscore."""
    escaped = encodable(str(text)).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def line_style(style: Mapping[str, Any]) -> dict[str, Any]:
    """Spell out the short names in a user's style, such as ls, so that they replace our own."""
    line = library("matplotlib.lines").Line2D
    return dict(library("matplotlib.cbook").normalize_kwargs(dict(style), line))


def legend(ax: Axes, title: str | None = None) -> None:
    """List each label once, beside the axes, where the legend hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    by_label = dict(zip(labels, handles, strict=True))
    if title is None and (previous := ax.get_legend()):
        title = previous.get_title().get_text()
    has_right_axis = any(child.get_ylabel() for child in ax.child_axes)
    if by_label:
        ax.legend(
            list(by_label.values()),
            list(by_label),
            title=title,
            loc="upper left",
            bbox_to_anchor=(1.17 if has_right_axis else 1.01, 1),
            borderaxespad=0,
            frameon=False,
            alignment="left",
            fontsize="small",
            title_fontsize="small",
        )


def branching_axis(ax: Axes, parent: Parent) -> None:
    """Repeat an axis of cross sections on the right, as a branching fraction of their parent."""
    label = plain(f"Branching fraction of the {parent.name}")
    if not any(child.get_ylabel() == label for child in ax.child_axes):
        ax.tick_params(which="both", right=False)
        both_ways = (lambda x: x / parent.xsec_pb, lambda x: x * parent.xsec_pb)
        ax.secondary_yaxis("right", functions=both_ways).set_ylabel(label)


def no_events(ax: Axes, ends: tuple[float, float]) -> None:
    """Say why logarithmic axes are empty, and give them the range that they cannot find."""
    ax.update_datalim([(ends[0], 1e-3), (ends[1], 1)])
    ax.autoscale_view()
    ax.text(0.5, 0.5, "No event passes the selection", transform=ax.transAxes, ha="center")


def log_range(values: Iterable[ArrayLike]) -> tuple[float, float]:
    """Return a range for fractions that ignores their errors, which may reach down to zero."""
    joined = np.concatenate([[], *values])
    positive = joined[joined > 0]
    if not len(positive):
        return 1 / _MAX_RATIO, 1.0
    return max(positive.min(), positive.max() / _MAX_RATIO) / 2, 2 * positive.max()


def save(ax: Axes, path: PathLike, *, overwrite: bool = False) -> None:
    """Write the figure that holds some axes. An interrupted write leaves nothing.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        What one of the plotting functions returned.
    path : path
        The file. Its suffix, such as ``.png``, ``.pdf`` or ``.svg``, gives the format.
    overwrite : bool, default False
        Replace the file if it exists.
    """
    file_format = format_of(path)
    with atomic_path(as_path(path), overwrite=overwrite) as scratch:
        figure: Any = ax.figure
        figure.figure.savefig(scratch, format=file_format, dpi=_DOTS_PER_INCH, bbox_inches="tight")


def format_of(path: PathLike) -> str:
    """Return the image format that a file's name asks for, or refuse it."""
    known = library("matplotlib.backend_bases").FigureCanvasBase.get_supported_filetypes()
    suffix = as_path(path).suffix.lower().removeprefix(".")
    if suffix not in known:
        raise InputError(f"{path}: the suffix is no image format. {suggestion(suffix, known)}")
    return suffix
