"""The reconstructed collections of a batch, as Awkward arrays that are built on demand."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Floats, flat, lists, offsets_from_counts, owners, records
from llpsfs._errors import InputError, suggestion
from llpsfs.detector.description import Detector
from llpsfs.events import kinematics
from llpsfs.events.ancestry import last_copies
from llpsfs.events.assemble import with_charges
from llpsfs.events.batch import Batch, Particles
from llpsfs.events.behaviors import TRUTH_PARTICLE
from llpsfs.events.record import particle_lists
from llpsfs.reco import behaviors, tagging
from llpsfs.reco.moved import ANGLES, IMPACT, Moved
from llpsfs.reco.objects import Objects
from llpsfs.reco.table import MOMENTUM, Table
from llpsfs.reco.truth import Truth

_OBJECT = (
    *MOMENTUM,
    "charge",
    "pdg_id",
    "truth_index",
    *IMPACT,
    *(f"production_{x}" for x in "xyzt"),
    "rotation",
)
_TRACK = (*_OBJECT, *(f"decay_{x}" for x in "xyzt"), "bending_angle")
_JET = (*MOMENTUM, "charge", "n_tracks", "flavour", "b_tag", "c_tag")
#: Each collection's kind of object, and its fields.
COLLECTIONS = {
    "electrons": ("electron", _OBJECT),
    "muons": ("muon", _OBJECT),
    "photons": ("photon", _OBJECT),
    "taus": ("tau", (*_TRACK, "n_tracks")),
    "tracks": ("track", (*_TRACK, "escapes")),
    "jets": ("jet", _JET),
}


def reconstruct(batch: Batch, detector: Detector, seed: int) -> Reconstruction:
    """Start on all events of a batch. Nothing is computed yet."""
    moved = Moved(with_charges(batch, detector.charges), detector)
    return Reconstruction(Objects(Truth(moved, np.arange(len(batch))), seed))


def tables_of(reco: Reconstruction) -> Objects:
    """Return the flat tables behind the Awkward arrays."""
    return reco._objects


def _collection(name: str) -> Any:
    def get(self: Reconstruction) -> ak.Array:
        return self.above(name, 0.0)

    return property(get, doc=f"The {name} of each event, hardest first.")


class Reconstruction:
    """What `simulate` returns, computed only as far as a search asks for it.

    ``reco[mask]`` keeps some events without copying them, so that work done afterwards skips
    the others. Searches receive one; there is no need to make one.
    """

    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._collections: dict[tuple[str, float], ak.Array] = {}

    def __len__(self) -> int:
        return self._objects.n_events

    def __getitem__(self, mask: Any) -> Reconstruction:
        mask = np.asarray(mask)
        if mask.dtype != np.bool_ or mask.shape != (len(self),):
            raise InputError("select events with one boolean for each, such as flow.alive")
        return self if mask.all() else Reconstruction(self._objects.subset(mask))

    electrons = _collection("electrons")
    muons = _collection("muons")
    photons = _collection("photons")
    taus = _collection("taus")
    tracks = _collection("tracks")
    jets = _collection("jets")

    def above(self, collection: str, pt_min: float) -> ak.Array:
        """Return the objects of a collection with more than `pt_min` GeV, building no others."""
        if not isinstance(collection, str) or collection not in COLLECTIONS:
            raise InputError(
                f"above takes a collection's name. {suggestion(str(collection), COLLECTIONS)}"
            )
        pt_min = checks.positive("pt_min", pt_min, or_zero=True)
        if (collection, pt_min) not in self._collections:
            kind, fields = COLLECTIONS[collection]
            table = self._objects.final(kind, pt_min)
            columns: dict[str, Any] = {name: table[name] for name in fields}
            if tagging.has_jet_fakes(self._objects.detector, kind):
                # Indexing with -1 would silently give the event's last particle.
                columns["truth_index"] = ak.to_layout(np.ma.masked_less(table["truth_index"], 0))
            if radii := self._objects.detector.cones.get(kind):
                sums = self._objects.cones(table, np.tile(radii, (table.n_rows, 1)))
                cones = {
                    repr(radius): records(_column(sums, i), table.n_rows)
                    for i, radius in enumerate(radii)
                }
                columns["cones"] = records(cones, table.n_rows)
            self._collections[collection, pt_min] = self._jagged(table, columns, behaviors.OBJECT)
        return self._collections[collection, pt_min]

    def cone(self, objects: ak.Array, radius: float | ak.Array, *, pt_min: float = 0.0) -> ak.Array:
        """Sum what lies around some objects, never counting an object itself.

        Parameters
        ----------
        objects : awkward.Array
            One list of reconstructed objects for each event.
        radius : float or awkward.Array
            The cone's ΔR, for all objects or for each.
        pt_min : float, default 0
            Softer particles are left out. In GeV.

        Returns
        -------
        awkward.Array
            For each object, ``sum_pt`` and ``sum_et`` over visible particles other than muons, and
            ``sum_charged_pt`` and ``n_tracks`` over charged ones, muons included. In GeV.
        """
        if not isinstance(objects, ak.Array) or objects.ndim != 2:
            raise InputError(
                "cone takes a list of objects for each event; for one, use muons[:, :1]"
            )
        if len(objects) != len(self):
            raise InputError(
                f"the objects are from {len(objects)} events, but there are {len(self)}"
            )
        offsets = offsets_from_counts(ak.to_numpy(ak.num(objects, axis=1)))
        rows = ak.flatten(objects, axis=1)
        columns = {
            name: np.asarray(rows[name] if name in rows.fields else getattr(rows, name))
            for name in MOMENTUM[:3]
        }
        identity = (
            np.asarray(ak.fill_none(rows["truth_index"], -1))
            if "truth_index" in rows.fields
            else np.full(len(rows), -1)
        )
        centres = Table(columns | {"event": owners(offsets), "truth_index": identity})
        radii = np.broadcast_to(flat(radius) if isinstance(radius, ak.Array) else radius, len(rows))
        if not (np.isfinite(list(columns.values())).all() and (radii >= 0).all()):
            raise InputError("a cone needs a finite momentum and a radius of zero or more")
        sums = self._objects.cones(centres, radii[:, None], pt_min)
        return self._jagged(centres, _column(sums, 0), None)

    def decays(self, codes: Collection[int]) -> ak.Array:
        """Return the last copies of the truth particles with these codes, of either sign."""
        truth, sizes = self._objects.truth, checks.unsigned_codes("codes", codes)
        index = last_copies(truth.batch, truth.batch.where(lambda code: abs(code) in sizes))
        table = truth.table(truth.within(index))
        fields = (*Particles._fields, *ANGLES, "truth_index")
        return self._jagged(table, {name: table[name] for name in fields}, TRUTH_PARTICLE)

    @cached_property
    def particles(self) -> ak.Array:
        """All truth particles, moved by the field. An object's ``truth_index`` points here."""
        truth = self._objects.truth
        batch = truth.batch
        events = ak.Array(particle_lists(batch.offsets, truth.moved.all_columns))
        return events if len(self) == len(batch) else events[truth.events]

    @cached_property
    def extra_jets(self) -> Mapping[str, ak.Array]:
        """The detector's further jet collections, by name."""
        definitions = self._objects.detector.extra_jets
        tables = {
            name: self._objects.extra_jets(definition) for name, definition in definitions.items()
        }
        return {
            name: self._jagged(table, {field: table[field] for field in _JET}, behaviors.OBJECT)
            for name, table in tables.items()
        }

    @cached_property
    def met(self) -> ak.Array:
        """The missing transverse momentum, in GeV, as a vector with pz = 0 and E = pT."""
        return _transverse(*self._objects.missing_momentum)

    @cached_property
    def mht(self) -> ak.Array:
        """Minus the vector sum of the jets' transverse momenta, in GeV."""
        return _transverse(
            *(-self._jets.sum_by_event(self._jets[name], len(self)) for name in ("px", "py"))
        )

    @cached_property
    def ht(self) -> ak.Array:
        """The scalar sum of the jets' pT, in GeV."""
        return ak.Array(self._jets.sum_by_event(self._jets.pt, len(self)))

    @cached_property
    def total_et(self) -> ak.Array:
        """The scalar sum of pT over all that enters `met`, in GeV."""
        return ak.Array(self._objects.total_et)

    @cached_property
    def meff(self) -> ak.Array:
        """The sum of `ht` and the size of `met`, in GeV."""
        return self.ht + self.met["E"]

    @cached_property
    def _jets(self) -> Table:
        return self._objects.final("jet")

    def _jagged(self, table: Table, columns: Mapping[str, Any], record: str | None) -> ak.Array:
        return ak.Array(lists(table.offsets(len(self)), records(columns, table.n_rows, record)))


def _column(sums: Mapping[str, Array], radius: int) -> dict[str, Array]:
    return {name: np.ascontiguousarray(values[:, radius]) for name, values in sums.items()}


def _transverse(px: Floats, py: Floats) -> ak.Array:
    columns = {"px": px, "py": py, "pz": np.zeros(len(px)), "E": kinematics.pt(px, py)}
    return ak.Array(records(columns, len(px), "Momentum4D"))
