"""Where Pythia would overrule an input, it is made to follow it."""

import re

import awkward as ak
import pytest
from support.cards import (
    HBAR_C,
    NO_UNDERLYING_EVENT,
    generated,
    heard,
    pair_events,
    qnumbers,
    recast,
    spectrum,
    written,
)
from support.decays import assert_fractions, assert_lifetime, long_lived
from support.random_models import NO_SHOWER

import llpsfs
from llpsfs.cli import main

pytest.importorskip("pythia8mc")

CHI1, CHARGINO, STOP = 1000022, 1000024, 1000006
Z_PRIME = "NewGaugeBoson:ffbar2gmZZprime = on\nZprime:gmZmode = 3\n32:m0 = 900\n"
TO_PION = spectrum({CHARGINO: 350.2, CHI1: 350}, {CHARGINO: (45, (1, CHI1, 211))})


def undecayed(folder, code, header, count=60, has_anti=False):
    codes = (code, -code if has_anti else code)
    text = pair_events(count, codes=codes, products=((), ()), ctau=0, slha=header)
    return written(folder, "a.lhe", text)


def to_leptons(code, ctau):
    return spectrum({code: 250}, {code: (ctau, (1, 11, -13))})


@pytest.mark.parametrize(("code", "thirds"), [(57, 0), (17, -6), (34, 6)])
def test_qnumbers_give_the_charge_of_a_code_that_pythia_knows(tmp_path, code, thirds):
    header = qnumbers(code, thirds, 1) + f"BLOCK MASS\n {code} 250\nDECAY {code} 0\n"
    events, _ = generated(undecayed(tmp_path, code, header, 5, True), base=NO_SHOWER)
    final = events.particles[events.particles.status == 1]
    assert ak.flatten(final.charge[final.pdg_id == code]).tolist() == [thirds / 3] * 5


@pytest.mark.parametrize("has_anti", [False, True], ids=["Majorana", "Dirac"])
def test_a_heavy_neutrino_has_the_lifetime_of_its_width(tmp_path, has_anti):
    header = qnumbers(9900014, 0, int(has_anti)) + to_leptons(9900014, 70)
    events, said = generated(undecayed(tmp_path, 9900014, header, has_anti=has_anti))
    assert (len(events), said) == (60, "")
    assert_lifetime(long_lived(events, [9900014]), 70)


def test_a_cards_lifetime_holds_without_a_warning(tmp_path):
    events, said = generated(written(tmp_path, "a.cmnd", f"{Z_PRIME}32:tau0 = 40"), 200)
    assert_lifetime(long_lived(events, [32]), 40)
    assert said == ""


@pytest.mark.parametrize("code", [1000023, 9000008])
def test_a_commands_lifetime_holds_for_les_houches_events_without_any(tmp_path, code):
    header = qnumbers(code) * (code > 9e6) + to_leptons(code, 1e-9)
    text = pair_events(100, codes=(code, code), ctau=0, slha=header)
    events, _ = generated(written(tmp_path, "a.lhe", text), commands=[f"{code}:tau0 = 600"])
    assert_lifetime(long_lived(events, [code]), 600)


def flights_of_r_hadrons(events):
    p = events.particles
    hadrons = p[(abs(p.pdg_id) > 1000100) & (abs(p.pdg_id) < 1100000) & (p.flight_length > 0)]
    return ak.flatten(hadrons)


def test_a_commands_lifetime_revives_a_table_of_zero_width(tmp_path):
    path = written(tmp_path, "a.slha", f"BLOCK MASS\n {STOP} 800\nDECAY {STOP} 0\n 1 2 5 -13\n")
    events, _ = generated(path, 40, commands=[f"{STOP}:tau0 = 25"], base=NO_SHOWER)
    assert_lifetime(flights_of_r_hadrons(events), 25)


@pytest.mark.parametrize("total", [0.2, 1.6])
def test_fractions_that_do_not_add_up_keep_the_lifetime_and_need_a_cross_section(tmp_path, total):
    decays = {STOP: (15, (total / 2, 5, -11), (total / 2, 5, -13))}
    path = written(tmp_path, "a.slha", spectrum({STOP: 300}, decays))
    events, said = generated(path, 100, base=NO_SHOWER)
    assert_lifetime(flights_of_r_hadrons(events), 15)
    assert f"add up to {total}" in said
    # Events that were read remember it, and the cure works on them.
    results = [heard(llpsfs.recast, events[1:], "cms_exo_16_022", xsec_pb=x)[0] for x in (None, 5)]
    assert [x.verdict for x in results] == ["inconclusive", "excluded"]


def test_a_forced_decay_in_les_houches_events_needs_a_cross_section(tmp_path):
    header = qnumbers(9000008) + spectrum(
        {9000008: 250}, {9000008: (10, (0.02, 11, -13), (0.98, 12, -12))}
    )
    path = undecayed(tmp_path, 9000008, header, 30)
    forced = ["9000008:onMode = off", "9000008:onIfAny = 13"]
    result, said = recast(path, commands=forced)
    assert "have a fraction of 0.02" in said
    assert result.verdict == "inconclusive"
    assert recast(path, commands=forced, xsec_pb=1)[0].verdict == "excluded"


@pytest.mark.parametrize(
    "text",
    [
        TO_PION + f"DECAY -{CHARGINO} {HBAR_C / 45:e}\n 1 2 {CHI1} -211\n",
        TO_PION.replace("MODSEL\n", f"MODSEL\n -{CHARGINO} 350.2\n"),
        TO_PION.replace(f"  {CHARGINO}  350.2", f" -{CHARGINO} 350.2"),
    ],
    ids=["two tables", "two masses", "antiparticle's mass"],
)
def test_an_antiparticles_entries_change_nothing(tmp_path, text):
    found, expected = (
        generated(written(tmp_path, "a.slha", x), 5, base=NO_SHOWER)[0] for x in (text, TO_PION)
    )
    assert found.particles.pz.tolist() == expected.particles.pz.tolist()
    assert found.xsec_pb[0] == expected.xsec_pb[0]


def test_decays_to_quarks_stay_open_below_a_splitting_of_one_gev(tmp_path):
    decays = {CHARGINO: (10, (0.6, CHI1, 2, -1), (0.4, CHI1, -11, 12))}
    path = written(tmp_path, "a.slha", spectrum({CHARGINO: 400.9, CHI1: 400}, decays))
    products = long_lived(generated(path, 150, base=NO_SHOWER)[0], [CHARGINO]).daughters
    assert ak.mean(ak.any(abs(products) == 11, axis=1)) == pytest.approx(0.4, abs=0.12)


def test_the_z_boson_decays_as_its_table_says(tmp_path):
    header = qnumbers(9000008) + spectrum(
        {23: 91.2, 9000008: 20}, {23: (1e-13, (1, 9000008, 9000008)), 9000008: (6, (1, 13, -13))}
    )
    text = pair_events(30, codes=(23, 23), mass=91.2, products=((), ()), ctau=0, slha=header)
    decays = long_lived(generated(written(tmp_path, "a.lhe", text))[0], [9000008])
    assert len(decays) == 120
    assert_lifetime(decays, 6)
    assert_fractions(decays, {(-13, 13): 1})


def test_a_long_lived_scalar_may_have_the_higgs_bosons_code(tmp_path):
    text = pair_events(codes=(25, 25), slha=to_leptons(25, 8))
    result, said = recast(written(tmp_path, "a.lhe", text))
    assert "Long-lived: " in str(result)
    assert "displaced decay" not in said


def test_pyslhas_mark_for_no_table_is_no_negative_width(tmp_path):
    events, said = generated(
        written(tmp_path, "a.slha", f"{TO_PION}DECAY {CHI1} -1\n"), 3, base=NO_SHOWER
    )
    assert len(long_lived(events, [CHARGINO])) >= 3
    assert "is declared" not in said


def test_a_card_may_set_the_decay_tables_aside(tmp_path):
    undecayed(tmp_path, 9900012, qnumbers(9900012) + "BLOCK MASS\n 9900012 250\nDECAY 9900012 0\n")
    lines = ["isResonance = off", "tau0 = 35", "oneChannel = 1 1 0 11 -13"]
    text = "\n9900012:".join(["Beams:LHEF = a.lhe\nSLHA:useDecayTable = off", *lines])
    events, said = generated(written(tmp_path, "a.cmnd", text), base=NO_SHOWER)
    assert_lifetime(long_lived(events, [9900012]), 35)
    assert said == ""


def test_a_tiny_width_is_stable(tmp_path):
    text = f"BLOCK MASS\n 1000021 1500\n {CHI1} 50\nDECAY 1000021 1e-40\n 1 2 {CHI1} 21\n"
    sample = llpsfs.generate(written(tmp_path, "a.slha", text), events=5, fast=True)
    result, said = heard(llpsfs.recast, sample, "atlas_susy_2016_32")
    assert "gluino, 1500 GeV, stable" in str(result)
    assert "displaced" not in said


def test_the_audit_is_shown_and_stored(tmp_path):
    sample = llpsfs.generate(
        written(tmp_path, "a.slha", TO_PION), events=40, commands=NO_UNDERLYING_EVENT
    )
    heard(llpsfs.convert, sample, tmp_path / "a.parquet")
    summary = heard(llpsfs.inspect, tmp_path / "a.parquet")[0]
    declared, found = (
        line.split() for line in str(summary).splitlines() if " hadrons 100%" in line
    )
    assert declared[2:6] == ["declared", "350.2", "45", "mm"]
    assert found[:3] == ["generated", "350.2", "1"]
    result = heard(llpsfs.recast, tmp_path / "a.parquet", "cms_exo_19_010")[0]
    llpsfs.save(result, tmp_path / "a.json")
    llpsfs.report(llpsfs.load(tmp_path / "a.json"), tmp_path / "a.html")
    assert ">generated</td>" in (tmp_path / "a.html").read_text()


def test_the_command_line_inspects_a_card(tmp_path, capsys):
    path = written(tmp_path, "a.cmnd", f"{Z_PRIME}32:tau0 = 40")
    main(["inspect", str(path), "--pythia", "--fast", "--max-events", "20"])
    assert re.search(r"declared +900 +40 mm", capsys.readouterr().out)
