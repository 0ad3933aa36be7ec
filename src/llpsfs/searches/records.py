"""What is on record about the built-in searches: their accuracy, and their published models."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import NamedTuple

from llpsfs._tables import read_records

ACCURACY = Path(__file__).with_name("accuracy.csv")


class Accuracy(NamedTuple):
    """Mean relative distances from the experiment, over the same points."""

    quantities: str
    points: int
    #: Whether the search was fitted to some of them, or chosen by looking at them.
    fitted: bool
    deviation: float
    #: The public recast's name and distance, which is NaN if it lacks some of the points.
    recast: str
    recast_deviation: float


class Counterpart(NamedTuple):
    """The models on which an experiment has published limits."""

    published: str
    #: The built-in models that stand for them, and the options that may be set.
    models: frozenset[str]
    options: frozenset[str]


@functools.cache
def recorded() -> dict[str, Accuracy]:
    """Return what the validation last found for each built-in search."""
    return {
        row["search"]: Accuracy(
            row["quantities"],
            int(row["points"]),
            row["fitted"] == "True",
            float(row["deviation"]),
            row["recast"],
            float(row["recast_deviation"]),
        )
        for row in read_records(ACCURACY).values()
    }


@functools.cache
def counterparts() -> dict[str, Counterpart]:
    """Return the published models of each built-in search."""
    return {
        row["search"]: Counterpart(
            row["published"], frozenset(row["models"].split()), frozenset(row["options"].split())
        )
        for row in read_records(Path(__file__).with_name("counterparts.csv")).values()
    }
