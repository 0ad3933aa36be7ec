"""What the scripts here share. LLPSFS_WORKERS sets their number of processes."""

from __future__ import annotations

import functools
import os
from pathlib import Path

from llpsfs._files import write_text
from llpsfs.validation.samples import stored

WORKERS = int(os.environ.get("LLPSFS_WORKERS", "1"))
DOCS = Path(__file__).resolve().parents[1] / "docs"
FIGURES = DOCS / "img"

sample = functools.partial(stored, workers=WORKERS)


def fill(page: Path, marker: str, content: str) -> None:
    """Replace what stands between ``<!-- MARKER -->`` and the next ``<!-- end -->``."""
    before, start, rest = page.read_text("utf-8").partition(f"<!-- {marker} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    write_text(page, f"{before}{start}\n{content}\n\n{after}", overwrite=True)
