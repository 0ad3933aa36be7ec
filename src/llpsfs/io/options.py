"""What a reader is asked for, and what it tells about the file."""

from __future__ import annotations

from dataclasses import dataclass

#: Batches of about this many particles take 100 MB, and make the cost of each batch small.
PARTICLES_PER_BATCH = 750_000


@dataclass(frozen=True)
class ReadOptions:
    """The settings of one pass over a file."""

    #: The most events that a batch should hold.
    batch_size: int = 10_000
    #: Keep the whole events of a cut-off file, with a warning.
    allow_truncated: bool = False
    #: Batches end at about this many particles, whatever the number of events asked for.
    max_particles: int = PARTICLES_PER_BATCH
    #: Whether the caller may leave the end of the file unread.
    may_stop_early: bool = False
    #: The part of the file to read, as its format's `spans` gave it.
    span: tuple[int, int] | None = None
