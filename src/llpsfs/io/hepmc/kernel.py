"""The kernel that reads whole events from HepMC text."""

from __future__ import annotations

from llpsfs._arrays import Array
from llpsfs._jit import kernel
from llpsfs.io.hepmc import lines, linking, version2, version3
from llpsfs.io.hepmc.buffers import MAX_WEIGHTS, Graph, Output
from llpsfs.io.hepmc.outcomes import DONE, FULL, NEW_NAMES, TOO_MANY
from llpsfs.io.numbers import SPACE, byte_at, next_line

_P, _V, _W = b"PVW"


@kernel
def parse_events(
    position: int,
    stop: int,
    line: int,
    version: int,
    names: Array,
    n_weights: int,
    n_events: int,
    max_particles: int,
    output: Output,
    graph: Graph,
) -> tuple[int, int, int, int, int, int]:
    """Append events to the output, until the text ends or Python has to step in.

    `names` is the line that names the weights. Returns the outcome; the position, line number
    and event count from which to go on; and the position and detail that `parse_event` gave.
    """
    while position < stop:
        if lines.starts_event(position):
            if (
                n_events == len(output.number)
                or output.offsets[n_events] >= max_particles
                or n_events * n_weights + MAX_WEIGHTS > len(output.weights)
            ):
                return FULL, position, line, n_events, position, 0
            linking.start_event(n_events, output, graph)
            outcome, reached, detail = (
                version2.parse_event(position, stop, names, n_weights, n_events, output, graph)
                if version == 2
                else version3.parse_event(position, stop, n_weights, n_events, output, graph)
            )
            if outcome != DONE:
                return outcome, position, line, n_events, reached, detail
            position, line, n_events = reached, line + detail, n_events + 1
            continue
        key = byte_at(position)
        if key == _W and version == 3 and not lines.has_text(position, names):
            return NEW_NAMES, position, line, n_events, position, 0
        if key in (_P, _V) and byte_at(position + 1) == SPACE:
            return TOO_MANY, position, line, n_events, position, 0
        position, line = next_line(position), line + 1
    return DONE, position, line, n_events, position, 0
