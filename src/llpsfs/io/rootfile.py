"""Opening ROOT files with uproot, so that any fault in one becomes an InputError."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from llpsfs._errors import InputError
from llpsfs._files import PathLike

ROOT_MAGIC = b"root"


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
