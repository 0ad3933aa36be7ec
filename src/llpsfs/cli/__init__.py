"""The ``llpsfs`` command: parsing arguments and printing, and nothing else."""

from __future__ import annotations

import atexit
import gc
import os
import shlex
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from llpsfs._caveats import InputWarning
from llpsfs._errors import InputError, MissingExtraError
from llpsfs.cli.arguments import build_parser

_ALLOCATIONS_PER_COLLECTION = 10_000
_FAILED = 1
_SIGNALLED = 128


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # An import may turn KeyboardInterrupt into any error, and there is nothing to clean up yet.
    interrupt = signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, interrupt if interrupt == signal.SIG_IGN else _stop_at_once)
    try:
        arguments, commands = _start(argv)
    finally:
        signal.signal(signal.SIGINT, interrupt)
    # Leaving by an exception lets half-written files be removed.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            getattr(commands, f"{arguments.command}_command")(arguments)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except (InputError, MissingExtraError, OSError) as error:
        print(f"llpsfs: error: {error}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        print("llpsfs: interrupted", file=sys.stderr)
        return _SIGNALLED + signal.SIGINT
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _start(argv: Sequence[str] | None) -> tuple[Any, Any]:
    arguments = build_parser().parse_args(argv)
    arguments.line = shlex.join(["llpsfs", *(sys.argv[1:] if argv is None else argv)])
    # Importing Numba makes very many lasting objects. Searching them for garbage, on the way and
    # again at exit, would take a third of a short run.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # Imported late, so that --help does not wait for Awkward and Numba.
    import llpsfs.cli.commands as commands

    return arguments, commands


def _stop_at_once(number: int, _: object) -> None:
    os.write(2, b"llpsfs: interrupted\n")
    os._exit(_SIGNALLED + number)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"llpsfs: warning: {message}", file=sys.stderr)
