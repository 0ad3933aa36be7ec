"""From the particles that a detector can see to the objects that it reports."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats
from llpsfs.detector.jet_settings import JetDefinition
from llpsfs.detector.rules import Efficiency, JetEnergyScale, Rule, Scaling, Smearing
from llpsfs.reco import jets, tagging
from llpsfs.reco.cones import cone_sums
from llpsfs.reco.identities import CODES
from llpsfs.reco.smearing import Measurement
from llpsfs.reco.table import Table
from llpsfs.reco.visible import VisibleParticles


class Objects:
    """The collections of some events as flat tables, each built when it is first needed."""

    def __init__(self, truth: VisibleParticles, seed: int) -> None:
        self.truth, self.detector, self.n_events = truth, truth.detector, len(truth.events)
        self.seed, self.keys = seed, truth.batch.key[truth.originals]
        self._measurement = Measurement(truth.detector, seed, self.keys)
        self._measured: dict[str, Table] = {}
        self._subsets: dict[bytes, Objects] = {}

    def subset(self, mask: Bools) -> Objects:
        """Return the same for some of the events. Whoever asks for the same ones shares it."""
        if mask.all():
            return self
        if (key := mask.tobytes()) not in self._subsets:
            truth = VisibleParticles(self.truth.moved, self.truth.events[mask])
            self._subsets[key] = Objects(truth, self.seed)
        return self._subsets[key]

    def cones(self, centres: Table, radii: Floats, pt_min: float = 0.0) -> dict[str, Array]:
        """Sum what is above `pt_min` around some objects, as `cone_sums` does."""
        occupied = np.bincount(centres["event"], minlength=self.n_events) > 0
        if not self.truth.moved.wants_all and 2 * occupied.sum() < self.n_events:
            # Events without any of the objects need not be looked at.
            renumbered = centres.assign(event=(np.cumsum(occupied) - 1)[centres["event"]])
            return self.subset(occupied).cones(renumbered, radii, pt_min)
        inputs = self.cone_inputs
        inputs = inputs[inputs.pt > pt_min] if pt_min else inputs
        return cone_sums(centres, radii, inputs)

    def final(self, kind: str, pt_min: float = 0.0) -> Table:
        """Return a collection as analyses get it: tagged, above `pt_min`, and hardest first."""
        if kind in tagging.convertible_kinds(self.detector):
            table = self._converted[kind]
        elif (
            pt_min
            and kind not in ("jet", "tau")
            and not self._measurement.rules(Smearing, Scaling, target=kind)
        ):
            table = self._measure(kind, pt_min)
        else:
            table = self.measured(kind)
        pt_min = max(pt_min, self.detector.jets.pt_min) if kind == "jet" else pt_min
        return (table[table.pt > pt_min] if pt_min else table).sorted()

    def measured(self, kind: str) -> Table:
        """Return a collection after efficiency and smearing, before any object changes its kind."""
        if kind not in self._measured:
            self._measured[kind] = self._measure(kind, 0.0)
        return self._measured[kind]

    def extra_jets(self, definition: JetDefinition) -> Table:
        """Return another jet collection, with the response and flavour tags of the main one."""
        return self._tagged(self._cluster(definition, keep_soft=False), definition)

    @cached_property
    def all_jets(self) -> Table:
        """The main jets after their response, down to zero pT."""
        return self._cluster(self.detector.jets, keep_soft=True)

    @cached_property
    def cone_inputs(self) -> Table:
        """Whatever isolation cones sum."""
        visible = self.truth.visible.assign(muon_like=self.truth.is_muon_like)
        if not self._constituent_rules:
            return visible
        smeared = self._measurement.apply(visible[self.truth.is_clustered], self._constituent_rules)
        return smeared.join(visible[~self.truth.is_clustered])

    @cached_property
    def missing_momentum(self) -> tuple[Floats, Floats]:
        """Minus the vector sum of all jets and of the objects outside jets."""
        hides_objects = any(abs(code) in CODES.values() for code in self.detector.invisible)
        if not (
            hides_objects or self._measurement.rules(Efficiency, Smearing, Scaling, JetEnergyScale)
        ):
            tables = [self.truth.visible]
        else:
            # Clustering conserves momentum, so it only matters where jets have a response.
            tables = [self.all_jets if self._jet_rules else self._constituents, *self._outside_jets]
        x, y = (sum(table.sum(table[name]) for table in tables) for name in ("px", "py"))
        return -np.asarray(x), -np.asarray(y)

    @cached_property
    def total_et(self) -> Floats:
        """The scalar sum of pT over the same objects."""
        tables = [self.all_jets, *self._outside_jets]
        return np.sum([table.sum(table.pt) for table in tables], axis=0)

    @cached_property
    def _outside_jets(self) -> list[Table]:
        kinds = ("muon", "electron", "photon", "tau") if self.detector.exclusive_id else ("muon",)
        visible = self.truth.visible
        return [*map(self.measured, kinds), visible[visible["escapes"]]]

    def _measure(self, kind: str, pt_min: float) -> Table:
        if kind == "jet":
            definition = self.detector.jets
            have_all = self._jet_rules or self.truth.moved.wants_all
            return self._tagged(
                self.all_jets if have_all else self._cluster(definition, keep_soft=False),
                definition,
            )
        if kind == "tau":
            table = self.truth.taus
        elif kind == "track":
            table = self.truth.tracks(pt_min)
        else:
            table = self.truth.identified(kind, pt_min)
        return self._measurement.measure(table, kind)

    @cached_property
    def _constituent_rules(self) -> list[tuple[Rule, str]]:
        return (
            self._measurement.rules(Smearing, Scaling, target="jet")
            if self.detector.smear_constituents
            else []
        )

    @cached_property
    def _jet_rules(self) -> list[tuple[Rule, str]]:
        smearing = () if self.detector.smear_constituents else (Smearing, Scaling)
        return self._measurement.rules(Efficiency, *smearing, JetEnergyScale, target="jet")

    @cached_property
    def _constituents(self) -> Table:
        return self._measurement.apply(
            self.truth.visible[self.truth.is_clustered], self._constituent_rules
        )

    def _cluster(self, definition: JetDefinition, *, keep_soft: bool) -> Table:
        # The margin leaves the cut at the threshold itself to one place, `_tagged`.
        pt_min = 0.0 if keep_soft or self._jet_rules else 0.999 * definition.pt_min
        clustered = jets.cluster(self._constituents, definition, pt_min, self.truth.originals)
        return self._measurement.apply(clustered, self._jet_rules)

    def _tagged(self, table: Table, definition: JetDefinition) -> Table:
        table = table[table.pt > definition.pt_min].sorted()
        matching = (self.detector.b_matching, self.detector.c_matching)
        truth = self.truth  # A lazy column that referred to self would keep the batch in memory.
        flavoured = table.assign(
            flavour=lambda: jets.flavours(table, truth.heavy_quarks, *matching)
        )
        return tagging.tag_flavours(flavoured, self._measurement)

    @cached_property
    def _converted(self) -> dict[str, Table]:
        collections = {
            kind: self.measured(kind) for kind in tagging.convertible_kinds(self.detector)
        }
        return tagging.convert(collections, self.detector, self._measurement)
