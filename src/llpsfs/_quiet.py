"""Keeping what C++ libraries print off the user's screen."""

from __future__ import annotations

import contextlib
import os
import tempfile
import threading
from collections.abc import Iterator
from typing import IO

_STDOUT = 1
# Two threads that overlapped would each restore the other's descriptor.
_LOCK = threading.RLock()


@contextlib.contextmanager
def captured_output() -> Iterator[IO[bytes]]:
    """Divert standard output to a file, at a level `contextlib.redirect_stdout` does not reach."""
    with _LOCK, tempfile.TemporaryFile() as log:
        saved = os.dup(_STDOUT)
        os.dup2(log.fileno(), _STDOUT)
        try:
            yield log
        finally:
            os.dup2(saved, _STDOUT)
            os.close(saved)
