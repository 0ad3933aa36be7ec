"""Events that pyhepmc holds in memory."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from llpsfs._arrays import Array
from llpsfs._errors import InputError
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.hepmc_data import EventData, event_data_batches

_EVENTS_PER_BATCH = 64


class _Event(NamedTuple):
    #: pyhepmc's GenEventData: a copy, so that the caller may reuse its event.
    data: Any
    vertices: Array
    weight_names: tuple[str, ...]
    cross_section: str


def from_pyhepmc(events: Iterable[Any], assembler: Assembler | None = None) -> Iterator[Batch]:
    """Yield batches of `pyhepmc.GenEvent`s, from a list, a generator or an open file."""
    return event_data_batches(_chunks(events), assembler or Assembler("the pyhepmc events"))


def _chunks(events: Iterable[Any]) -> Iterator[EventData]:
    copies = map(_copy, [events] if hasattr(events, "write_data") else events)
    for _, run in itertools.groupby(copies, lambda e: (e.weight_names, len(e.data.weights))):
        while group := list(itertools.islice(run, _EVENTS_PER_BATCH)):
            yield _join(group)


def _copy(event: Any) -> _Event:
    import pyhepmc

    if not isinstance(event, pyhepmc.GenEvent):
        raise InputError(f"expected pyhepmc.GenEvent objects, but got a {type(event).__name__}")
    data = pyhepmc.GenEventData()
    event.write_data(data)
    names = () if event.run_info is None else tuple(event.run_info.weight_names)
    attributes = dict(zip(data.attribute_name, data.attribute_string, strict=True))
    # Links go by a vertex's id, and after reading a file that is not always its position.
    vertices = data.vertices[np.argsort(-event.numpy.vertices.id)]
    return _Event(data, vertices, names[: len(data.weights)], attributes.get("GenCrossSection", ""))


def _join(events: list[_Event]) -> EventData:
    def each(name: str) -> list[Any]:
        return [getattr(event.data, name) for event in events]

    def counts(name: str) -> Array:
        return np.array(list(map(len, each(name))))

    particles = np.concatenate(each("particles"))
    vertices = np.concatenate([event.vertices for event in events])
    return EventData(
        number=np.array(each("event_number")),
        momentum_unit=np.array(list(map(int, each("momentum_unit")))),
        length_unit=np.array(list(map(int, each("length_unit")))),
        origin=np.array([[v.x, v.y, v.z, v.t] for v in each("event_pos")]).T,
        n_particles=counts("particles"),
        pdg_id=particles["pid"],
        status=particles["status"],
        momentum=np.array([particles[name] for name in ("px", "py", "pz", "e")]),
        mass=particles["mass"],
        is_mass_set=particles["is_mass_set"],
        n_vertices=counts("vertices"),
        position=np.array([vertices[axis] for axis in "xyzt"]),
        n_links=counts("links1"),
        link_from=np.concatenate(each("links1")),
        link_to=np.concatenate(each("links2")),
        weights=np.array(each("weights")),
        weight_names=events[0].weight_names,
        cross_sections=[event.cross_section for event in events],
    )
