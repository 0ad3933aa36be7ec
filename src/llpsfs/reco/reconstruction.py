"""The reconstructed collections of a batch, as Awkward arrays that are built on demand."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any, TypeVar, overload

import awkward as ak
import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Floats, flat, lists, records
from llpsfs._errors import InputError
from llpsfs.detector.description import Detector
from llpsfs.events import random
from llpsfs.events.ancestry import last_copies
from llpsfs.events.batch import Batch, Particles
from llpsfs.events.behaviors import TRUTH_PARTICLE
from llpsfs.events.copies import Copies
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.events.long_lived import UNBOUNDED, Size
from llpsfs.events.record import particle_lists
from llpsfs.reco import behaviors, tagging
from llpsfs.reco.objects import Objects
from llpsfs.reco.propagated import ANGLES, IMPACT, PropagatedParticles
from llpsfs.reco.shared_truth import SharedTruth
from llpsfs.reco.table import Table, event_mask, reshaped, transverse
from llpsfs.reco.truth_level import TruthLevel
from llpsfs.reco.visible import VisibleParticles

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
_VECTOR = "Momentum4D"
_KINDS_OF_PARTICLE = ("is_new_physics", "is_r_hadron")

Value = TypeVar("Value")
Truths = dict[object, tuple[SharedTruth, TruthLevel]]


def reconstruct(
    batch: Batch | Copies,
    detector: Detector,
    seed: int,
    *,
    size: Size = UNBOUNDED,
    wants_all: bool = False,
    truths: Truths | None = None,
) -> Reconstruction:
    """Start on all events of a batch. `wants_all` only chooses the quickest way to everything.

    A neutral new particle that gets beyond `size` is unseen. Calls on one batch that are given the
    same `truths` share their work at generator level.
    """
    truths, events = {} if truths is None else truths, np.arange(len(batch))
    copies = batch if isinstance(batch, Copies) else Copies.of(batch)
    if (key := (detector.invisible, detector.charges, size)) not in truths:
        record = SharedTruth(copies.with_charges(detector.charges), detector.invisible, size)
        truths[key] = record, TruthLevel(record, events)
    record, truth = truths[key]
    moved = PropagatedParticles(record, detector, wants_all=wants_all)
    return Reconstruction(Objects(VisibleParticles(moved, events), seed), truth)


def record_of(reco: Reconstruction) -> SharedTruth:
    """Return the generator-level work on the whole batch."""
    return reco._objects.truth.moved.record


class Reconstruction:
    """What `simulate` returns, computed only as far as a search asks for it.

    ``reco[mask]`` keeps some events without copying them, so that work done afterwards skips
    the others. Searches receive one; there is no need to make one.
    """

    def __init__(self, objects: Objects, truth: TruthLevel) -> None:
        self._objects, self._truth = objects, truth
        self._collections: dict[tuple[str, float], ak.Array] = {}
        self._computed: dict[Callable[[Reconstruction], Any], Any] = {}

    def __len__(self) -> int:
        return self._objects.n_events

    def __getitem__(self, mask: ArrayLike) -> Reconstruction:
        events = event_mask(np.asarray(mask), len(self))
        if events.all():
            return self
        return Reconstruction(self._objects.subset(events), self._truth._subset(events))

    @property
    def truth(self) -> TruthLevel:
        """The same events as generated, for recipes that need no detector."""
        return self._truth

    @property
    def electrons(self) -> ak.Array:
        """The electrons of each event, hardest first."""
        return self.above("electrons", 0.0)

    @property
    def muons(self) -> ak.Array:
        """The muons of each event, hardest first."""
        return self.above("muons", 0.0)

    @property
    def photons(self) -> ak.Array:
        """The photons of each event, hardest first."""
        return self.above("photons", 0.0)

    @property
    def taus(self) -> ak.Array:
        """The taus of each event, hardest first."""
        return self.above("taus", 0.0)

    @property
    def tracks(self) -> ak.Array:
        """The tracks of each event, hardest first."""
        return self.above("tracks", 0.0)

    @property
    def jets(self) -> ak.Array:
        """The jets of each event, hardest first."""
        return self.above("jets", 0.0)

    def objects(self, name: str, *, pt_min: float = 0.0, where: ArrayLike | None = None) -> Table:
        """Return a collection as a flat table, which is far quicker to cut on than an array.

        Parameters
        ----------
        name : {"electrons", "muons", "photons", "taus", "tracks", "jets", "met"}
            The collection, hardest first. All but jets have the further fields ``is_new_physics``
            and ``is_r_hadron``. "met" has one row for each event.
        pt_min : float, default 0
            Softer objects are left out. In GeV.
        where : array of bool, optional
            The events to look at. The others cost nothing, and get empty lists.
        """
        name = checks.choice("collection", name, [*COLLECTIONS, "met"])
        pt_min = checks.positive("pt_min", pt_min, or_zero=True)
        events = event_mask(where, len(self))
        objects = self._objects.subset(events)
        if name == "met":
            table, record = transverse(*objects.missing_momentum), _VECTOR
            fields: tuple[str, ...] = MOMENTUM
            table = table[table.pt > pt_min] if pt_min else table
        else:
            kind, own = COLLECTIONS[name]
            table, record = objects.final(kind, pt_min), behaviors.OBJECT
            fields = own if kind == "jet" else (*own, *_KINDS_OF_PARTICLE)
        return reshaped(table, fields, record, (np.flatnonzero(events)[table.event], len(self)))

    def uniform(self, purpose: str, objects: Table | None = None) -> Floats:
        """Return a random number between 0 and 1 for each event, or for each of some objects.

        It depends only on the run's seed, the event, the object's momentum and `purpose`, so
        batches, workers and earlier cuts do not change it. Another `purpose` gives other ones.
        """
        return self._random(random.uniform, purpose, objects)

    def normal(self, purpose: str, objects: Table | None = None) -> Floats:
        """Return a standard normal number for each event or object, in the way of `uniform`."""
        return self._random(random.normal, purpose, objects)

    def _random(self, draw: Callable[..., Floats], purpose: str, objects: Table | None) -> Floats:
        purpose = f"select: {checks.instance('purpose', purpose, str)}"
        seed, keys = self._objects.seed, self._objects.keys
        if objects is None:
            return draw(seed, keys, -1, purpose)
        self._check_events(checks.instance("objects", objects, Table))
        items = random.momentum_bits(objects.px, objects.py, objects.pz)
        return draw(seed, keys[objects.event], items, purpose)

    def _check_events(self, objects: Table) -> None:
        if "parent" not in objects and (count := len(objects.offsets) - 1) != len(self):
            raise InputError(f"the objects are from {count} events, but there are {len(self)}")

    def once(self, compute: Callable[[Reconstruction], Value]) -> Value:
        """Return ``compute(reco)``, working it out once for all searches with this detector."""
        if compute not in self._computed:
            self._computed[compute] = compute(self)
        return self._computed[compute]

    def above(self, collection: str, pt_min: float) -> ak.Array:
        """Return the objects of a collection with more than `pt_min` GeV, building no others."""
        collection = checks.choice("collection", collection, COLLECTIONS)
        pt_min = checks.positive("pt_min", pt_min, or_zero=True)
        if (collection, pt_min) not in self._collections:
            kind, fields = COLLECTIONS[collection]
            table = self._objects.final(kind, pt_min)
            columns: dict[str, Any] = {name: table[name] for name in fields}
            if tagging.has_jet_fakes(self._objects.detector, kind):
                # Indexing with -1 would silently give the event's last particle.
                columns["truth_index"] = ak.to_layout(np.ma.masked_less(table["truth_index"], 0))
            if radii := self._objects.detector.cones.get(kind):
                sums = self._objects.cones(table, np.tile(radii, (len(table), 1)))
                cones = {
                    repr(radius): records(_column(sums, i), len(table))
                    for i, radius in enumerate(radii)
                }
                columns["cones"] = records(cones, len(table))
            layout = lists(table.offsets, records(columns, len(table), behaviors.OBJECT))
            self._collections[collection, pt_min] = ak.Array(layout)
        return self._collections[collection, pt_min]

    @overload
    def cone(self, objects: Table, radius: ArrayLike, *, pt_min: float = ...) -> Table: ...
    @overload
    def cone(self, objects: ak.Array, radius: ArrayLike, *, pt_min: float = ...) -> ak.Array: ...
    def cone(
        self, objects: Table | ak.Array, radius: ArrayLike, *, pt_min: float = 0.0
    ) -> Table | ak.Array:
        """Sum what lies around some objects, never counting an object itself.

        Parameters
        ----------
        objects : Table or awkward.Array
            One list of reconstructed objects for each event.
        radius : float or array
            The cone's ΔR, for all objects or for each.
        pt_min : float, default 0
            Softer particles are left out. In GeV.

        Returns
        -------
        Table or awkward.Array
            For each object, ``sum_pt`` and ``sum_et`` over visible particles other than muons, and
            ``sum_charged_pt`` and ``n_tracks`` over charged ones, muons included. In GeV.
        """
        if isinstance(objects, Table):
            return self._cone(objects, radius, pt_min)
        if not isinstance(objects, ak.Array) or objects.ndim != 2:
            raise InputError(
                "cone takes a list of objects for each event; for one, use muons[:, :1]"
            )
        # Vectors in other coordinates have these as properties.
        columns = {
            name: objects[name] if name in objects.fields else getattr(objects, name)
            for name in MOMENTUM[:3]
        }
        if "truth_index" in objects.fields:
            columns["truth_index"] = objects["truth_index"]
        radii = flat(radius) if isinstance(radius, ak.Array) else radius
        return self._cone(Table.from_awkward(ak.zip(columns)), radii, pt_min).to_awkward()

    def _cone(self, centres: Table, radius: ArrayLike, pt_min: float) -> Table:
        self._check_events(centres)
        identity = centres.truth_index if "truth_index" in centres else -1
        centres = centres.assign(
            radius=radius,
            truth_index=ak.fill_none(identity, -1) if isinstance(identity, ak.Array) else identity,
        )
        is_finite = all(np.isfinite(np.asarray(centres[name])).all() for name in MOMENTUM[:3])
        if not (is_finite and (centres.radius >= 0).all()):
            raise InputError("a cone needs a finite momentum and a radius of zero or more")
        sums = _column(self._objects.cones(centres, centres.radius[:, None], pt_min), 0)
        return reshaped(centres.assign(**sums), sums)

    def decays(self, codes: Collection[int]) -> ak.Array:
        """Return the last copies of the truth particles with these codes, of either sign."""
        truth, sizes = self._objects.truth, checks.unsigned_codes("codes", codes)
        index = last_copies(truth.batch, truth.batch.where(lambda code: abs(code) in sizes))
        table = truth.table(index)
        fields = (*Particles._fields, *ANGLES, "truth_index")
        return reshaped(table, fields, TRUTH_PARTICLE).to_awkward()

    @cached_property
    def particles(self) -> ak.Array:
        """All truth particles, moved by the field. An object's ``truth_index`` points here."""
        truth = self._objects.truth
        copies = truth.moved.copies
        events = ak.Array(particle_lists(copies.offsets, truth.moved.all_columns))
        return events if len(self) == len(copies) else events[truth.events]

    @cached_property
    def extra_jets(self) -> Mapping[str, ak.Array]:
        """The detector's further jet collections, by name."""
        return {
            name: reshaped(self._objects.extra_jets(jets), _JET, behaviors.OBJECT).to_awkward()
            for name, jets in self._objects.detector.extra_jets.items()
        }

    @cached_property
    def met(self) -> ak.Array:
        """The missing transverse momentum, in GeV, as a vector with pz = 0 and E = pT."""
        return _vectors(transverse(*self._objects.missing_momentum))

    @cached_property
    def mht(self) -> ak.Array:
        """Minus the vector sum of the jets' transverse momenta, in GeV."""
        return _vectors(transverse(*(-self._jets.sum(self._jets[name]) for name in ("px", "py"))))

    @cached_property
    def ht(self) -> ak.Array:
        """The scalar sum of the jets' pT, in GeV."""
        return ak.Array(self._jets.sum(self._jets.pt))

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


def _column(sums: Mapping[str, Array], radius: int) -> dict[str, Array]:
    return {name: np.ascontiguousarray(values[:, radius]) for name, values in sums.items()}


def _vectors(table: Table) -> ak.Array:
    return ak.Array(records({name: table[name] for name in MOMENTUM}, len(table), _VECTOR))
