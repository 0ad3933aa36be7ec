"""The generator-level work on a batch that all searches share."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np

from llpsfs._arrays import Bools, Ints, owners
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, origins
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.long_lived import BEYOND, UNBOUNDED, LongLived, Size
from llpsfs.reco import helix
from llpsfs.reco.table import Table
from llpsfs.reco.truth_jets import Clustering

# The calorimeters of ATLAS and CMS end about here.
_MAX_JET_INPUT_ETA = 5.0


class SharedTruth:
    """What is worked out once for a whole batch, whatever the field and the events asked about."""

    def __init__(self, batch: Batch, invisible: Collection[int], size: Size = UNBOUNDED) -> None:
        #: A new particle that decays beyond `size` counts as stable, and has no products.
        self.batch, self._invisible, self.size = batch, invisible, size
        self._clusterings: dict[tuple[float, Size], Clustering] = {}

    @cached_property
    def long_lived(self) -> LongLived:
        """The long-lived particles."""
        return LongLived.of(self.batch, self._invisible, self.size)

    @cached_property
    def flavours(self) -> Ints:
        """What each of them decays to."""
        return self.long_lived.flavours()

    @cached_property
    def stable(self) -> Ints:
        """The positions of the final particles."""
        if self.size != UNBOUNDED and len(self.long_lived.escaping):
            return self._with_sources[0]
        return np.flatnonzero(self.batch.particles.status == FINAL)

    @cached_property
    def event(self) -> Ints:
        """The event of each of those."""
        return owners(np.searchsorted(self.stable, self.batch.offsets))

    @property
    def source(self) -> Ints:
        """The row of the long-lived particle that made each, or NONE."""
        return self._with_sources[1]

    @cached_property
    def _with_sources(self) -> tuple[Ints, Ints]:
        is_final = self.batch.particles.status == FINAL
        is_final[self.long_lived.escaping] = True
        source = self.long_lived.sources(index := np.flatnonzero(is_final))
        is_inside = source != BEYOND
        return (index, source) if is_inside.all() else (index[is_inside], source[is_inside])

    @cached_property
    def is_invisible(self) -> Bools:
        """Which of them leave no trace."""
        found = self.describe(self.stable, lambda code: code in self._invisible)
        maybe = np.flatnonzero(self.describe(self.stable, _is_new_and_colourless))
        found[maybe] |= abs(self.batch.particles.charge[self.stable[maybe]]) < pdg.LEAST_CHARGE
        return found

    @cached_property
    def is_lepton(self) -> Bools:
        """Which of them are electrons or muons that come from no hadron."""
        found = self.describe(self.stable, lambda code: abs(code) in (pdg.ELECTRON, pdg.MUON))
        origin = origins(self.batch, self.stable[found])
        found[found] = (origin == NONE) | ~self.describe(origin, pdg.is_hadron)
        return found

    def describe(self, index: Ints, is_such: Callable[[int], bool]) -> Bools:
        """Test the codes of some particles."""
        return self.batch.species.table(is_such).take(self.batch.species.index.take(index))

    def clustering(self, radius: float, size: Size) -> Clustering:
        """Return a way to the jets, without the products of decays beyond a cylinder.

        Its inputs have their ``row`` among `stable`.
        """
        if size != UNBOUNDED:
            p, last = self.batch.particles, self.long_lived.last
            ends = p.decay_x[last], p.decay_y[last], p.decay_z[last]
            is_late = helix.is_beyond(*ends, *size) & ~np.isin(last, self.long_lived.escaping)
            size = size if (is_late & np.isfinite(ends[0])).any() else UNBOUNDED
        if (radius, size) not in self._clusterings:
            # The extra place at the end is that of NONE.
            rows = (
                slice(None)
                if size == UNBOUNDED
                else np.flatnonzero(~np.r_[is_late, False][self.source])
            )
            self._clusterings[radius, size] = Clustering(self._jet_inputs(rows), radius)
        return self._clusterings[radius, size]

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
