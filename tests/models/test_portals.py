"""The events and scans of the models with a coupling."""

import math

import awkward as ak
import numpy as np
import pytest
from support.portals import COUPLED
from support.truth import truth_in

import llpsfs
from llpsfs.analyses import Region, Search
from llpsfs.run.scanning import prepared

pytest.importorskip("pythia8mc")
pytestmark = pytest.mark.filterwarnings("ignore:.*(Monte Carlo|not validated):llpsfs.InputWarning")

LEPTONS = "atlas_exot_2019_29"
QUIET = ["PartonLevel:MPI = off", "PartonLevel:FSR = off"]
REGIONS = {"SR": Region(observed=0, background=0, luminosity_ifb=1)}


class Everything(Search):
    uses_detector = False
    regions = REGIONS

    def select(self, reco, flow):
        return {"SR": flow}


@pytest.mark.parametrize(("model", "options"), COUPLED, ids=lambda x: str(x).replace(" ", ""))
def test_the_events_have_the_lifetime_and_the_fractions(model, options):
    own = {x: options[x] for x in options if x not in ("branching", "production")}
    expected = llpsfs.decays(model, **own)
    events = llpsfs.read(llpsfs.generate(model, events=150, commands=QUIET, **options))
    llps = truth_in(events).long_lived
    if expected.ctau < 1e6:
        lengths = llps.flight_length / llps.beta_gamma
        assert lengths.mean() == pytest.approx(expected.ctau, rel=4 / math.sqrt(len(llps)))
    assert llps.generated_mass == pytest.approx(options["mass"], rel=1e-3)
    products = llps.products
    assert (products.production_t >= llps.decay_t[products.parent] * (1 - 1e-6)).all()

    weight = ak.to_numpy(events.weight)[llps.event]
    is_other = ~np.isin(abs(products.pdg_id), [11, 12, 13, 14, 16, 22]) & ~products.is_new_physics
    is_leptonic = ~products.any(is_other) & np.isin(llps.flavour, [11, 13])
    is_leptonic &= products.count(products.is_charged) == (1 if model == "higgsino" else 2)
    is_leptonic &= products.count(products.is_invisible) <= (1 + (model == "higgsino"))
    names = [x for x in expected.fractions if {"nu"} != set(x.split()) <= {"e", "mu", "nu"}]
    fraction = 1 if "channel" in options else sum(expected.fractions[x] for x in names)
    # A heavy lepton's pairs are a process of their own, whose share is no matter of chance.
    error = math.sqrt(max(fraction * (1 - fraction), 0) * (weight**2).sum()) / weight.sum()
    found = np.average(is_leptonic, weights=weight)
    assert found == pytest.approx(fraction, abs=0.02 + 3 * error * (model != "hnl"))


@pytest.mark.parametrize(("nature", "share"), [("majorana", 0.5), ("dirac", 0)])
def test_only_a_majorana_lepton_violates_the_lepton_number(nature, share):
    sample = llpsfs.generate(
        "hnl", mass=10, mixing=1e-6, channel="uue", nature=nature, events=200, commands=QUIET
    )
    result = llpsfs.recast(sample, LEPTONS)
    kept, violated = (
        result.cutflows[f"lepton number {x}"].efficiency[-1] for x in ("kept", "violated")
    )
    assert violated / (kept + violated) == pytest.approx(share, abs=0.2 * bool(share))
    assert result.regions["uue"].observed == (2 if share else 0)
    assert result.xsec_pb == pytest.approx(20_120 * 1e-6 * 0.08709, rel=1e-3)
    assert "Z bosons, B and D mesons and taus is missing" in " ".join(result.notes)


def test_the_cross_section_follows_the_lifetime_however_that_is_set(tmp_path):
    sample = llpsfs.generate("hnl", mass=10, ctau=2, channel="uue", events=5, commands=QUIET)
    llpsfs.convert(sample, store := tmp_path / "hnl.parquet")
    settings = {"channel": "uue", "events": 5, "commands": QUIET}
    by_coupling = llpsfs.scan("hnl", Everything, mass=10, mixing=[1e-8, 1e-6], **settings)
    ctau = llpsfs.decays("hnl", mass=10, mixing=1e-8).ctau
    scan = llpsfs.scan_lifetime(store, Everything, ctau=[1, ctau])
    llpsfs.save(scan, tmp_path / "scan.json")
    outcomes = [
        by_coupling.at(mixing=1e-8),
        scan[ctau],
        llpsfs.load(tmp_path / "scan.json")[ctau],
        llpsfs.recast(store, Everything, ctau=ctau),
        llpsfs.scan(store, Everything, ctau=[1, ctau], xsec_factor=1).at(ctau=ctau),
    ]
    assert [x.xsec_pb for x in outcomes] == pytest.approx([20_120e-8 * 0.08709] * 5, rel=1e-3)
    assert llpsfs.recast(store, Everything, ctau=ctau, xsec_pb=3).xsec_pb == 3

    other = llpsfs.generate("hnl", mass=10, ctau=2.1, seed=2, **settings)
    with pytest.warns(llpsfs.InputWarning, match="Generate them with one ctau"):
        assert llpsfs.recast([store, other], Everything, ctau=1e-3).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("model", "name", "values", "n_samples"),
    [
        ("hnl", "mixing", [1e-9, 1e-6, 1e-3], 2),
        ("dark_photon", "epsilon", [1e-10, 1e-6, 1e-3], 2),
        ("scalar", "sin_theta", [1e-8, 1e-5], 2),
        ("higgsino", "splitting", [0.2, 0.3], 4),
    ],
)
def test_one_sample_serves_every_coupling_but_a_splitting(model, name, values, n_samples):
    masses = [100, 200] if model == "higgsino" else [5, 20]
    arguments = {"llp": None, "checkpoint": None}
    tasks = prepared(model, LEPTONS, arguments, {"mass": masses, name: values}).plan.tasks
    assert len(tasks) == n_samples
    expected = [llpsfs.decays(model, mass=m, **{name: x}).ctau for m in masses for x in values]
    assert [point.ctau for task in tasks for point in task.points] == pytest.approx(expected)
    if model == "scalar":
        assert all("(mixing)" in repr(task.members[0]) for task in tasks)
    with pytest.raises(llpsfs.InputError, match="not both"):
        prepared(model, LEPTONS, arguments, {"mass": masses, name: values, "ctau": 1})


def test_madgraph_s_events_give_the_same_efficiency(tmp_path):
    from support import hnl_events

    path = hnl_events.write(tmp_path / "events.lhe", 500, code=9900014)
    theirs = llpsfs.recast(llpsfs.generate(path, commands=QUIET), LEPTONS, ctau=10)
    # That is ATLAS's, which the built-in model gives too.
    assert theirs.regions["uue"].efficiency == pytest.approx(0.0187, rel=0.3)
    assert (theirs.verdict, theirs.covered) == ("excluded", True)


def test_a_card_with_pythia_s_own_heavy_neutrino_is_told_the_cure(tmp_path):
    lines = ["WeakSingleBoson:ffbar2W = on", "24:oneChannel = 1 1e-4 103 -13 9900014"]
    (tmp_path / "n.cmnd").write_text("\n".join([*lines, "9900014:m0 = 10"]))
    with pytest.raises(llpsfs.InputError, match="another code, such as 9000012"):
        llpsfs.read(llpsfs.generate(tmp_path / "n.cmnd", events=1, fast=True))
