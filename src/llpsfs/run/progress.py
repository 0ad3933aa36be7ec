"""The progress bar."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import awkward as ak

from llpsfs.generator.sample import Sample
from llpsfs.io.counting import count_events

# Of many files, only so many are looked into. The others are judged by their size.
_FILES_COUNTED = 4


@contextlib.contextmanager
def progress_bar(
    show: bool | None, total: int | Sequence[Any], unit: str = "events"
) -> Iterator[Any]:
    """Yield a tqdm bar that vanishes at the end. `total` may be the members of a source.

    None shows it in a terminal or a notebook only.
    """
    from tqdm import tqdm

    in_notebook = _in_notebook()
    if show is None:
        show = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    size = total if isinstance(total, int) else size_of(total) if show else None
    with contextlib.ExitStack() as stack:
        file: Any = (
            stack.enter_context(contextlib.closing(_Cell())) if show and in_notebook else None
        )
        options: dict[str, Any] = {"leave": False, "smoothing": 0.05, "file": file}
        yield stack.enter_context(tqdm(total=size, unit=f" {unit}", disable=not show, **options))


def advance(bar: Any, count: int) -> None:
    """Move the bar on. A total that was estimated too low grows with it."""
    if bar.total:
        bar.total = max(bar.total, bar.n + count)
    bar.update(count)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None) is not None


class _Cell:
    """A line in a notebook that can be taken back, as text on standard error cannot."""

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        self._handle: Any = DisplayHandle()
        self._show = self._handle.display

    def write(self, text: str) -> None:
        if line := text.strip():
            self._show({"text/plain": line}, raw=True)
            self._show = self._handle.update

    def flush(self) -> None:
        pass

    def close(self) -> None:
        self._handle.update({}, raw=True)


def show_error(bar: Any, error: float) -> None:
    """Put the relative Monte Carlo error that has been reached beside the bar."""
    bar.set_postfix_str(f"MC error {error:.1%}" if math.isfinite(error) else "no event passes")


def size_of(members: Sequence[Any]) -> int | None:
    """Return the number of events, or for text files an estimate. None if a pipe is among them."""
    files = [Path(x) for x in members if isinstance(x, str) and Path(x).is_file()]
    counts = [x.events for x in members if isinstance(x, Sample)]
    counts += [len(x) for x in members if isinstance(x, ak.Array)]
    if len(files) + len(counts) < len(members):
        return None
    counted = files[:_FILES_COUNTED]
    if not all(in_files := list(map(count_events, counted))):
        return None
    scale = _bytes(files) / _bytes(counted) if files else 0
    return sum(counts) + round(scale * sum(in_files))


def _bytes(files: Sequence[Path]) -> int:
    return sum(path.stat().st_size for path in files)
