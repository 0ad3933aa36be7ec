"""Monte Carlo samples for validation, generated once and kept as slim stores.

They go to the folder that LLPSFS_SAMPLES names, or else to ~/.cache/llpsfs/samples.
LLPSFS_WORKERS sets the number of processes.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

import llpsfs

FOLDER = Path(os.environ.get("LLPSFS_SAMPLES", "~/.cache/llpsfs/samples")).expanduser()
WORKERS = int(os.environ.get("LLPSFS_WORKERS", "1"))
FIGURES = Path(__file__).resolve().parents[1] / "docs" / "img"


def sample(model: str, **settings: Any) -> Path:
    """Return the store of `llpsfs.generate(model, **settings)`, generating it if it is missing."""
    source = llpsfs.generate(model, **settings)
    setup = [
        (process.commands, process.slha, process.xsec_pb) for process in source.model.processes
    ]
    digest = hashlib.sha256(repr((setup, source.model.k_factor, source.seed)).encode()).hexdigest()
    name = f"{model}-{settings['mass']:g}-{settings['ctau']:g}-{source.events}-{digest[:8]}.parquet"
    path = FOLDER / name
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        llpsfs.convert(source, path, slim=True, workers=WORKERS)
    return path
