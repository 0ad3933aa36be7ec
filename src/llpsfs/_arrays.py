"""Array type names, and the steps between flat buffers and jagged Awkward arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike) -> Array:
    """Return a read-only contiguous view, so that kernels are compiled for one array type."""
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def offsets_from_counts(counts: ArrayLike) -> Ints:
    """Return the n + 1 list boundaries of n list lengths."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def owners(offsets: Ints) -> Ints:
    """Return the list number of every item."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def records(columns: Mapping[str, Any], length: int, name: str | None = None) -> Any:
    """Return the layout of records whose fields are NumPy arrays or other layouts."""
    return ak.contents.RecordArray(
        [
            column if isinstance(column, ak.contents.Content) else ak.contents.NumpyArray(column)
            for column in columns.values()
        ],
        list(columns),
        length=int(length),  # Awkward later fails on a NumPy integer.
        parameters=None if name is None else {"__record__": name},
    )


def lists(offsets: Ints, content: Any) -> Any:
    """Return the layout of variable-length lists over a NumPy array or another layout."""
    if not isinstance(content, ak.contents.Content):
        content = ak.contents.NumpyArray(content)
    return ak.contents.ListOffsetArray(ak.index.Index64(offsets), content)


def flat(jagged: Any) -> Array:
    """Return the numbers of a jagged array as one NumPy array."""
    return ak.to_numpy(ak.flatten(jagged, axis=1), allow_missing=False)
