"""What generator-level recipes ask of an event: long-lived particles, products, jets and MET."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import NONE
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.events.lifetime import constituents, rest_mass
from llpsfs.events.long_lived import LongLived, collision_points
from llpsfs.reco import helix
from llpsfs.reco.table import Column, Table, delta_r, event_mask, transverse
from llpsfs.reco.truth_jets import Clustering

_RECORD = "Momentum4D"
# The calorimeters of ATLAS and CMS end about here.
_MAX_JET_INPUT_ETA = 5.0


class Record:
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
    def stable(self) -> Table:
        """The final particles, with the row of the long-lived one that made each as ``source``."""
        index = np.flatnonzero(self.batch.particles.status == FINAL)
        counts = np.diff(np.searchsorted(index, self.batch.offsets))
        columns = {
            "event": np.repeat(np.arange(len(counts)), counts),
            "index": index,
            "source": lambda: self.long_lived.sources(index),
        }
        return Table(columns, len(counts))

    @cached_property
    def origin(self) -> dict[str, Floats]:
        """Each event's collision point."""
        return collision_points(self.batch)

    def describe(self, index: Ints, is_such: Callable[[int], bool]) -> Bools:
        """Test the codes of some particles."""
        return self.batch.species.table(is_such).take(self.batch.species.index.take(index))

    def is_invisible(self, index: Ints) -> Bools:
        """Say which of some final particles interact only weakly."""
        found = self.describe(index, lambda code: code in self._invisible)
        maybe = np.flatnonzero(self.describe(index, _is_new_and_colourless))
        found[maybe] |= self.batch.particles.charge[index[maybe]] == 0
        return found

    def clustering(self, radius: float) -> Clustering:
        """Return the jets of one radius. Its inputs have their ``row`` among `stable`."""
        if radius not in self._clusterings:
            self._clusterings[radius] = Clustering(self._jet_inputs, radius)
        return self._clusterings[radius]

    @cached_property
    def _jet_inputs(self) -> Table:
        def is_absorbed(code: int) -> bool:
            return not (
                abs(code) == pdg.MUON or pdg.is_new_physics(code) or code in self._invisible
            )

        p, index = self.batch.particles, self.stable["index"]
        px, py, pz = (column.take(index) for column in p[:3])
        is_central = pz * pz < np.sinh(_MAX_JET_INPUT_ETA) ** 2 * (px * px + py * py)
        rows = np.flatnonzero(is_central & self.describe(index, is_absorbed))
        columns = {"px": px[rows], "py": py[rows], "pz": pz[rows], "E": p.E[index[rows]]}
        return Table({"event": self.stable["event"][rows], "row": rows} | columns, len(self.batch))


class TruthLevel:
    """The events as generated: no field, no smearing and no efficiencies. Units are GeV and mm.

    Positions and times are measured from each event's collision point. All searches of a run share
    the work. A search finds this as ``reco.truth``; there is no need to make one.
    """

    def __init__(self, record: Record, events: Ints) -> None:
        self._record, self._events = record, events
        self._is_wanted = np.zeros(len(record.batch), np.bool_)
        self._is_wanted[events] = True
        self._number = np.cumsum(self._is_wanted) - 1

    @cached_property
    def long_lived(self) -> Table:
        """The new particles that decay in flight, or that are stable and could be seen.

        Each is one row, whatever copies the record holds. Its ``products`` are a linked table of
        the `particles` that descend from it, other than through another long-lived particle.
        """
        record, rows = self._record, self._long_lived_rows
        batch, first, last = record.batch, record.long_lived.first, record.long_lived.last[rows]
        first = first[rows]
        event = batch.event_of(first)
        columns = self._columns(first, event) | {
            f"decay_{x}": functools.partial(self._position, f"decay_{x}", last, event)
            for x in "xyzt"
        }
        base, mass = Table(columns, len(self._events)), rest_mass(batch, first)
        columns |= {
            "generated_mass": mass,
            "constituent": constituents(batch, first),
            "is_r_hadron": record.describe(first, pdg.is_r_hadron),
            "decays": np.isfinite(batch.particles.decay_x[last]),
            "beta_gamma": lambda: kinematics.ratio(base.p, mass),
            "delay": lambda: _delay(base),
            "flavour": lambda: record.flavours[rows],
            "products": lambda: self._products(base),
        }
        return Table(columns, len(self._events), _RECORD, frozenset({"products"}))

    @cached_property
    def particles(self) -> Table:
        """The final particles. ``llp`` is the row in `long_lived` of each one's source, or -1."""
        return self._stable(np.flatnonzero(self._is_wanted[self._record.stable["event"]]))

    @cached_property
    def invisible_met(self) -> Table:
        """The summed transverse momentum of all weakly interacting particles, wherever made."""
        return transverse(*self._summed(self.particles[self.particles.is_invisible]))

    def calorimeter_met(self, radius: float, half_length: float) -> Table:
        """Return the summed transverse momentum of all that leaves a calorimeter unabsorbed.

        That is the muons, invisible particles and long-lived particles that are made inside a
        cylinder of this size in mm, and do not decay there.
        """
        size = checks.positive("radius", radius), checks.positive("half_length", half_length)

        def is_outside(table: Table, end: str) -> Bools:
            return np.asarray(helix.is_beyond(*(table[f"{end}_{x}"] for x in "xyz"), *size))

        light, heavy = self.particles, self.long_lived
        light = light[light.is_invisible | (np.abs(light.pdg_id) == pdg.MUON)]
        index = self._record.batch.offsets[self._events[light.event]] + light.truth_index
        light = light[~np.isin(index, self._record.long_lived.last)]
        heavy = heavy[is_outside(heavy, "decay")]
        return transverse(
            *sum(self._summed(x[~is_outside(x, "production")]) for x in (light, heavy))
        )

    def jets(
        self, *, radius: float = 0.4, pt_min: float = 20.0, where: ArrayLike | None = None
    ) -> Table:
        """Return anti-kT jets, hardest first, each with a linked table of its ``constituents``.

        They hold the `particles` within |η| < 5, wherever made, but no muons, neutrinos or new
        particles.

        Parameters
        ----------
        radius : float, default 0.4
            The jets' R.
        pt_min : float, default 20
            Softer jets are left out. In GeV.
        where : array of bool, optional
            The events to look at. The others cost nothing, and get empty lists.
        """
        clustering = self._record.clustering(checks.positive("radius", radius))
        pt_min = checks.positive("pt_min", pt_min, or_zero=True)
        events = self._events[event_mask(where, len(self._events))]
        jets, members = clustering.jets(events, pt_min)

        def constituents() -> Table:
            rows, jet = members()
            parts = self._stable(rows, (jet, len(jets)))
            return parts.assign(delta_r=lambda: delta_r(jets, jet, parts, slice(None)))

        columns = {"event": self._number[jets.event], "constituents": constituents}
        columns = {name: jets[name] for name in MOMENTUM} | columns
        return Table(columns, len(self._events), _RECORD, frozenset({"constituents"}))

    def _subset(self, mask: Bools) -> TruthLevel:
        return TruthLevel(self._record, self._events[mask])

    @cached_property
    def _long_lived_rows(self) -> Ints:
        events = self._record.batch.event_of(self._record.long_lived.first)
        return np.flatnonzero(self._is_wanted[events])

    def _products(self, llps: Table) -> Table:
        source = self._record.stable["source"]
        rows = np.flatnonzero(self._row_of_source[source] != NONE)
        rows = rows[np.argsort(source[rows], kind="stable")]
        parent = self._row_of_source[source[rows]]
        products = self._stable(rows, (parent, len(llps)))
        return products.assign(
            vertex_d0=lambda: _d0(llps.decay_x.take(parent), llps.decay_y.take(parent), products)
        )

    @cached_property
    def _row_of_source(self) -> Ints:
        """The row here of each long-lived particle of the batch, and last that of NONE."""
        rows = np.full(len(self._record.long_lived.first) + 1, NONE)
        rows[self._long_lived_rows] = np.arange(len(self._long_lived_rows))
        return rows

    def _stable(self, rows: Ints, parents: tuple[Ints, int] | None = None) -> Table:
        """Describe some final particles. `parents` links each, and counts those linked to."""
        record, stable = self._record, self._record.stable
        index = stable["index"].take(rows)
        columns = self._columns(index, stable["event"].take(rows)) | {
            "is_invisible": lambda: record.is_invisible(index),
            "is_new_physics": lambda: record.describe(index, pdg.is_new_physics),
            "llp": lambda: self._row_of_source.take(stable["source"].take(rows)),
        }
        base = (
            Table(columns, len(self._events), _RECORD)
            if parents is None
            else Table(columns | {"parent": parents[0]}, parents[1], _RECORD)
        )
        return base.assign(d0=lambda: _d0(base.production_x, base.production_y, base))

    def _columns(self, index: Ints, event: Ints) -> dict[str, Column]:
        """Describe particles of the batch, given their events there."""
        batch = self._record.batch
        names = (*MOMENTUM, "pdg_id", "charge")
        return {
            "event": event if len(self._events) == len(batch) else self._number[event],
            **{x: functools.partial(getattr(batch.particles, x).take, index) for x in names},
            **{
                name: functools.partial(self._position, name, index, event)
                for name in (f"production_{x}" for x in "xyzt")
            },
            "truth_index": lambda: (index - batch.offsets[event]).astype(np.int32),
        }

    def _position(self, name: str, index: Ints, event: Ints) -> Array:
        values = getattr(self._record.batch.particles, name).take(index)
        origin = self._record.origin[name[-1]]
        return values - origin[event] if origin.any() else values

    @staticmethod
    def _summed(table: Table) -> Floats:
        return np.array([table.sum(table.px), table.sum(table.py)])


def _is_new_and_colourless(code: int) -> bool:
    return pdg.is_new_physics(code) and not (pdg.is_r_hadron(code) or pdg.is_coloured(code))


def _d0(x: Floats, y: Floats, particles: Table) -> Floats:
    """Return the signed impact parameters of straight lines through some points."""
    return kinematics.ratio(x * particles.py - y * particles.px, particles.pt)


def _delay(llps: Table) -> Floats:
    """Return how long after light from the collision each decays, from its speed and flight."""
    distance = kinematics.momentum(llps.decay_x, llps.decay_y, llps.decay_z)
    ends = np.isfinite(distance)
    arrival = llps.production_t + kinematics.ratio(np.where(ends, llps.flight_length, 0), llps.beta)
    return np.where(ends, arrival - distance, np.inf)
