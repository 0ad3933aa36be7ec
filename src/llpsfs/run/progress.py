"""The progress bar."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any

from llpsfs.models.sample import Sample


def progress_bar(show: bool | None, total: int | None, unit: str = "events") -> Any:
    """Return a tqdm bar on standard error. None shows it in a terminal or a notebook only."""
    from tqdm import tqdm

    if show is None:
        show = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=total, unit=f" {unit}", disable=not show, leave=False, smoothing=0.05)


def show_error(bar: Any, error: float) -> None:
    """Put the relative Monte Carlo error that has been reached beside the bar."""
    bar.set_postfix_str(f"MC error {error:.1%}" if math.isfinite(error) else "no event passes")


def known_size(members: Sequence[Any]) -> int | None:
    """Return the number of events, if it is known without reading them."""
    sizes = [member.events if isinstance(member, Sample) else None for member in members]
    return sum(filter(None, sizes)) if all(sizes) else None
