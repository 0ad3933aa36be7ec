"""The coverage of a user's search."""

import math
from pathlib import Path

import awkward as ak
import pytest
from support.signals import ELECTRON, MUON, State, efficiency, lsp, made, run, slepton, unrelated
from support.toy_grid import Window

import llpsfs
from llpsfs import Cause, InputError
from llpsfs.analyses import Bound, Coverage, Validity
from llpsfs.cli.listing import listing
from llpsfs.reporting.coverage_text import coverage_line
from llpsfs.searches.registry import built_in


def half_of_each(self, reco, flow):
    llps = reco.truth.long_lived
    llps = llps[llps.is_charged]
    return {"SR": flow.cut("a track", llps.chance_of_any(0.5)).due_to(llps, 0.5)}


def both(self, reco, flow):
    muons = reco.objects("muons")
    return {"SR": flow.cut("two muons", muons.count() == 2).due_to(muons)}


def unnamed(self, reco, flow):
    return {"SR": flow.cut("a muon", reco.objects("muons").any())}


def search(select, *bounds, **attributes):
    members = {"name": "mine", "select": select, "coverage": Coverage(bounds=bounds)}
    return type("Mine", (Window,), members | attributes)()


LIGHT, HEAVY = slepton(MUON, mass=100), State(2000013, 500, 1, 4000, (MUON.anti, lsp(1)))
MIXED = made(LIGHT, HEAVY, count=50)


@pytest.mark.parametrize("bound", [Bound("mass", 200), Bound("ctau", 1000)])
@pytest.mark.parametrize("settings", [{}, {"ctau": {1000013: 40, 2000013: 4000}}])
def test_each_particle_answers_for_its_share_of_an_event(bound, settings):
    result = run(MIXED, search(half_of_each, bound), **settings)
    assert result.cutflows["SR"].efficiency[-2:] == pytest.approx([0.75, 0.375])
    assert (result.verdict, result.covered) == ("excluded", True)
    # This signal is above the limit of 3 events only with what is left out.
    doubtful = result.with_xsec(0.006)
    assert doubtful.verdict == "inconclusive"
    assert doubtful.decision.reasons[0].cause == Cause.EXCLUDED_OUTSIDE_VALIDITY
    assert result.with_xsec(0.003).verdict == "not excluded"


@pytest.mark.parametrize("bound", [Bound("mass", 200), Bound("ctau", 1000)])
def test_particles_that_are_needed_together_must_all_be_covered(bound):
    result = run(MIXED, search(both, bound))
    assert (efficiency(result), result.verdict, result.covered) == (1, "inconclusive", False)


def test_signal_beyond_the_tested_range_counts_with_a_note():
    stiffness = Bound("stiffness", tested=(0, 1), of=lambda x: x.pt / 20, source="From a talk.")
    result = run(MIXED, search(both, stiffness))
    assert (efficiency(result), result.verdict, result.warnings) == (1, "excluded", ())
    assert "extrapolation to a stiffness above 1. From a talk." in result.notes[0]


def test_a_validity_goes_by_the_events_that_pass():
    mine = search(unnamed, coverage=None, validity=Validity(ctau=(1, 300)))
    near = made(LIGHT, LIGHT.anti, count=50)
    assert run(ak.concatenate([near, unrelated(2, 5000)]), mine).verdict == "excluded"
    assert run(MIXED, mine).verdict == "inconclusive"


def test_a_subclass_may_change_the_validity_of_a_built_in_search():
    kind = built_in()["atlas_susy_2018_14"]
    narrow = type("Narrow", (kind,), {"validity": Validity(ctau=(100, 200))})
    events = made(slepton(ELECTRON), slepton(ELECTRON).anti)
    assert [run(events, x).verdict for x in (kind, narrow)] == ["excluded", "inconclusive"]
    assert kind.validity.ctau == (1, 6000)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bound("masses", 1), "Did you mean 'mass'"),
        (lambda: Bound("mass", 10, 5), "low <= high"),
        (lambda: Bound("mass", 10, tested=(5, 20)), "a pair between them"),
        (lambda: Bound("mass", math.nan), "each end of mass"),
        (lambda: Bound("mass", of=len), "a new name"),
        (lambda: Coverage(products="quarks"), "each of products"),
        (lambda: Coverage(bounds=[Bound("mass", 1), Bound("mass", 2)]), "only once"),
        (lambda: run(MIXED, search(both, Bound("x", 1, of=len))), "a number for each particle"),
    ],
)
def test_a_faulty_declaration_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("name", built_in())
def test_the_manual_and_the_list_give_each_coverage(name):
    page = Path(__file__).parents[2] / "docs" / "searches" / f"{'-'.join(name.split('_')[:4])}.md"
    assert coverage_line(llpsfs.get_search(name)).replace("c tau", "cτ") in page.read_text("utf-8")
    entry = " ".join(listing().split(f"  {name}\n")[1].split())
    assert "c tau" in entry.split("covers: protons at 13 TeV; ")[1].split("data:")[0]
    assert all(bound.source.endswith(".") for bound in built_in()[name].coverage.bounds)
