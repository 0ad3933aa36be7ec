"""The Numba settings that every kernel shares, and good manners while it compiles."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither the install nor the user's cache folder can be written.
        dispatcher = numba.njit(**_OPTIONS)(function)
    if hasattr(dispatcher, "compile"):  # It is a plain function under NUMBA_DISABLE_JIT.
        load_or_compile = dispatcher.compile

        def compile_in_turn(signature: Any) -> Any:
            with global_compiler_lock, _NOTICE.compiling(dispatcher.stats.cache_path):
                return load_or_compile(signature)

        dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Make a plain function callable from kernels. Called from Python, it stays plain Python."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function for kernels only, and have its code placed at each call."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class _CompileNotice(event.Listener):
    """Tells the user once why nothing seems to happen."""

    has_spoken = is_active = False

    def on_start(self, _: Any) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            print("llpsfs: compiling kernels; later runs will not need to.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass

    @contextlib.contextmanager
    def compiling(self, cache_folder: str | None) -> Iterator[None]:
        """Listen, and make other processes wait so that they find the result in the cache."""
        if self.is_active:
            yield
            return
        self.is_active = True
        try:
            with _locked(cache_folder), event.install_listener("numba:compile", self):
                yield
        finally:
            self.is_active = False


@contextlib.contextmanager
def _locked(folder: str | None) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        # Where folders cannot be locked, each process compiles for itself.
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder or "", os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


_NOTICE = _CompileNotice()
