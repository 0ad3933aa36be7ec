"""A command file means what it means to Pythia's own readFile."""

import re

import awkward as ak
import pytest
from support.cards import (
    NO_UNDERLYING_EVENT,
    generated,
    heard,
    pair_events,
    plain_pythia,
    stop_spectrum,
    written,
)
from support.decays import assert_fractions, assert_lifetime, long_lived

import llpsfs
from llpsfs.generator.commands import Card

pytest.importorskip("pythia8mc")

Z_PRIME = "NewGaugeBoson:ffbar2gmZZprime = on\nZprime:gmZmode = 3\n32:m0 = 800\n"
SCALARS = (
    "HiggsSM:gg2H = on\n9000006:new = S void 1 0 0 15 0 0 0 {ctau}\n"
    "9000006:oneChannel = 1 1 0 {products}\n25:onMode = off\n"
    "25:addChannel = 1 1 100 9000006 9000006\n"
)


def test_comments_and_braces_are_read_as_pythia_reads_them(tmp_path):
    card = written(
        tmp_path,
        "card.cmnd",
        "# remarks\n/*\nPhaseSpace:mHatMin = 900\n*/\n  phasespace:MHATMIN 55 ! no equals sign\n"
        "Main:numberOfEvents = 7   // few\nSUSY:idVecA = {\n 1000021,\n 1000006\n}\n"
        "-32:m0 = 5\n32:m0=750# no space\n",
    )
    ours = Card()
    ours.read_file(card)
    found = plain_pythia(*(command.partition(" ! ")[0] for command in ours.commands))
    expected = plain_pythia(card=card)
    assert ours.events == expected.mode("Main:numberOfEvents") == 7
    for read in (
        lambda pythia: pythia.parm("PhaseSpace:mHatMin"),
        lambda pythia: pythia.settings.mvec("SUSY:idVecA"),
        lambda pythia: pythia.particleData.m0(32),
    ):
        assert read(found) == read(expected) != read(plain_pythia())


def test_the_seed_takes_effect_whatever_the_card_says(tmp_path):
    text = f"Random:setSeed = on\nRandom:seed = 5\nMain:subrun = 0\n{Z_PRIME}"
    card = written(tmp_path, "card.cmnd", text)
    first, second = (generated(card, 500, seed=seed)[0].particles.pz[:, 5] for seed in (1, 2))
    assert len({*first.tolist(), *second.tolist()}) == 1000


def test_events_are_found_beside_a_card_with_a_subrun_or_where_commands_say(tmp_path):
    written(tmp_path, "a.lhe", pair_events(4))
    other = written(tmp_path, "b.lhe", pair_events(6))
    text = "Beams:frameType = 4\nMain:subrun = 0\nBeams:LHEF = {}\n"
    assert len(generated(written(tmp_path, "a.cmnd", text.format("a.lhe")))[0]) == 4
    stale = written(tmp_path, "stale.cmnd", text.format("gone.lhe"))
    assert len(generated(stale, commands=[f"Beams:LHEF = {other}"])[0]) == 6
    with pytest.raises(llpsfs.InputError, match=r"stale.cmnd, line 3: the file gone.lhe does not"):
        generated(stale)


def test_a_card_can_include_another(tmp_path):
    written(tmp_path, "process.cmnd", Z_PRIME)
    events, _ = generated(written(tmp_path, "top.cmnd", "include = process.cmnd\n"), 2)
    assert ak.all(ak.any(events.particles.pdg_id == 32, axis=1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Main:subrun = 1\n{Z_PRIME}Main:subrun = 2\n32:m0 = 2000", "line 5: a second subrun"),
        (f"{Z_PRIME}Main:numberOfEvents = many", "line 4: 'many' is not a number of events"),
        (f"{Z_PRIME}SUSY:idVecA = {{1,\n2", "line 4: this { is never closed"),
        ("include = card.cmnd", "include each other"),
        (f"SLHA:keepSM = on\n{Z_PRIME}Tune:ppp = 1", "line 1: .*line 5: .*has no such setting"),
        (f"{Z_PRIME}PDF:pSet = LHAPDF6:CT14lo", "no LHAPDF"),
        ("SUSY:gg2gluinogluino = on", "no process switched on.*SLHA:file"),
        ("JetMatching:merge = on", "card for showering, but names no events"),
        (SCALARS.format(ctau=5, products="11 13"), "makes no events.*charge not conserved"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_card_that_cannot_run_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(llpsfs.InputError, match=message):
        generated(written(tmp_path, "card.cmnd", text), 2, base=NO_UNDERLYING_EVENT)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("32:mWidth = 0.001", "does not hold.*unless 32:doForceWidth = on"),
        ("Zprime:universality = of", "takes that word for off"),
        ("TimeShower:pTmin = 1.5\nTune:ee = 7", "ptmin = 1.5 does not hold: Pythia uses 0.5"),
    ],
)
def test_a_line_without_effect_is_pointed_out_and_madgraph_is_not_blamed(tmp_path, line, warning):
    card = written(tmp_path, "card.cmnd", Z_PRIME + line)
    _, said = heard(llpsfs.recast, llpsfs.generate(card, events=2, commands=NO_UNDERLYING_EVENT))
    assert re.search(warning, said)
    assert "MadGraph" not in said


def test_commands_win_or_are_refused(tmp_path):
    card = written(tmp_path, "card.cmnd", Z_PRIME)
    events, _ = generated(card, 200, commands=["32:tau0 = 40"])
    assert_lifetime(long_lived(events, [32]), 40)
    with pytest.raises(llpsfs.InputError, match=r"commands: 32:mwidth = 0\.001 does not hold"):
        generated(card, 2, commands=["32:mWidth = 0.001"])
    assert "takes '-32:m0 = 5' for a comment" in generated(card, 2, commands=["-32:m0 = 5"])[1]


@pytest.mark.parametrize(
    ("mass", "ctau", "more"),
    [(15, 3000, ""), (40, 30, ""), (15, 50, "ParticleDecays:limitTau0 = on")],
)
def test_a_particle_that_pythia_would_keep_stable_decays(tmp_path, mass, ctau, more):
    text = SCALARS.format(ctau=ctau, products="11 -13").replace(" 15 ", f" {mass} ") + more
    events, said = generated(written(tmp_path, "card.cmnd", text), 50, base=NO_UNDERLYING_EVENT)
    assert_lifetime(long_lived(events, [9000006]), ctau)
    assert said == ""
    # The limit still holds for known particles, which the experiments leave to Geant4.
    kaons = events.particles[events.particles.pdg_id == 310]
    assert ak.all(kaons.status == 1) == bool(more)


@pytest.mark.parametrize(("width", "ctau"), [(0, 10), (1e-8, 3000)])
def test_such_a_particle_keeps_its_decays_to_quarks(tmp_path, width, ctau):
    text = f"""HiggsSM:gg2H = on
9000006:new = S void 1 0 0 30 {width} 29 31 {ctau}
9000006:isResonance = on
9000006:addChannel = 1 0.8 100 5 -5
9000006:addChannel = 1 0.2 100 15 -15
25:onMode = off
25:addChannel = 1 1 100 9000006 9000006
"""
    decays = long_lived(generated(written(tmp_path, "card.cmnd", text), 100)[0], [9000006])
    assert_lifetime(decays, ctau)
    assert_fractions(decays, {(-5, 5): 0.8, (-15, 15): 0.2})


@pytest.mark.parametrize(
    ("text", "kind"), [(stop_spectrum(), "an SLHA spectrum"), (Z_PRIME, "a Pythia command file")]
)
def test_a_card_that_is_given_as_events_names_the_flag(tmp_path, text, kind):
    for function in (llpsfs.inspect, llpsfs.recast):
        with pytest.raises(llpsfs.InputError, match=f"this is {kind}.*--pythia"):
            function(written(tmp_path, "card", text))
