"""What generator-level recipes ask of an event: long-lived particles, products, jets and MET."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Bools, Floats, Ints, frozen
from llpsfs._errors import InputError
from llpsfs._jit import kernel
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import NONE
from llpsfs.events.batch import NEVER, Batch
from llpsfs.events.kinematics import MIN_PT, MOMENTUM
from llpsfs.events.lifetime import constituents, rest_mass
from llpsfs.events.long_lived import BEYOND, UNBOUNDED, Size
from llpsfs.events.spans import spans
from llpsfs.reco import helix
from llpsfs.reco.particle_columns import derived, described, stored
from llpsfs.reco.shared_truth import SharedTruth
from llpsfs.reco.table import ByRow, Column, Table, by_row, delta_r, event_mask, pick, transverse
from llpsfs.reco.truth_jets import Contents

_VECTOR = "Momentum4D"


class TruthLevel:
    """The events as generated: no field, no smearing and no efficiencies. Units are GeV and mm.

    Positions and times are measured from each event's collision point. A new particle that decays
    beyond the detector counts as stable. All searches of a run share the work. A search finds this
    as ``reco.truth``; there is no need to make one.
    """

    def __init__(self, record: SharedTruth, events: Ints) -> None:
        # Lazy columns refer to this and not to self: a cycle would keep the batch in memory.
        self._view = _View(record, events)
        self._mets: dict[tuple[Size, bool], Table] = {}

    @cached_property
    def long_lived(self) -> Table:
        """The new particles that decay in flight, or that are stable and could be seen.

        Each flight is one row, even if it goes on through a soft decay. Its ``products`` are a
        linked table of the `particles` that descend from it, other than through another such one.
        """
        return self._view.long_lived()

    @cached_property
    def particles(self) -> Table:
        """The final particles. ``llp`` is the row in `long_lived` of each one's source, or -1."""
        return self._view.final(self._view.record.fixed.candidates)

    @cached_property
    def leptons(self) -> Table:
        """The `particles` that are electrons or muons and come from no hadron, hardest first."""
        return self._view.final(self._view.record.fixed.leptons).sorted()

    def decays(self, codes: Collection[int]) -> Table:
        """Return the last copies of the particles with these codes, of either sign, final or not.

        They have the fields of `particles`. The codes 5 and 4 also find b and c hadrons, so that a
        record needs no partons to show a jet's flavour.
        """
        return self._view.decays(frozenset(checks.unsigned_codes("codes", codes)))

    @cached_property
    def invisible_met(self) -> Table:
        """The summed transverse momentum of all `particles` that leave no trace."""
        return _summed(self._view.final(self._view.record.fixed.unseen))

    def calorimeter_met(self, radius: float, half_length: float, *, muons: bool = True) -> Table:
        """Return the summed transverse momentum of all that leaves a calorimeter unabsorbed.

        That is the muons, invisible particles and long-lived particles that are made inside a
        cylinder of this size in mm, and do not decay there. With ``muons=False``, muons count as
        seen.
        """
        size = checks.positive("radius", radius), checks.positive("half_length", half_length)
        if (key := (size, bool(muons))) not in self._mets:
            fixed = self._view.record.fixed
            light = self._view.light(fixed.unseen_and_muons if muons else fixed.unseen)
            heavy = self.long_lived[_is_outside(self.long_lived, "decay", size)]
            leaving = (x[~_is_outside(x, "production", size)] for x in (light, heavy))
            self._mets[key] = _summed(*leaving)
        return self._mets[key]

    def jets(
        self,
        *,
        radius: float = 0.4,
        pt_min: float = 20.0,
        where: ArrayLike | None = None,
        within: tuple[float, float] | None = None,
    ) -> Table:
        """Return anti-kT jets, hardest first, each with a linked table of its ``constituents``.

        They hold the `particles` within |η| < 5, wherever made, but no muons, neutrinos or new
        particles. A constituent's ``delta_r`` is its distance from the jet's axis.

        Far quicker are a jet's ``charged_energy``, the ``photon_pt`` of its hardest photon, and its
        ``origins``: a linked table of a few summed momenta, each with the ``llp`` that gave it.

        Parameters
        ----------
        radius : float, default 0.4
            The jets' R.
        pt_min : float, default 20
            Softer jets are left out. In GeV.
        where : array of bool, optional
            The events to look at. The others cost nothing, and get empty lists.
        within : pair of float, optional
            A radius and a half-length in mm. Long-lived particles' decays beyond them are left out.
        """
        view = self._view
        size = UNBOUNDED if within is None else [checks.positive("within", x) for x in within]
        if len(size) != 2:
            raise InputError(f"within must be a radius and a half-length, not {within!r}")
        radius = checks.positive("radius", radius)
        pt_min = checks.positive("pt_min", pt_min, or_zero=True)
        events = np.flatnonzero(event_mask(where, len(view.events)))
        return view.jets(events, radius, pt_min, (size[0], size[1]))

    def _subset(self, mask: Bools) -> TruthLevel:
        return TruthLevel(self._view.record, self._view.events[mask])


class _View:
    """Makes tables of some copies, which it numbers from 0 as its events."""

    def __init__(self, record: SharedTruth, events: Ints) -> None:
        self.record, self.events = record, events
        self._is_whole = len(events) == len(record.copies)

    def long_lived(self) -> Table:
        record, flights = self.record, self.record.long_lived
        rows = np.flatnonzero(self._row_of_source != NONE)
        first, last = flights.first[rows], flights.last[rows]
        copy, index = (x[first] for x in record.entries)
        event = copy if self._is_whole else np.searchsorted(self.events, copy)
        escapes = np.isin(last, flights.escaping, kind="table")
        columns = self._columns(event, index) | {
            name: np.where(escapes, NEVER, getattr(flights.batch.particles, name)[last])
            for name in (f"decay_{x}" for x in "xyzt")
        }
        base, mass = Table(columns, len(self.events)), rest_mass(flights.batch, first)
        columns |= {
            "generated_mass": mass,
            "constituent": constituents(flights.batch, first),
            "is_r_hadron": described(record.copies, index, pdg.is_r_hadron),
            "decays": np.isfinite(base.decay_x),
            "lineage": self._row_of_source[flights.lineage[rows]],
            "beta_gamma": lambda: kinematics.ratio(base.p, mass),
            "delay": lambda: _delay(base),
            "flavour": lambda: record.flavours[rows],
            "products": by_row(self._products, rows, event, base.decay_x, base.decay_y),
            "visible_energy": lambda: record.total("E")[rows],
            "released_energy": lambda: _released_energy(
                base, mass, {name: record.total(name)[rows] for name in MOMENTUM}
            ),
        }
        known = derived(record.copies, index)
        return Table(columns, len(self.events), _VECTOR, frozenset({"products"}), known)

    def final(self, among: Ints) -> Table:
        """Describe those of some candidates that are final."""
        return self._particles(*self.record.final(among, self.events))

    def decays(self, codes: frozenset[int]) -> Table:
        record = self.record
        event, index = record.copies.repeat(record.fixed.last_copies(codes), self.events)
        is_inside = record.sources(self._copy(event), index) != BEYOND
        return self._particles(event[is_inside], index[is_inside])

    def light(self, among: Ints) -> Table:
        """Do the same, without the long-lived particles."""
        record = self.record
        event, index = record.final(among, self.events)
        entry = record.entry_of(self._copy(event), index)
        is_light = ~np.isin(entry, record.long_lived.last, kind="table")
        return self._particles(event[is_light], index[is_light])

    def jets(self, events: Ints, radius: float, pt_min: float, size: Size) -> Table:
        store, lists = self.record.jets(self._copy(events), radius, size)
        place, rows = store.above(pt_min, lists)
        px, py, pz, energy, pt = (by_row(column.take, rows) for column in store.momenta)
        columns = {"event": events[place], "px": px, "py": py, "pz": pz, "E": energy}
        axes = Table(columns, len(self.events))

        def members(some: Ints | None = None) -> Table:
            jets = axes if some is None else axes._rows(some)
            jet, index = store.members_of(pick(rows, some))
            parts = self._particles(jets.event.take(jet), index, (jet, len(jets)))

            def distance(chosen: Ints | None = None) -> Floats:
                own = parts if chosen is None else parts._rows(chosen)
                return delta_r(jets, own.parent, own, slice(None))

            return parts.assign(delta_r=ByRow(distance))

        def contents() -> Contents:
            return self.record.fixed.jets(radius).contents(store)

        def origins(some: Ints | None = None) -> Table:
            found, own, event = contents(), pick(rows, some), pick(axes.event, some)
            jet, part = spans(found.part_offsets[own], found.part_offsets[own + 1])
            parts = {"event": event[jet], "parent": jet}
            parts["llp"] = self._sources(parts["event"], found.examples[part])
            momenta = {
                x: by_row(values.take, part)
                for x, values in zip(MOMENTUM, found.momenta, strict=True)
            }
            return Table(parts | momenta, len(own), _VECTOR)

        columns["charged_energy"] = by_row(lambda some: contents().charged_energy[some], rows)
        columns["photon_pt"] = by_row(lambda some: contents().photon_pt[some], rows)
        linked = {"constituents": ByRow(members), "origins": ByRow(origins)}
        return Table(columns | linked, len(self.events), _VECTOR, frozenset(linked), {"pt": pt})

    def _particles(
        self, event: Ints, index: Ints, parents: tuple[Ints, int] | None = None
    ) -> Table:
        """Describe some final particles. `parents` links each, and counts those linked to."""
        record, copies = self.record, self.record.copies

        def d0(event: Ints, index: Ints) -> Floats:
            x, y = [copies.column(f"production_{axis}", self._copy(event), index) for axis in "xy"]
            return _d0(x, y, index, copies.batch)

        columns = self._columns(event, index) | {
            "is_invisible": by_row(lambda some: record.fixed.is_invisible.take(some), index),
            "is_new_physics": described(copies, index, pdg.is_new_physics),
            "llp": by_row(self._sources, event, index),
        }
        if parents is not None:
            columns["parent"] = parents[0]
        n_lists = len(self.events) if parents is None else parents[1]
        columns["d0"] = by_row(d0, event, index)
        return Table(columns, n_lists, _VECTOR, derived=derived(copies, index))

    def _products(self, rows: Ints, event: Ints, x: Floats, y: Floats) -> Table:
        batch, (parent, index) = self.record.batch, self.record.products(rows)

        def vertex_d0(parent: Ints, index: Ints) -> Floats:
            return _d0(x.take(parent), y.take(parent), index, batch)

        products = self._particles(event.take(parent), index, (parent, len(rows)))
        return products.assign(vertex_d0=by_row(vertex_d0, parent, index))

    def _sources(self, event: Ints, index: Ints) -> Ints:
        return self._row_of_source.take(self.record.sources(self._copy(event), index))

    @cached_property
    def _row_of_source(self) -> Ints:
        """The row here of each long-lived particle of all copies, and last that of NONE."""
        copy = self.record.entries[0][self.record.long_lived.first]
        is_here = np.isin(copy, self.events, kind="table")
        return np.r_[np.where(is_here, np.cumsum(is_here) - 1, NONE), NONE]

    def _copy(self, event: Ints) -> Ints:
        return event if self._is_whole else self.events.take(event)

    def _columns(self, event: Ints, index: Ints) -> dict[str, Column]:
        copies, copy = self.record.copies, self._copy(event)
        names = (*MOMENTUM, "pdg_id", "charge", *(f"production_{x}" for x in "xyzt"))
        return {
            "event": event,
            **stored(copies, copy, index, names),
            "is_charged": by_row(lambda some: copies.originals.is_charged.take(some), index),
            "truth_index": by_row(copies.position_in_event, copy, index),
        }


def _is_outside(table: Table, end: str, size: Size) -> Bools:
    x, y, z = (table[f"{end}_{axis}"] for axis in "xyz")
    return np.asarray(helix.is_beyond(x, y, z, *size))


def _summed(*tables: Table) -> Table:
    px, py = (np.sum([x.sum(x[name]) for x in tables], axis=0) for name in ("px", "py"))
    return transverse(px, py)


def _released_energy(llps: Table, mass: Floats, seen: Mapping[str, Floats]) -> Floats:
    """Return the visible energy of each decay in its own rest frame, given its visible momentum."""
    along = sum(llps[name] * seen[name] for name in MOMENTUM[:3])
    return kinematics.ratio(llps.E * seen["E"] - along, mass)


def _d0(x: Floats, y: Floats, index: Ints, batch: Batch) -> Floats:
    """Return the signed impact parameters of some particles' straight lines through points."""
    found = np.empty(len(index))
    _impact(x, y, frozen(index, np.int64), batch.particles.px, batch.particles.py, found)
    return found


@kernel
def _impact(x: Floats, y: Floats, index: Ints, px: Floats, py: Floats, found: Floats) -> None:
    for k in range(len(index)):
        a, b = px[np.uint64(index[k])], py[np.uint64(index[k])]
        found[k] = (x[k] * b - y[k] * a) / max(math.sqrt(a * a + b * b), MIN_PT)


def _delay(llps: Table) -> Floats:
    """Return how long after light from the collision each decays, from its speed and flight."""
    distance = kinematics.momentum(llps.decay_x, llps.decay_y, llps.decay_z)
    ends = np.isfinite(distance)
    arrival = llps.production_t + kinematics.ratio(np.where(ends, llps.flight_length, 0), llps.beta)
    return np.where(ends, arrival - distance, np.inf)
