"""The Numba settings that every kernel shares, and good manners while it compiles."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither the install nor the user's cache folder can be written.
        dispatcher = numba.njit(**_OPTIONS)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    ready: set[tuple[Any, ...]] = set()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        # Far cheaper than Numba's own types, and enough to tell our few signatures apart.
        kinds = tuple(getattr(argument, "dtype", None) for argument in arguments)
        if kinds not in ready:
            with _in_turn(dispatcher.stats.cache_path):
                dispatcher.compile(tuple(map(numba.typeof, arguments)))
            ready.add(kinds)
        return dispatcher(*arguments)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Make a plain function callable from kernels. Called from Python, it stays plain Python."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function for kernels only, and have its code placed at each call."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class _CompileNotice(event.Listener):
    """Tells the user once why nothing seems to happen."""

    has_spoken = False
    #: A file that the first of several workers makes, so that the others keep quiet.
    token: Path | None = None

    def on_start(self, _: Any) -> None:
        if self.has_spoken:
            return
        self.has_spoken = True
        with contextlib.suppress(OSError):
            if self.token:
                self.token.touch(exist_ok=False)
            print("llpsfs: compiling kernels; later runs will not need to.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


NOTICE = _CompileNotice()
_LOCK = threading.Lock()


@contextlib.contextmanager
def _in_turn(cache_folder: str | None) -> Iterator[None]:
    """Make other threads and processes wait, so that they find the result in the cache."""
    with _LOCK, event.install_listener("numba:compile", NOTICE), contextlib.ExitStack() as stack:
        # Where folders cannot be locked, each process compiles for itself.
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(cache_folder or "", os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            # Closing alone would leave the lock with any process that was forked meanwhile.
            stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
        yield
