"""The data tables shipped with llpsfs: CSV files whose `#` header names their source."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from llpsfs._arrays import Array


def load_table(path: Path) -> dict[str, Array]:
    """Return the columns by name: floats (NaN for a blank) where they are numbers, else text."""
    lines = path.read_text(encoding="utf-8").splitlines()
    names, *rows = csv.reader(line for line in lines if line and not line.startswith("#"))
    columns = zip(*rows, strict=True)
    return {name: _column(cells) for name, cells in zip(names, columns, strict=True)}


def _column(cells: tuple[str, ...]) -> Array:
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)
