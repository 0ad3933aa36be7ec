"""MadGraph's events, cards and folders."""

import re

import awkward as ak
import numpy as np
import pytest
from support.cards import (
    NO_UNDERLYING_EVENT,
    SHOWER_ONLY,
    generated,
    heard,
    madgraph_run,
    pair_events,
    plain_pythia,
    qnumbers,
    recast,
    run_card,
    spectrum,
    written,
)
from support.decays import assert_lifetime, long_lived
from support.event_files import make_events, write_hepmc

import llpsfs
from llpsfs.cli import main

pytest.importorskip("pythia8mc")

SHOWER_CARD = (
    "Main:numberOfEvents = -1\nHEPMCoutput:file = hepmc.gz\nJetMatching:qCut = -1.0\n"
    "SysCalc:fullCutVariation = off\nLHEFInputs:nSubruns = 1\nMain:subrun = 0\n"
    "Beams:LHEF = unweighted_events.lhe.gz\nPartonLevel:MPI = off\n"
)


def mlm_events(count, **settings):
    header = run_card(**{"ickkw": 1, "xqcut": 20.0, "maxjetflavor": 4} | settings)
    return pair_events(count, jet_share=0.4, header=header)


@pytest.mark.parametrize(
    ("commands", "q_cut"), [([], 30), (["JetMatching:setMad = on", "JetMatching:qCut = 90"], 90)]
)
def test_mlm_samples_keep_the_share_that_pythias_hook_keeps(tmp_path, commands, q_cut):
    import pythia8mc

    count = 400
    path = written(tmp_path, "a.lhe", mlm_events(count))
    matching = ["merge = on", "scheme = 1", "setMad = off", f"qCut = {q_cut}", "nJetMax = 1"]
    pythia = plain_pythia(
        *("Beams:frameType = 4", f"Beams:LHEF = {path}", *SHOWER_ONLY),
        *(f"JetMatching:{x}" for x in [*matching, "coneRadius = 1", "etaJetMax = 1000"]),
    )
    hook = pythia8mc.CombineMatchingInput()
    hook.setHook(pythia)
    assert pythia.init()
    expected = sum(pythia.next() for _ in range(count)) / count
    events, _ = generated(path, commands=commands, base=SHOWER_ONLY)
    assert expected < 0.85
    assert len(events) / count == pytest.approx(expected, abs=0.09)
    assert events.xsec_pb[-1] == pytest.approx(0.04 * len(events) / count)


def test_the_result_states_the_matching_and_a_sample_left_unmatched_gets_a_warning(tmp_path):
    path = written(tmp_path, "a.lhe", mlm_events(12))
    assert "MLM scheme, with qCut = 30, nJetMax = 1" in " ".join(recast(path)[0].notes)
    events, said = generated(path, commands=["JetMatching:merge = off"])
    assert len(events) == 12
    assert "some jets are counted twice" in said


def test_matching_can_be_asked_for_without_a_run_card(tmp_path):
    path = written(tmp_path, "a.lhe", pair_events(40, jet_share=0.4))
    settings = ["merge = on", "scheme = 1", "setMad = off", "qCut = 15", "nJetMax = 1"]
    events, _ = generated(path, commands=[f"JetMatching:{x}" for x in settings], base=SHOWER_ONLY)
    assert 0 < len(events) < 35


@pytest.mark.parametrize(
    ("settings", "name"),
    [({"ickkw": 3}, "FxFx"), ({"ickkw": 4}, "UNLOPS"), ({"ickkw": 0, "ktdurham": 50}, "CKKW-L")],
)
def test_other_merging_schemes_are_refused_by_name(tmp_path, settings, name):
    with pytest.raises(llpsfs.InputError, match=f"need {name} merging"):
        llpsfs.generate(written(tmp_path, "a.lhe", mlm_events(12, **settings)))


def test_showering_keeps_the_weights_and_their_names(tmp_path):
    header = (
        '<initrwgt>\n<weight id="2" MUR="2.0" MUF="1.0"> </weight>\n'
        '<weight id="10" MUR="0.5" MUF="1.0"> </weight>\n</initrwgt>\n'
    )
    weights = "<rwgt>\n<wgt id='2'> 0.0{0} </wgt>\n<wgt id='10'> 0.1{0} </wgt>\n</rwgt>\n".format
    path = written(tmp_path, "a.lhe", pair_events(5, header=header, weights=weights))
    direct, _ = heard(llpsfs.read, path)
    showered, _ = generated(path)
    assert showered.weights.tolist() == direct.weights.tolist()
    assert len(direct.weights.fields) == 3


def test_workers_share_a_file_and_give_the_same_result(tmp_path):
    path = written(tmp_path, "a.lhe", pair_events(520))
    sample = llpsfs.generate(path, commands=[*SHOWER_ONLY, "PartonLevel:ISR = off"])
    one, two = (heard(llpsfs.recast, sample, "cms_exo_16_022", workers=n)[0] for n in (1, 2))
    assert len(llpsfs.generator.sample.blocks(sample)) > 1
    assert one == two
    assert (one.n_events, one.xsec_pb) == (520, pytest.approx(0.04))


@pytest.mark.parametrize("decays", [None, {1000006: (200, (1, 4, 1000022))}], ids=["stable", "not"])
def test_coloured_particles_form_r_hadrons(tmp_path, decays):
    text = pair_events(
        4,
        codes=(1000006, -1000006),
        mass=500.0,
        products=((), ()),
        ctau=0,
        slha=spectrum({1000006: 500, 1000022: 480}, decays),
        is_coloured=True,
    )
    events, _ = generated(written(tmp_path, "a.lhe", text), base=NO_UNDERLYING_EVENT)
    charges = ak.flatten(llpsfs.simulate(events, llpsfs.Detector.cms()).tracks.charge)
    assert ak.all(charges == np.round(charges))
    codes = abs(events.particles.pdg_id)
    assert ak.all(ak.sum((codes > 1000600) & (codes < 1010000), axis=1) >= 2)


def test_bare_coloured_particles_are_pointed_out_in_any_source(tmp_path):
    text = pair_events(3, codes=(1000006, -1000006), products=((), ()), slha="", is_coloured=True)
    _, said = heard(llpsfs.recast, written(tmp_path, "a.lhe", text), "cms_exo_19_010")
    assert "1000006 (stop) fly without forming hadrons" in said


def test_lifetimes_that_madgraph_discarded_come_from_the_width(tmp_path):
    card = qnumbers(9000007) + spectrum({9000007: 250}, {9000007: (30, (1, 11, -13))})
    text = pair_events(150, ctau=0, slha=card, header=run_card(time_of_flight=-1.0))
    path = written(tmp_path, "a.lhe", text)
    assert_lifetime(long_lived(generated(path)[0], [9000007]), 30)
    assert "MadGraph discards lifetimes" in heard(llpsfs.recast, path)[1]


def test_a_run_or_its_process_folder_is_a_source_with_madgraphs_own_shower_card(tmp_path):
    run = madgraph_run(tmp_path, "run_01", pair_events(6))
    (tmp_path / "Cards").mkdir()
    written(tmp_path / "Cards", "pythia8_card.dat", SHOWER_CARD)
    direct, _ = generated(run / "unweighted_events.lhe.gz", base=NO_UNDERLYING_EVENT)
    for folder in (run, run.parent, tmp_path):
        assert llpsfs.read(folder).particles.tolist() == direct.particles.tolist()
    card = written(run, "tag_1_pythia8.cmd", SHOWER_CARD)
    assert generated(card, base=())[0].particles.tolist() == direct.particles.tolist()


def test_showered_events_are_preferred_and_so_are_madspins(tmp_path):
    madgraph_run(tmp_path, "run_01", pair_events(2))
    decayed = madgraph_run(tmp_path, "run_01_decayed_1", pair_events(2))
    write_hepmc(decayed / "tag_1_pythia8_events.hepmc", make_events(5), version=2)
    assert len(heard(llpsfs.read, tmp_path)[0]) == 5


@pytest.fixture
def mass_scan(tmp_path):
    for name, mass in (("run_01", 400.0), ("run_02", 200.0)):
        card = qnumbers(9000007) + spectrum({9000007: mass, 6: 173}, {9000007: (8, (1, 11, -13))})
        madgraph_run(tmp_path, name, pair_events(8, mass=mass, slha=card, xsec_pb=40 / mass))
    (tmp_path / "Cards").mkdir()
    written(tmp_path / "Cards", "pythia8_card.dat", SHOWER_CARD)
    return tmp_path


def test_a_folder_with_a_parameter_scan_is_a_grid_by_mass(mass_scan, capsys):
    grid, _ = heard(llpsfs.scan_grid, mass_scan, "cms_exo_16_022", ctau=[3, 30])
    assert grid.masses.tolist() == [200, 400]
    assert [grid[mass][3].xsec_pb for mass in (200, 400)] == pytest.approx([0.2, 0.1])
    outputs = ["--json", f"{mass_scan}/grid.json", "--plot", f"{mass_scan}/grid.png"]
    arguments = ["scan", str(mass_scan), "--ctau", "3,30", "--search", "cms_exo_16_022", *outputs]
    assert heard(main, arguments)[0] == 0
    assert llpsfs.load(mass_scan / "grid.json") == grid
    assert "200 GeV  400 GeV" in capsys.readouterr().out
    assert re.search(rf"^{mass_scan.name}/run_0. to run_0.: 8 events", str(grid), re.M)
    assert (mass_scan / "grid.png").stat().st_size


def test_folders_that_are_no_single_source_are_explained(mass_scan):
    with pytest.raises(llpsfs.InputError, match=r"holds 2 runs \(run_01, run_02\).*scan_grid"):
        llpsfs.recast(mass_scan)
    with pytest.raises(llpsfs.InputError, match="no MadGraph run or process"):
        llpsfs.recast(mass_scan / "Cards")


def test_a_real_mlm_run_has_madgraphs_matched_cross_section(shared_files):
    result, _ = recast(shared_files / "madgraph" / "chargino")
    assert result.xsec_pb == pytest.approx(0.037, rel=0.1)


def test_nlo_events_for_another_shower_are_refused(tmp_path):
    path = written(tmp_path, "a.lhe", pair_events(header=run_card(parton_shower="HERWIGPP")))
    with pytest.raises(llpsfs.InputError, match=r"made for the shower HERWIGPP.*= PYTHIA8"):
        llpsfs.generate(path)


def test_the_union_of_a_multi_run_replaces_its_parts(tmp_path):
    for name, count in {"run_03_0": 2, "run_03_1": 3, "run_03": 5}.items():
        madgraph_run(tmp_path, name, pair_events(count))
    assert llpsfs.generate(tmp_path).events == 5


def test_the_jobs_of_one_shower_are_read_together(tmp_path):
    folder = madgraph_run(tmp_path, "run_01", pair_events(7))
    for job, count in {1: 3, 2: 4}.items():
        write_hepmc(folder / f"events_PYTHIA8_0__{job}.hepmc", make_events(count, seed=job))
    assert len(heard(llpsfs.read, tmp_path)[0]) == 7
