"""The versioned columnar store, in Parquet or ROOT."""

from llpsfs.io.store.columns import to_batch
from llpsfs.io.store.container import count_events, read_header
from llpsfs.io.store.header import Header
from llpsfs.io.store.reconstructed import read_reconstructed, write_reconstructed
from llpsfs.io.store.truth import read_events, write_events

__all__ = [
    "Header",
    "count_events",
    "read_events",
    "read_header",
    "read_reconstructed",
    "to_batch",
    "write_events",
    "write_reconstructed",
]
