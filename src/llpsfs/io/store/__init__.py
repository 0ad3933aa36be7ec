"""The versioned columnar store, in Parquet or ROOT."""

from llpsfs.io.store.columns import to_batch
from llpsfs.io.store.header import Header
from llpsfs.io.store.truth import count_events, read_events, read_header, write_events

__all__ = ["Header", "count_events", "read_events", "read_header", "to_batch", "write_events"]
