import math

import awkward as ak
import numpy as np
import pytest
from support.truth import truth_in

import llpsfs
from llpsfs.analyses import Region, Search
from llpsfs.models import scalar

pytest.importorskip("pythia8mc")
pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


@pytest.mark.parametrize(
    ("mass", "expected"),
    [
        (5, {4: 0.754, 15: 0.246}),
        (16, {4: 0.132, 5: 0.802, 15: 0.067}),
        (475, {4: 0, 5: 0.002, 6: 0.997, 15: 0}),
    ],
)
def test_yukawa_fractions_are_those_of_atlas_s_samples(mass, expected):
    assert scalar.fractions(mass, "yukawa") == pytest.approx(expected, abs=0.001)


def test_the_weighted_higgs_pt_is_the_nnlo_one_and_its_tail_is_favoured():
    commands = ["HadronLevel:all = off", "PartonLevel:FSRinResonances = off"]
    sample = llpsfs.generate("scalar", mass=15, ctau=500, events=1500, fast=True, commands=commands)
    events = llpsfs.read(sample)
    llps, weight = truth_in(events).long_lived, ak.to_numpy(events.weight)
    higgs = llps.total()
    assert higgs.mass == pytest.approx(125, abs=0.6)
    assert np.mean(llps.flight_length / llps.beta_gamma) == pytest.approx(500, rel=0.07)
    assert weight.mean() == pytest.approx(1, abs=0.05)
    assert np.average(higgs.pt > 200, weights=weight) == pytest.approx(0.0116, rel=0.2)
    assert np.average(higgs.pt < 30, weights=weight) == pytest.approx(0.528, rel=0.12)
    assert np.mean(higgs.pt > 200) > 0.25


def test_all_modes_are_mixed_by_their_cross_sections():
    sample = llpsfs.generate("scalar", mass=15, ctau=5, events=200, production="all", fast=True)
    events = llpsfs.read(sample)
    assert events.xsec_pb[-1] == pytest.approx(48.58 + 3.78 + 1.3728 + 0.8839 + 0.5071)
    has_top = ak.any(events.particles.pdg_id == 6, axis=1)
    assert ak.sum(events.weight[has_top]) / 200 == pytest.approx(0.5071 / 55.12, rel=0.15)


def test_a_heavy_mediator_is_narrow_and_has_no_branching_limit():
    sample = llpsfs.generate("scalar", mass=50, mediator_mass=600, ctau=5, events=20, decay="tau")
    events = llpsfs.read(sample)
    llps = truth_in(events).long_lived
    assert llps.total().mass == pytest.approx(600, rel=0.005)
    assert set(llps.flavour) == {15}
    assert llpsfs.recast(sample, Everything).branching_limit is None


class Everything(Search):
    regions = {"SR": Region(observed=0, background=0, luminosity_ifb=1)}  # noqa: RUF012

    def select(self, reco, flow):
        return {"SR": flow}


def test_limits_as_branching_fractions_from_a_store_in_files_and_in_plots(tmp_path):
    sample = llpsfs.generate("scalar", mass=15, ctau=5, events=20, branching=0.1, fast=True)
    llpsfs.convert(sample, store := tmp_path / "scalars.parquet", slim=True)
    scan = llpsfs.scan_lifetime(store, [Everything], ctau=[1, 10])
    llpsfs.save(scan, tmp_path / "scan.json")
    expected = -math.log(0.05) / 48_580
    for results in (scan[1], llpsfs.load(tmp_path / "scan.json")[10], scan[1].with_xsec(4.858)):
        assert (results.branching_limit, results.strength_limit) == pytest.approx(
            (expected, 10 * expected)
        )
    assert "0.00617%" in str(scan)
    assert "0.00617%" in str(scan[1])

    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = llpsfs.plot.limit(scan)
    ax.figure.canvas.draw()
    assert ax.child_axes[0].get_ylim() == pytest.approx(np.divide(ax.get_ylim(), 48.58))
    pyplot.close("all")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mass": 63}, "more than twice"),
        ({"mass": 7, "decay": "b"}, "too light"),
        ({"mass": 7, "branching": 10}, "at most 1"),
        ({"mass": 7, "mediator_mass": 400, "production": "all"}, "for the Higgs boson"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.generate("scalar", ctau=1, **settings)
