"""Flavour tags, and objects that are taken for another kind."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np

from llpsfs._arrays import Bools
from llpsfs.detector.description import Detector
from llpsfs.detector.rules import Tagger
from llpsfs.events import pdg, random
from llpsfs.reco.smearing import Measurement
from llpsfs.reco.table import Table

_FLAVOURS = {"b": pdg.BOTTOM, "c": pdg.CHARM, "jet": 0}
# Kinds take their turn in this order, so a converted object may be converted again.
_KINDS = ("jet", "tau", "muon", "electron", "photon")
_JET_FAKES = ("tau", "electron", "photon")


def tag_flavours(jets: Table, measurement: Measurement) -> Table:
    """Add b_tag and c_tag to jets that have a flavour. Only jets without a b tag gain a c tag."""

    @functools.cache
    def tag(tagged: str) -> Bools:
        found = np.zeros(len(jets), np.bool_)
        for true, code in _FLAVOURS.items():
            rows = np.flatnonzero(jets["flavour"] == code)
            found[rows] = _is_tagged(jets[rows], true, tagged, measurement)
        return found

    return jets.assign(
        b_tag=lambda: tag("b"),
        c_tag=lambda: np.where(tag("b"), jets["flavour"] == pdg.CHARM, tag("c")),
    )


def _is_tagged(table: Table, true: str, tagged: str, measurement: Measurement) -> Bools:
    """Every rule must pass for an object to keep its identity; any one gives it another."""
    tries = [
        measurement.passes(table, rule, purpose)
        for rule, purpose in measurement.rules(Tagger, true=true, tagged=tagged)
    ]
    outcomes = np.array(tries, np.bool_).reshape(len(tries), len(table))
    return np.asarray(outcomes.all(axis=0) if true == tagged else outcomes.any(axis=0))


def convertible_kinds(detector: Detector) -> set[str]:
    """Return the collections that the taggers can take objects from or add objects to."""
    pairs = [
        (rule.true, rule.tagged)
        for rule in detector.rules
        if isinstance(rule, Tagger) and rule.tagged in _KINDS
    ]
    return {kind for pair in pairs for kind in pair} | (
        {"jet"} if ("tau", "tau") in pairs else set()
    )


def has_jet_fakes(detector: Detector, kind: str) -> bool:
    """Say whether jets can end up in another collection, perhaps by way of a third."""
    pairs = {(rule.true, rule.tagged) for rule in detector.rules if isinstance(rule, Tagger)}
    steps = {("jet", kind)} | ({("jet", "electron"), ("jet", "photon")} if kind != "tau" else set())
    return kind != "jet" and kind in convertible_kinds(detector) and bool(pairs & steps)


def convert(
    collections: Mapping[str, Table], detector: Detector, measurement: Measurement
) -> dict[str, Table]:
    """Move misidentified objects between the collections that `convertible_kinds` names."""
    tables = dict(collections)

    def move(true: str, tagged: str, chosen: Bools) -> None:
        moved = _recharged(tables[true][chosen], true, tagged, measurement)
        tables[true] = tables[true][~chosen]
        # Without exclusive identification, only a muon is not inside a jet already.
        if tagged == "jet" and not (detector.exclusive_id or true == "muon"):
            return
        tables[tagged] = tables[tagged].join(moved)

    for true in filter(tables.__contains__, _KINDS):
        listed = [rule.tagged for rule, _ in measurement.rules(Tagger, true=true)]  # type: ignore[attr-defined]
        order = [kind for kind in _JET_FAKES if kind in listed] if true == "jet" else listed
        for tagged in dict.fromkeys(order):
            table = tables[true]
            chosen = _is_tagged(table, true, tagged, measurement)
            if true == "tau":
                move(true, "jet", ~chosen & (table["truth_index"] >= 0))
            elif true == "jet":
                move(
                    true,
                    tagged,
                    chosen & (table["flavour"] == 0) & ~table["b_tag"] & ~table["c_tag"],
                )
            else:
                move(true, tagged, chosen)
    return tables


def _recharged(table: Table, true: str, tagged: str, measurement: Measurement) -> Table:
    if tagged == "photon":
        return table.assign(charge=np.zeros(len(table)))
    if tagged == "tau":
        return table.assign(charge=np.where(table["charge"] > 0, 1, -1))
    if tagged != "jet" and true in ("jet", "photon"):
        is_positive = measurement.draw(random.uniform, table, f"charge of {true} as {tagged}") < 0.5
        return table.assign(charge=np.where(is_positive, 1, -1))
    return table
