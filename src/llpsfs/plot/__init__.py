"""Figures of results, maps and events. They need the "plot" extra.

Each function draws on `ax`, or on a new figure, and returns the Axes. None changes the global
style, and labels are plain text.
"""

from llpsfs.plot.canvas import save
from llpsfs.plot.curves import efficiency, limit
from llpsfs.plot.distributions import distribution
from llpsfs.plot.events import event
from llpsfs.plot.histograms import binned_map, cutflow
from llpsfs.plot.overlays import published
from llpsfs.plot.overview import summary
from llpsfs.plot.planes import exclusion

__all__ = [
    "binned_map",
    "cutflow",
    "distribution",
    "efficiency",
    "event",
    "exclusion",
    "limit",
    "published",
    "save",
    "summary",
]
