import math
import warnings

import awkward as ak
import numpy as np
import pytest
from support.event_files import make_events, write_hepmc
from support.records import entry, events_of, lepton_pairs
from support.toy_search import MuonSearch, quietly, toy_events

import llpsfs
from llpsfs.analyses import Region, Search
from llpsfs.detector import Efficiency, Smearing
from llpsfs.searches.registry import built_in

LEPTONS = "cms_exo_16_022"
quiet = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


@pytest.fixture(scope="module")
def events():
    return lepton_pairs(1500)


def test_with_nothing_observed_the_limit_is_three_events(events):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = llpsfs.recast(events, LEPTONS)
    region = result.regions["SR3"]
    assert (result.best, result.calculator, result.xsec_pb) == ("SR3", "exact", 0.01)
    assert result.xsec_limit_pb * 2600 * region.efficiency == pytest.approx(-math.log(0.05))
    assert result.cls == pytest.approx(math.exp(-region.signal))
    assert result.with_xsec(1.01 * result.xsec_limit_pb).excluded
    assert not result.with_xsec(0.99 * result.xsec_limit_pb).excluded
    assert f"above {result.xsec_limit_pb:.3g} pb are excluded" in str(result)
    assert result.combinations["Combined"].xsec_limit_pb < result.xsec_limit_pb
    assert result.extrapolate(10).regions["SR3"].signal == pytest.approx(10 * region.signal)


@quiet
def test_one_seed_gives_one_result_for_any_batch_size_and_workers(tmp_path):
    class Noisy(Search):
        detector = llpsfs.Detector(
            rules=[Efficiency("muon", 0.6), Smearing("muon", "pt", "0.3 * pt")]
        )
        regions = {"SR": Region(observed=1, background=1, luminosity_ifb=1)}  # noqa: RUF012

        def select(self, reco, flow):
            return {"SR": flow.cut("muon", np.tanh(ak.sum(reco.muons.pt, axis=1) / 200))}

    path = tmp_path / "large.hepmc"
    write_hepmc(path, make_events(3500))
    assert path.stat().st_size > 2**22  # Large enough to be split.
    searches = [Noisy, LEPTONS]
    result = llpsfs.recast(path, searches, seed=5)
    assert llpsfs.recast(path, searches, seed=5, batch_size=333) == result
    assert llpsfs.recast(path, searches, seed=5, workers=2) == result
    assert (
        llpsfs.recast(llpsfs.read(path)[::-1], Noisy, seed=5).cutflows == result["Noisy"].cutflows
    )
    assert llpsfs.recast(path, Noisy, seed=6).cutflows != result["Noisy"].cutflows


@quiet
def test_all_searches_run_in_one_pass_and_the_most_sensitive_is_named(events):
    results = llpsfs.recast(llpsfs.iterate(events, batch_size=800))
    assert list(results) == list(built_in())
    assert results.most_sensitive == "cms_exo_18_003"
    assert results[LEPTONS] == llpsfs.recast(events, LEPTONS)
    assert results.xsec_limit_pb == results["cms_exo_18_003"].xsec_limit_pb
    assert (results["cms_exo_19_010"].cls, results["cms_exo_19_010"].xsec_limit_pb) == (1, math.inf)


def test_files_are_averaged_as_one_process_or_summed_as_several():
    short = lepton_pairs(300, ctau=1, xsec_pb=np.full(300, 1.0))
    long = lepton_pairs(100, ctau=30, seed=2, xsec_pb=np.full(100, 3.0), weight=np.full(100, 1e-4))
    with pytest.warns(llpsfs.InputWarning, match='combine="sum"'):
        assert llpsfs.recast([short, long], LEPTONS).xsec_pb == pytest.approx(1.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        each = [llpsfs.recast(part, LEPTONS).regions["SR3"] for part in (short, long)]
        both = llpsfs.recast([short, long], LEPTONS, combine="sum").regions["SR3"]
    assert both.signal == pytest.approx(each[0].signal + each[1].signal)


def test_what_would_spoil_a_result_is_said_once():
    record = [entry(9000006, (50, 0, 0)), entry(11, (-50, 0, 0))]
    with pytest.warns(llpsfs.InputWarning) as caught:
        results = llpsfs.recast(events_of(*[record] * 4), batch_size=2)
    messages = [str(warning.message) for warning in caught]
    for words in (
        "Never decaying: 9000006",
        "4 stable neutral particles with code 9000006",
        "no cross section",
    ):
        assert sum(words in message for message in messages) == 1
    assert (results.cls, results.excluded) == (1, False)
    with pytest.warns(llpsfs.InputWarning) as caught:
        llpsfs.recast(events_of(record), LEPTONS, invisible=[9000006])
    assert not any("stable neutral" in str(warning.message) for warning in caught)
    with pytest.warns(llpsfs.InputWarning, match="few Monte Carlo events"):
        llpsfs.recast(lepton_pairs(12), LEPTONS)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"search": "cms_exo_16_02"}, "Did you mean 'cms_exo_16_022'"),
        ({"xsec_pb": -1}, "xsec_pb"),
        ({"xsec_pb": math.nan}, "xsec_pb"),
        ({"workers": 0}, "workers"),
        ({"batch_size": 2.5}, "batch_size"),
        ({"calculator": "toy"}, "Did you mean 'toys'"),
        ({"combine": "add"}, "combine"),
    ],
)
def test_wrong_settings_are_refused(events, settings, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.recast(events, **{"search": LEPTONS} | settings)


@quiet
def test_a_scan_of_a_prompt_sample_agrees_with_samples_made_at_each_lifetime():
    scan = llpsfs.scan_lifetime(
        lepton_pairs(2000, ctau=0), LEPTONS, ctau=np.array([1000, 1, 10, 100]), xsec_pb=0.02
    )
    assert list(scan) == [1, 10, 100, 1000]
    for ctau in scan:
        direct = llpsfs.recast(lepton_pairs(2000, ctau=ctau, seed=int(ctau) + 1), LEPTONS)
        for name, region in direct.regions.items():
            scanned = scan[ctau].regions[name]
            assert abs(region.efficiency - scanned.efficiency) <= 3.5 * math.hypot(
                region.efficiency_error, scanned.efficiency_error
            )
    ((low, high),) = scan.excluded_ranges
    assert all((low <= ctau <= high) == scan[ctau].excluded for ctau in scan)


@quiet
def test_a_scan_point_depends_on_neither_the_other_points_nor_the_batches(events):
    many = llpsfs.scan_lifetime(events, LEPTONS, ctau=[1, 30])
    assert (
        llpsfs.scan_lifetime(events, LEPTONS, ctau=30, llp=-1000023, batch_size=400)[30] == many[30]
    )
    with pytest.raises(llpsfs.InputError, match=r"no particle with code 1000024.*1000023"):
        llpsfs.scan_lifetime(events, LEPTONS, ctau=1, llp=1000024)


@quiet
@pytest.mark.parametrize(("beam", "warns"), [(6500, False), (6800, True)])
def test_a_sample_at_another_energy_is_pointed_out(beam, warns):
    beams = [entry(2212, (0, 0, sign * beam), to=(0, 0, 0), status=4) for sign in (1, -1)]
    result = llpsfs.recast(events_of(beams), LEPTONS)
    assert any("collisions at 13600 GeV" in warning for warning in result.warnings) == warns
    assert any("collisions at" in warning for warning in result.warnings) == warns


@quiet
def test_every_real_file_runs_through_every_search_and_a_detector(shared_files):
    paths = [
        path for path in (shared_files / "events").iterdir() if path.suffix not in (".md", ".json")
    ]
    assert len(paths) == 27
    for path in paths:
        events = llpsfs.read(path)
        assert (
            np.isfinite(llpsfs.simulate(events, llpsfs.Detector.atlas()).met.pt).to_numpy().all()
        ), path
        results = llpsfs.recast(path, xsec_pb=1)
        assert all(
            0 <= result.cls <= 1 and result.n_events == len(events) for result in results.values()
        ), path


def test_one_search_of_a_scan_is_its_own_scan():
    events = toy_events()
    both = quietly(llpsfs.scan_lifetime, events, [MuonSearch, "cms_exo_16_022"], ctau=[1, 10])
    assert both.for_search("muons") == quietly(
        llpsfs.scan_lifetime, events, MuonSearch, ctau=[1, 10]
    )
    with pytest.raises(llpsfs.InputError, match="Did you mean 'muons'"):
        both.for_search("muon")
