"""Opening ROOT files with uproot, so that any fault in one becomes an InputError."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from llpsfs._errors import InputError
from llpsfs._files import PathLike

ROOT_MAGIC = b"root"

_CHUNK_BYTES = 2**23
_CHUNK_ENTRIES = 2**15


@contextlib.contextmanager
def open_root(path: PathLike) -> Iterator[Any]:
    """Yield a file's top directory, and blame the file for whatever goes wrong in reading it."""
    import uproot

    try:
        # Given a name, uproot would look in it for a protocol and for the name of an object.
        with Path(path).open("rb") as file, uproot.open(file, array_cache=None) as directory:
            size, expected = os.fstat(file.fileno()).st_size, directory.file.fEND
            if size < expected:
                raise InputError(f"{path}: cut off after {size:,} of its {expected:,} bytes")
            yield directory
    except (InputError, Warning):
        raise
    # uproot trusts what it reads, so a damaged file can raise any kind of exception.
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"{path}: the ROOT file is cut off or damaged: {cause}") from error


def find_branches(tree: Any) -> dict[str, Any]:
    """Return a tree's branches, at any depth, by their own names. Of two, the first is kept."""
    return {branch.name: branch for branch in reversed(tree.values(recursive=True))}


def iterate_branches(tree: Any, branches: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield consecutive entries of some branches as Awkward arrays, a few megabytes at a time."""
    n_entries = tree.num_entries
    if any(branch.num_entries != n_entries for branch in branches.values()):
        raise ValueError("its branches differ in length")
    n_bytes = sum(branch.uncompressed_bytes for branch in branches.values())
    step = min(max(n_entries * _CHUNK_BYTES // max(n_bytes, 1), 1), _CHUNK_ENTRIES)
    for start in range(0, n_entries, step):
        stop = min(start + step, n_entries)
        chunk = {
            name: branch.array(entry_start=start, entry_stop=stop)
            for name, branch in branches.items()
        }
        if any(len(array) != stop - start for array in chunk.values()):
            raise ValueError(f"entries are missing after entry {start}")
        yield chunk
