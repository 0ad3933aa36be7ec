import dataclasses
from types import MappingProxyType

import pytest
from support.cards import heard, pair_events, written
from support.decays import HARD_PROCESS_ONLY
from support.records import lepton_pairs

import llpsfs
from llpsfs.analyses import Region, Search
from llpsfs.cli import main

pytest.importorskip("pythia8mc")
pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

#: About a tenth of all Z' bosons give such a muon, so this cross section is near the limit.
NEAR_LIMIT = 0.032


@dataclasses.dataclass(frozen=True)
class CentralMuon(Search):
    name = "central"
    regions = MappingProxyType({"SR": Region(observed=0, background=0, luminosity_ifb=1)})

    def select(self, reco, flow):
        muons = reco.objects("muons", pt_min=50)
        passes = muons.any((muons.abs_eta < 0.27) & (abs(muons.production_z) < 1000))
        return {"SR": flow.cut("central", passes)}


def zprimes(events=None, mass=500):
    return llpsfs.generate(
        "zprime", mass=mass, ctau=10, channel="emu", events=events, commands=HARD_PROCESS_ONLY
    )


def test_it_goes_on_until_the_limit_is_precise_with_any_workers(capsys):
    settings = {"xsec_pb": NEAR_LIMIT, "precision": 0.06}
    result = llpsfs.recast(zprimes(200), CentralMuon(), progress=True, **settings)
    region = result.regions["SR"]
    assert 0.04 < result.mc_error == pytest.approx(region.efficiency_error / region.efficiency)
    assert result.mc_error <= 0.06
    assert f"MC error {result.mc_error:.1%}" in capsys.readouterr().err
    assert llpsfs.recast(zprimes(200), CentralMuon(), workers=2, **settings) == result


@pytest.mark.parametrize(("factor", "verdict"), [(20, "excluded"), (0.05, "not excluded")])
def test_a_clear_verdict_ends_the_run_at_once(factor, verdict):
    result = llpsfs.recast(zprimes(), CentralMuon(), xsec_pb=factor * NEAR_LIMIT, precision=0.01)
    assert (result.n_events, result.verdict) == (500, verdict)


def test_the_maximum_is_kept_and_named():
    result, said = heard(
        llpsfs.recast,
        zprimes(100),
        CentralMuon(),
        xsec_pb=NEAR_LIMIT,
        precision=0.01,
        max_events=250,
    )
    assert result.n_events == 250
    assert "precision of 1% is not reached: after 250 events" in said
    assert f"only to {result.mc_error:.1%}" in result.warnings[-1]


def test_later_rounds_shower_later_events_of_a_file(tmp_path):
    path = written(tmp_path, "a.lhe", pair_events(45))
    sample = llpsfs.generate(path, events=10, commands=HARD_PROCESS_ONLY)
    result, said = heard(llpsfs.recast, sample, CentralMuon(), xsec_pb=NEAR_LIMIT, precision=0.01)
    whole = llpsfs.recast(dataclasses.replace(sample, events=45), CentralMuon(), xsec_pb=1)
    assert result.n_events == 45
    assert result.regions["SR"].efficiency == pytest.approx(whole.regions["SR"].efficiency)
    assert "more Les Houches events" in said


def test_a_grid_spends_its_events_near_the_contour():
    xsec_pb = {400: 30 * NEAR_LIMIT, 500: NEAR_LIMIT, 600: NEAR_LIMIT / 30}
    grid = llpsfs.scan_grid(
        lambda mass: zprimes(mass=mass),
        CentralMuon(),
        mass=xsec_pb,
        ctau=[1, 10],
        xsec_pb=xsec_pb,
        precision=0.07,
    )
    assert grid[400, 1].n_events == grid[600, 1].n_events == 500 < grid[500, 1].n_events
    assert grid[500, 1].mc_error <= 0.07


def test_the_command_line(capsys):
    model = "zprime --mass 1000 --ctau 100 --option channel=emu --fast --events 100"
    assert main(f"run {model} --precision 0.2 --search atlas_susy_2017_04_2body".split()) == 0
    printed = capsys.readouterr().out
    assert "100 events" in printed
    assert "EXCLUDED at 95% CL" in printed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"precision": 0.1}, "an array of events has a fixed size"),
        ({"precision": 10}, "a fraction, such as 0.1"),
        ({"precision": 0}, "precision must be"),
        ({"max_events": 100}, "which is not given"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.recast(lepton_pairs(2), **settings)


def test_it_stops_at_once_where_the_search_is_not_made_for_the_model():
    result, said = heard(
        llpsfs.recast, zprimes(40), "atlas_susy_2016_32", precision=0.1, xsec_pb=100
    )
    assert (result.covered, result.n_events, "max_events" in said) == (False, 40, False)
