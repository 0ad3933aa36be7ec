"""Jets of generated particles. An event is clustered when it is first asked for, and only then."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from llpsfs._arrays import Ints
from llpsfs.detector.jet_settings import JetDefinition
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.reco.jets import label_jets
from llpsfs.reco.lists import sum_by
from llpsfs.reco.table import Table


class Clustering:
    """The anti-kT jets of some particles, down to zero pT."""

    def __init__(self, inputs: Table, radius: float) -> None:
        self._inputs, self._definition = inputs, JetDefinition(radius=radius)
        self._offsets = inputs.offsets
        self._is_done = np.zeros(len(self._offsets) - 1, np.bool_)
        # Each jet is known by one of its particles. The place after them stands for no jet.
        self._leader = np.full(len(inputs), len(inputs))
        self._all = self._summed(self._leader[:0])

    def jets(self, events: Ints, pt_min: float) -> tuple[Table, Callable[[], tuple[Ints, Ints]]]:
        """Return the jets of some events, and a way to each constituent's ``row`` and jet."""
        inputs, leader = self._inputs, self._leader
        is_wanted = np.zeros_like(self._is_done)
        is_wanted[events] = True
        if (is_new := is_wanted & ~self._is_done).any():
            mask = is_new[inputs["event"]]
            new = inputs[mask]
            leader[mask] = self._offsets[new["event"]] + label_jets(new, self._definition, 0.0)
            self._is_done |= is_new
            self._all = self._summed(leader)
        jets = self._all[is_wanted[self._all["event"]] & (self._all.pt > pt_min)].sorted()

        def members() -> tuple[Ints, Ints]:
            jet_at = np.full(len(inputs) + 1, -1)
            jet_at[jets["leader"]] = np.arange(len(jets))
            jet = jet_at[leader]
            inside = np.flatnonzero(jet >= 0)
            inside = inside[np.argsort(jet[inside], kind="stable")]
            return inputs["row"][inside], jet[inside]

        return jets, members

    def _summed(self, leader: Ints) -> Table:
        inputs, size = self._inputs, len(leader)
        rows = np.flatnonzero(leader == np.arange(size))
        sums = {name: sum_by(leader, inputs[name][:size], size)[rows] for name in MOMENTUM}
        return Table({"event": inputs["event"][rows], "leader": rows} | sums, len(self._is_done))
