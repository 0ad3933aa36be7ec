"""What generator-level recipes ask of an event: long-lived particles, products, jets and MET."""

from __future__ import annotations

import functools
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Bools, Floats, Ints
from llpsfs._errors import InputError
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import NONE
from llpsfs.events.batch import NEVER
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.events.lifetime import constituents, rest_mass
from llpsfs.events.long_lived import UNBOUNDED
from llpsfs.reco import helix
from llpsfs.reco.shared_truth import SharedTruth
from llpsfs.reco.table import Column, Table, delta_r, event_mask, transverse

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
        return self._view.stable_where(True)

    @cached_property
    def leptons(self) -> Table:
        """The `particles` that are electrons or muons and come from no hadron, hardest first."""
        return self._view.stable_where(self._view.record.is_lepton).sorted()

    @cached_property
    def invisible_met(self) -> Table:
        """The summed transverse momentum of all `particles` that leave no trace."""
        return _summed(self._view.stable_where(self._view.record.is_invisible))

    def calorimeter_met(self, radius: float, half_length: float, *, muons: bool = True) -> Table:
        """Return the summed transverse momentum of all that leaves a calorimeter unabsorbed.

        That is the muons, invisible particles and long-lived particles that are made inside a
        cylinder of this size in mm, and do not decay there. With ``muons=False``, muons count as
        seen.
        """
        size = checks.positive("radius", radius), checks.positive("half_length", half_length)

        def is_outside(table: Table, end: str) -> Bools:
            x, y, z = (table[f"{end}_{axis}"] for axis in "xyz")
            return np.asarray(helix.is_beyond(x, y, z, *size))

        record = self._view.record
        is_light = record.is_invisible | record.describe(
            record.stable, lambda code: muons and abs(code) == pdg.MUON
        )
        is_light[is_light] = ~np.isin(record.stable[is_light], record.long_lived.last)
        heavy = self.long_lived[is_outside(self.long_lived, "decay")]
        leaving = (self._view.stable_where(is_light), heavy)
        return _summed(*(x[~is_outside(x, "production")] for x in leaving))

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
        events = view.events[event_mask(where, len(view.events))]
        clustering = view.record.clustering(radius, (size[0], size[1]))
        pt_min = checks.positive("pt_min", pt_min, or_zero=True)
        jets, members = clustering.jets(events, pt_min)

        def constituents() -> Table:
            rows, jet = members()
            parts = view.stable(rows, (jet, len(jets)))
            return parts.assign(delta_r=lambda: delta_r(jets, jet, parts, slice(None)))

        columns = {"event": view.number[jets.event], **{name: jets[name] for name in MOMENTUM}}
        linked = {"constituents": constituents}
        return Table(columns | linked, len(view.events), _VECTOR, frozenset(linked))

    def _subset(self, mask: Bools) -> TruthLevel:
        return TruthLevel(self._view.record, self._view.events[mask])


class _View:
    """Makes tables of some events of a batch, which it numbers from 0."""

    def __init__(self, record: SharedTruth, events: Ints) -> None:
        self.record, self.events = record, events
        self._is_wanted = np.zeros(len(record.batch), np.bool_)
        self._is_wanted[events] = True
        self.number = np.cumsum(self._is_wanted) - 1

    def long_lived(self) -> Table:
        record, batch = self.record, self.record.batch
        rows = np.flatnonzero(self._row_of_source != NONE)
        first, last = record.long_lived.first[rows], record.long_lived.last[rows]
        escapes = np.isin(last, record.long_lived.escaping)
        columns = self._columns(first, batch.event_of(first)) | {
            name: np.where(escapes, NEVER, getattr(batch.particles, name)[last])
            for name in (f"decay_{x}" for x in "xyzt")
        }
        base, mass = Table(columns, len(self.events)), rest_mass(batch, first)
        columns |= {
            "generated_mass": mass,
            "constituent": constituents(batch, first),
            "is_r_hadron": record.describe(first, pdg.is_r_hadron),
            "decays": np.isfinite(base.decay_x),
            "lineage": self._row_of_source[record.long_lived.lineage[rows]],
            "beta_gamma": lambda: kinematics.ratio(base.p, mass),
            "delay": lambda: _delay(base),
            "flavour": lambda: record.flavours[rows],
            "products": lambda: self._products(base),
        }
        llps = Table(columns, len(self.events), _VECTOR, frozenset({"products"}))
        return llps.assign(
            visible_energy=lambda: _visible_sum(llps, "E"),
            released_energy=lambda: _released_energy(llps),
        )

    def stable_where(self, mask: Bools | bool) -> Table:
        rows = np.flatnonzero(np.broadcast_to(mask, len(self.record.stable)))
        return self.stable(rows[self._is_wanted[self.record.event[rows]]])

    def stable(self, rows: Ints, parents: tuple[Ints, int] | None = None) -> Table:
        """Describe some final particles. `parents` links each, and counts those linked to."""
        record = self.record
        index = record.stable.take(rows)
        columns = self._columns(index, record.event.take(rows)) | {
            "is_invisible": lambda: record.is_invisible.take(rows),
            "is_new_physics": lambda: record.describe(index, pdg.is_new_physics),
            "llp": lambda: self._row_of_source.take(record.source.take(rows)),
        }
        base = (
            Table(columns, len(self.events), _VECTOR)
            if parents is None
            else Table(columns | {"parent": parents[0]}, parents[1], _VECTOR)
        )
        return base.assign(d0=lambda: _d0(base.production_x, base.production_y, base))

    def _products(self, llps: Table) -> Table:
        source = self._row_of_source.take(self.record.source)
        rows = np.flatnonzero(source != NONE)
        rows = rows[np.argsort(source[rows], kind="stable")]
        parent = source[rows]
        products = self.stable(rows, (parent, len(llps)))
        return products.assign(
            vertex_d0=lambda: _d0(llps.decay_x.take(parent), llps.decay_y.take(parent), products)
        )

    @cached_property
    def _row_of_source(self) -> Ints:
        """The row here of each long-lived particle of the batch, and last that of NONE."""
        is_here = self._is_wanted[self.record.batch.event_of(self.record.long_lived.first)]
        return np.r_[np.where(is_here, np.cumsum(is_here) - 1, NONE), NONE]

    def _columns(self, index: Ints, event: Ints) -> dict[str, Column]:
        """Describe particles of the batch, given their events there."""
        batch = self.record.batch
        names = (*MOMENTUM, "pdg_id", "charge", *(f"production_{x}" for x in "xyzt"))
        return {
            "event": event if len(self.events) == len(batch) else self.number[event],
            **{x: functools.partial(getattr(batch.particles, x).take, index) for x in names},
            "is_charged": lambda: abs(batch.particles.charge.take(index)) >= pdg.LEAST_CHARGE,
            "truth_index": lambda: (index - batch.offsets[event]).astype(np.int32),
        }


def _summed(*tables: Table) -> Table:
    px, py = (np.sum([x.sum(x[name]) for x in tables], axis=0) for name in ("px", "py"))
    return transverse(px, py)


def _visible_sum(llps: Table, name: str) -> Floats:
    """Add up a column over the products of the Standard Model that leave a trace."""
    products = llps.products
    return np.asarray(
        products.sum(products[name] * ~(products.is_invisible | products.is_new_physics))
    )


def _released_energy(llps: Table) -> Floats:
    """Return the visible energy of each decay in its own rest frame."""
    along = sum(llps[name] * _visible_sum(llps, name) for name in MOMENTUM[:3])
    return kinematics.ratio(llps.E * _visible_sum(llps, "E") - along, llps.generated_mass)


def _d0(x: Floats, y: Floats, particles: Table) -> Floats:
    """Return the signed impact parameters of straight lines through some points."""
    return kinematics.ratio(x * particles.py - y * particles.px, particles.pt)


def _delay(llps: Table) -> Floats:
    """Return how long after light from the collision each decays, from its speed and flight."""
    distance = kinematics.momentum(llps.decay_x, llps.decay_y, llps.decay_z)
    ends = np.isfinite(distance)
    arrival = llps.production_t + kinematics.ratio(np.where(ends, llps.flight_length, 0), llps.beta)
    return np.where(ends, arrival - distance, np.inf)
