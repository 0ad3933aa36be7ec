"""What the scripts here share. LLPSFS_WORKERS sets their number of processes."""

from __future__ import annotations

import functools
import os
from pathlib import Path

from llpsfs.validation.samples import stored

WORKERS = int(os.environ.get("LLPSFS_WORKERS", "1"))
DOCS = Path(__file__).resolve().parents[1] / "docs"
FIGURES = DOCS / "img"

sample = functools.partial(stored, workers=WORKERS)
