"""Holding back the input warnings of one thread.

`warnings.catch_warnings` swaps state that all threads share, so on a Dask worker with several
threads one task would take or lose the warnings of another.
"""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from llpsfs._errors import InputWarning

_MESSAGES: ContextVar[list[str] | None] = ContextVar("messages", default=None)
_LOCK = threading.Lock()


class _WhileCollecting(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _MESSAGES.get() is not None and issubclass(category, InputWarning)


class _Collected(Warning, metaclass=_WhileCollecting):
    """As a filter's category, this matches input warnings, but only in threads that collect."""


class _Router:
    """Stands in for `warnings.showwarning` while any thread collects."""

    def __init__(self) -> None:
        self.show = warnings.showwarning
        self.n_users = 0

    def __call__(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        messages = _MESSAGES.get()
        if messages is None or not issubclass(category, InputWarning):
            self.show(message, category, *place, **more)
        elif str(message) not in messages:
            messages.append(str(message))


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back the input warnings that this thread raises in a block, and list each once."""
    with _LOCK:
        shown_by: Any = warnings.showwarning
        router = warnings.showwarning = shown_by if isinstance(shown_by, _Router) else _Router()
        router.n_users += 1
        warnings.simplefilter("always", _Collected)
    messages: list[str] = []
    token = _MESSAGES.set(messages)
    try:
        yield messages
    finally:
        _MESSAGES.reset(token)
        with _LOCK:
            router.n_users -= 1
            if not router.n_users and warnings.showwarning is router:
                warnings.showwarning = router.show
                filters: Any = warnings.filters
                filters[:] = [rule for rule in filters if rule[2] is not _Collected]
