"""The generator-level work on a batch that all searches share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints, owners
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, origins
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.long_lived import LongLived, collision_points
from llpsfs.reco import helix
from llpsfs.reco.lists import rows_of
from llpsfs.reco.table import Table
from llpsfs.reco.truth_jets import Clustering

# The calorimeters of ATLAS and CMS end about here.
_MAX_JET_INPUT_ETA = 5.0


class SharedTruth:
    """What is worked out once for a whole batch, whatever the field and the events asked about."""

    def __init__(self, batch: Batch, invisible: Collection[int]) -> None:
        self.batch, self._invisible = batch, invisible
        self._clusterings: dict[float, Clustering] = {}

    @cached_property
    def long_lived(self) -> LongLived:
        """The long-lived particles."""
        return LongLived.of(self.batch, self._invisible)

    @cached_property
    def flavours(self) -> Ints:
        """What each of them decays to."""
        return self.long_lived.flavours()

    @cached_property
    def stable(self) -> Ints:
        """The positions of the final particles."""
        return np.flatnonzero(self.batch.particles.status == FINAL)

    @cached_property
    def event(self) -> Ints:
        """The event of each of those."""
        return owners(np.searchsorted(self.stable, self.batch.offsets))

    @cached_property
    def source(self) -> Ints:
        """The row of the long-lived particle that made each, or NONE."""
        return self.long_lived.sources(self.stable)

    @cached_property
    def is_invisible(self) -> Bools:
        """Which of them interact only weakly."""
        found = self.describe(self.stable, lambda code: code in self._invisible)
        maybe = np.flatnonzero(self.describe(self.stable, _is_new_and_colourless))
        found[maybe] |= self.batch.particles.charge[self.stable[maybe]] == 0
        return found

    @cached_property
    def is_lepton(self) -> Bools:
        """Which of them are electrons or muons that come from no hadron."""
        found = self.describe(self.stable, lambda code: abs(code) in (pdg.ELECTRON, pdg.MUON))
        origin = origins(self.batch, self.stable[found])
        found[found] = (origin == NONE) | ~self.describe(origin, pdg.is_hadron)
        return found

    @cached_property
    def origin(self) -> dict[str, Floats]:
        """Each event's collision point."""
        return collision_points(self.batch)

    def describe(self, index: Ints, is_such: Callable[[int], bool]) -> Bools:
        """Test the codes of some particles."""
        return self.batch.species.table(is_such).take(self.batch.species.index.take(index))

    def clustering(self, radius: float, events: Ints, size: Sequence[float] | None) -> Clustering:
        """Return a way to the jets of some events. Its inputs have their ``row`` among `stable`.

        That of all particles is shared. One of those made within a cylinder's `size` is not.
        """
        if size is None and len(events):
            if radius not in self._clusterings:
                self._clusterings[radius] = Clustering(self._jet_inputs(slice(None)), radius)
            return self._clusterings[radius]
        _, rows = rows_of(self.event, events)
        if size is not None:
            p, index, event = self.batch.particles, self.stable[rows], self.event[rows]
            x, y, z = (getattr(p, f"production_{a}")[index] - self.origin[a][event] for a in "xyz")
            rows = rows[~helix.is_beyond(x, y, z, size[0], size[1])]
        return Clustering(self._jet_inputs(rows), radius)

    def _jet_inputs(self, among: Ints | slice) -> Table:
        def is_absorbed(code: int) -> bool:
            return not (
                abs(code) == pdg.MUON or pdg.is_new_physics(code) or code in self._invisible
            )

        p, index = self.batch.particles, self.stable[among]
        px, py, pz = (column.take(index) for column in p[:3])
        is_central = pz * pz < np.sinh(_MAX_JET_INPUT_ETA) ** 2 * (px * px + py * py)
        kept = np.flatnonzero(is_central & self.describe(index, is_absorbed))
        rows = kept if isinstance(among, slice) else among[kept]
        columns = {"px": px[kept], "py": py[kept], "pz": pz[kept], "E": p.E[index[kept]]}
        return Table({"event": self.event[rows], "row": rows} | columns, len(self.batch))


def _is_new_and_colourless(code: int) -> bool:
    return pdg.is_new_physics(code) and not (pdg.is_r_hadron(code) or pdg.is_coloured(code))
