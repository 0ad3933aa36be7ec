"""What Pythia cannot do is named and gives no verdict, and each cure that is offered works."""

import re

import awkward as ak
import pytest
from support.cards import NO_UNDERLYING_EVENT, generated, heard, pair_events, spectrum, written
from support.decays import HARD_PROCESS_ONLY, assert_fractions, assert_lifetime, long_lived
from support.random_models import NO_SHOWER

import llpsfs

pytest.importorskip("pythia8mc")

CHI1, CHARGINO, SMUON = 1000022, 1000024, 2000013
Z_PRIME = "NewGaugeBoson:ffbar2gmZZprime = on\nZprime:gmZmode = 3\n32:m0 = 900\n"
SMUONS = spectrum({SMUON: 250, CHI1: 60})


def as_stable_tracks(path, *commands, **options):
    sample = llpsfs.generate(path, events=30, commands=commands, fast=True)
    return heard(llpsfs.recast, sample, "atlas_susy_2016_32", **options)


def test_a_spectrum_without_decays_is_stable_only_if_that_is_declared(tmp_path):
    path = written(tmp_path, "a.slha", SMUONS)
    result, said = as_stable_tracks(path, xsec_pb=0.1)
    assert result.verdict == "inconclusive"
    command = re.search(r'has no DECAY table.* with the command "(.*)"', said)[1]
    assert as_stable_tracks(path, command, xsec_pb=0.1)[0].verdict == "excluded"
    prompt = written(tmp_path, "b.slha", f"{SMUONS}DECAY {SMUON} 0.5\n 1 2 {CHI1} 13\n")
    assert as_stable_tracks(prompt, xsec_pb=0.1)[0].verdict != "excluded"


def test_a_sparticle_with_nothing_to_decay_to_is_stable(tmp_path):
    result, said = as_stable_tracks(written(tmp_path, "a.slha", spectrum({SMUON: 250})), xsec_pb=1)
    assert (result.verdict, "DECAY" in said) == ("excluded", False)


@pytest.mark.parametrize(("ctau", "words"), [(1e-11, "a prompt decay"), (10, "c tau = 10 mm")])
def test_a_width_without_channels_gives_no_verdict(tmp_path, ctau, words):
    path = written(tmp_path, "a.slha", spectrum({SMUON: 250}, {SMUON: (ctau,)}))
    result, said = as_stable_tracks(path, xsec_pb=1)
    assert f"declared with {words}, but generated as stable" in said
    assert result.verdict == "inconclusive"
    assert "NOT COVERED" not in str(result)


def test_channels_that_are_too_heavy_are_named_and_hadrons_cure_them(tmp_path):
    def run(*hadronic):
        decays = {CHARGINO: (10, (0.6, CHI1, *hadronic), (0.4, CHI1, -11, 12))}
        path = written(tmp_path, "a.slha", spectrum({CHARGINO: 400.4, CHI1: 400}, decays))
        return generated(path, 60, base=NO_SHOWER)

    assert re.search("loses 60% of its decays.*1000022 2 -1.*list decays to hadrons", run(2, -1)[1])
    events, said = run(211)
    assert "loses" not in said
    products = long_lived(events, [CHARGINO]).daughters
    assert ak.mean(ak.any(abs(products) == 211, axis=1)) == pytest.approx(0.6, abs=0.2)


def test_a_lifetime_that_the_events_overrule_is_cured_by_drawing_it_anew(tmp_path):
    written(tmp_path, "a.lhe", pair_events(60, ctau=0.05))
    card = written(tmp_path, "a.cmnd", "Beams:LHEF = a.lhe\n9000007:tau0 = 10")
    sample = llpsfs.generate(card, fast=True)
    result, said = heard(llpsfs.recast, sample, "cms_exo_16_022", xsec_pb=1)
    assert re.search(r"c tau = 10 mm, but generated with .*ctau= and llp=", said)
    assert result.verdict == "inconclusive"
    cured, _ = heard(llpsfs.recast, sample, "cms_exo_16_022", xsec_pb=1, ctau=10, llp=9000007)
    assert cured.verdict == "excluded"


def test_the_lines_in_place_of_a_decay_filter_choose_decays_at_their_rate(tmp_path):
    path = written(tmp_path, "a.cmnd", f"{Z_PRIME}32:tau0 = 5\nResonanceDecayFilter:filter = on")
    with pytest.raises(llpsfs.InputError, match="line 5: ResonanceDecayFilter") as error:
        generated(path, 2)
    path = written(tmp_path, "a.cmnd", f"{Z_PRIME}32:tau0 = 5")
    chosen, said = generated(path, 300, commands=re.findall('"(.*?)"', str(error.value)))
    assert_fractions(long_lived(chosen, [32]), {(-13, 13): 1})
    # A sequential Z' has 3.1% of its decays to muons.
    assert chosen.xsec_pb[0] / generated(path, 300)[0].xsec_pb[0] == pytest.approx(0.031, rel=0.2)
    assert said == ""


def test_a_width_holds_with_the_setting_that_is_named(tmp_path):
    path = written(tmp_path, "a.cmnd", f"{Z_PRIME}32:mWidth = 0.01")
    cure = re.search(r"unless (.*)\.", generated(path, 2)[1])[1]
    events, said = generated(path, 50, commands=[cure])
    masses = events.particles.generated_mass[events.particles.pdg_id == 32]
    assert ak.mean(abs(masses - 900) < 1) > 0.9
    assert said == ""


def test_a_cards_mass_wins_with_the_setting_that_is_named(tmp_path):
    written(tmp_path, "a.slha", spectrum({SMUON: 250}))
    path = written(tmp_path, "a.cmnd", f"SLHA:file = a.slha\nSUSY:all = on\n{SMUON}:m0 = 300\n")
    cure = re.search(r"tables win unless (.*)\.", generated(path, 2)[1])[1]
    p = generated(path, 2, commands=[cure])[0].particles
    assert ak.mean(p.generated_mass[p.pdg_id == SMUON]) == pytest.approx(300)


def test_the_parton_densities_that_are_named_exist(tmp_path):
    path = written(tmp_path, "a.cmnd", f"{Z_PRIME}PDF:pSet = LHAPDF6:CT18NLO")
    with pytest.raises(llpsfs.InputError) as error:
        generated(path, 2)
    cure = re.search(r"such as (.*)\.", str(error.value))[1]
    assert len(generated(path, 2, commands=[cure])[0]) == 2


def test_a_card_runs_with_the_file_that_it_lacked(tmp_path):
    files = {"SLHA:file": spectrum({1000021: 900}), "Beams:LHEF": pair_events(3)}
    for card, setting in zip(("SUSY:gg2gluinogluino = on", "Tune:pp = 14"), files, strict=True):
        path = written(tmp_path, "a.cmnd", card)
        with pytest.raises(llpsfs.InputError, match=f'"{setting} = FILE"'):
            generated(path, 3)
        cure = f"{setting} = {written(tmp_path, 'given', files[setting])}"
        assert len(generated(path, 3, commands=[cure])[0]) == 3


def test_a_channel_that_pythia_rewrites_is_cured_by_another_code(tmp_path):
    text = (
        "HiggsSM:gg2H = on\nCODE:new = X Xbar 1 0 0 40 0 0 0 5\nCODE:addChannel = 1 .5 100 5 -5\n"
        "CODE:addChannel = 1 .5 100 13 -13\n25:onMode = off\n"
        "25:addChannel = 1 1 100 CODE -CODE"
    )
    _, said = generated(written(tmp_path, "a.cmnd", text.replace("CODE", "42")), 60)
    assert re.search("50% of its decays to hadrons, but generated with 0%.*another code", said)
    events, said = generated(written(tmp_path, "a.cmnd", text.replace("CODE", "9000042")), 60)
    assert_fractions(long_lived(events, [9000042]), {(-5, 5): 0.5, (-13, 13): 0.5})
    assert_lifetime(long_lived(events, [9000042]), 5)


def test_a_second_squark_that_pythia_cannot_put_in_hadrons_is_named(tmp_path):
    decays = {code: (ctau, (1, 5, -11)) for code, ctau in {1000006: 1, 2000006: 300}.items()}
    path = written(tmp_path, "a.slha", spectrum({1000006: 500, 2000006: 510}, decays))
    sample = llpsfs.generate(path, events=10, commands=NO_UNDERLYING_EVENT)
    assert "2000006 (stop) fly without forming hadrons" in heard(llpsfs.recast, sample)[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.slha", f"{SMUONS}DECAY {SMUON} -1e-20\n", "line 4: .*a negative width"),
        ("a.slha", f"BLOCK MODSEL\n 6 1\n{SMUONS}", "entry 6 of MODSEL .* needs the block USQMIX"),
        ("a.py", "import FWCore.ParameterSet.Config as cms\n", "is a CMSSW fragment"),
        ("a.cmnd", "ProcessLevel:all = off\n", "line 1: .* a main program must fill the events"),
    ],
    ids=["negative width", "flavour violation", "fragment", "particle gun"],
)
def test_what_cannot_run_is_refused_with_its_cause(tmp_path, name, text, message):
    with pytest.raises(llpsfs.InputError, match=message):
        generated(written(tmp_path, name, text), 2, base=HARD_PROCESS_ONLY)
