"""Monte Carlo samples for validation, generated once and kept as slim stores."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

from llpsfs.run.conversion import convert
from llpsfs.samples.generation import generate


def folder() -> Path:
    """Return where the samples are kept."""
    return Path(os.environ.get("LLPSFS_SAMPLES") or "~/.cache/llpsfs/samples").expanduser()


def stored(
    model: str | Path, *, workers: int = 1, progress: bool | None = None, **settings: Any
) -> Path:
    """Return the store of ``generate(model, **settings)``, generating it if it is missing."""
    source = generate(model, **settings)
    # A card's commands end with the place of its file, which changes no event.
    setup: list[object] = [
        (tuple(x.partition(" ! ")[0] for x in each.commands), each.slha, each.xsec_pb)
        for each in source.model.processes
    ]
    setup += [(x.recoil,) for x in source.model.processes if x.recoil]
    setup += [(x.share, x.pt_weights) for x in source.model.processes if x.share]
    setup += [(x.lhe.path, x.lhe.n_events) for x in source.model.processes if x.lhe]
    digest = hashlib.sha256(repr((setup, source.model.k_factor, source.seed)).encode()).hexdigest()
    point = "".join(f"-{settings[x]:g}" for x in ("mass", "ctau") if x in settings)
    name = f"{Path(model).stem}{point}-{source.events}-{digest[:8]}.parquet"
    path = folder() / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        convert(source, path, slim=True, overwrite=True, workers=workers, progress=progress)
    return path
