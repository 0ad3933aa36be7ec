"""Large arrays whose memory is used again once nothing refers to them.

Fresh memory costs a page fault for every page, which takes a quarter as long as parsing the text
that fills it, and the C library returns large blocks to the system as soon as they are freed.
"""

from __future__ import annotations

import math
import threading
import weakref

import numpy as np
from numpy.typing import DTypeLike

from llpsfs._arrays import Array

_MAX_SPARE = 8

_OF_THREAD = threading.local()


class BufferPool:
    """A source of uninitialised arrays. Its spare memory is freed with it."""

    def __init__(self) -> None:
        self._spare: list[Array] = []

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
        """Do what `np.empty` does."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        fitting = [
            place for place, block in enumerate(self._spare) if size <= len(block) <= 2 * size
        ]
        block = self._spare.pop(fitting[0]) if fitting else np.empty(size + size // 8, np.uint8)
        # Going through a memoryview makes `array` the base of all later views, and not `block`.
        array = np.frombuffer(block.data[:size], dtype)
        weakref.finalize(array, _give_back, weakref.ref(self), block).atexit = False
        return array.reshape(shape)


def lasting_pool() -> BufferPool:
    """Return this thread's pool for small files, which touch little of its memory."""
    return vars(_OF_THREAD).setdefault("pool", BufferPool())


def _give_back(pool: weakref.ref[BufferPool], block: Array) -> None:
    if (alive := pool()) is not None and len(alive._spare) < _MAX_SPARE:
        alive._spare.append(block)
