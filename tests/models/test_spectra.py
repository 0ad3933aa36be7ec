"""SLHA files as people write them."""

import awkward as ak
import numpy as np
import pytest
from support.cards import (
    HBAR_C,
    generated,
    recast,
    spectrum,
    stop_spectrum,
    written,
)
from support.decays import assert_lifetime, long_lived

import llpsfs
from llpsfs.generator import slha

pytest.importorskip("pythia8mc")

# The NLO+NLL cross section of 600 GeV stop pairs in pb (xsec_stop.csv). Leading order is lower.
STOPS_PB = 0.175
XSECTION = "XSECTION {} 2212 2212 2 {}\n  0 0 0 1 1 0 {} code\n  0 2 0 1 1 0 {} code\n"


def new_codes(events):
    codes = np.abs(ak.to_numpy(ak.flatten(events.particles.pdg_id)))
    return set(codes[(codes > 1_000_000) & (codes % 1_000_000 < 100)].tolist())


def test_a_file_with_one_mass_and_no_modsel_makes_that_particle_alone(tmp_path):
    result, said = recast(written(tmp_path, "stop.slha", stop_spectrum()), 30)
    assert 0.6 * STOPS_PB < result.xsec_pb < STOPS_PB
    assert result.excluded
    assert "sparticles have no mass" in " ".join(result.notes)
    assert "mostly ~t_1 ~t_1bar (100%)" in " ".join(result.notes)
    assert "MadGraph" not in said
    assert "leading order" in str(result)


@pytest.mark.parametrize(
    "variant",
    [
        lambda text: text.replace("E-", "D-"),
        lambda text: text.replace("E-", "d-0").lower().replace("\n", "\r\n"),
        lambda text: "\ufeff# Åke's stop\n" + text.replace("  ", "\t"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
    ],
)
def test_spellings_of_a_file_give_the_same_events(tmp_path, variant):
    clean, _ = generated(written(tmp_path, "clean.slha", stop_spectrum()), 3)
    (tmp_path / "other.slha").write_bytes(variant(stop_spectrum()).encode())
    assert generated(tmp_path / "other.slha", 3)[0].particles.tolist() == clean.particles.tolist()


@pytest.mark.parametrize("ctau", [3.0, 5e7])
def test_a_width_gives_the_lifetime_even_below_pythias_smallest(tmp_path, ctau):
    text = spectrum({2000013: 300, 1000039: 0}, {2000013: (ctau, (1, 13, 1000039))})
    events, _ = generated(written(tmp_path, "smuon.slha", text), 150)
    assert_lifetime(long_lived(events, [2000013]), ctau)


def test_pythias_low_cross_section_for_sleptons_is_pointed_out_unless_one_is_given(tmp_path):
    text = spectrum({2000013: 200, 1000039: 0}, {2000013: (10, (1, 13, 1000039))})
    result, said = recast(written(tmp_path, "smuon.slha", text), 3)
    # NLO+NLL has 8.37 fb (arXiv:1310.2621).
    assert 0.3 < result.xsec_pb / 8.37e-3 < 0.45
    assert "only 0.3 to 0.45 of the NLO+NLL value" in said
    assert "NLO+NLL" not in recast(tmp_path / "smuon.slha", 3, xsec_pb=8.37e-3)[1]


def test_xsection_blocks_give_the_cross_section_at_the_right_energy_and_order(tmp_path):
    pair = "-1000006 1000006"
    blocks = XSECTION.format("8.0E+03", pair, 0.01, 0.02) + XSECTION.format(13000, pair, 0.1, 0.17)
    result, _ = recast(written(tmp_path, "stop.slha", stop_spectrum(more=blocks)), 3)
    assert result.xsec_pb == pytest.approx(0.17)
    assert "XSECTION" in " ".join(result.notes)


def test_xsection_blocks_also_set_the_mixture(tmp_path):
    text = spectrum(
        {1000005: 600, 1000006: 600},
        {1000005: (1, (1, 5, 12)), 1000006: (1, (1, 5, -11))},
        XSECTION.format(13000, "1000005 -1000005", 0, 0.3)
        + XSECTION.format(13000, "1000006 -1000006", 0, 0.1),
    )
    events, _ = generated(written(tmp_path, "two.slha", text), 400)
    is_sbottom = ak.any(events.particles.pdg_id == 1000005, axis=1)
    assert ak.sum(events.weight[is_sbottom]) / ak.sum(events.weight) == pytest.approx(
        0.75, abs=0.07
    )
    assert events.xsec_pb[-1] == pytest.approx(0.4)


def test_a_madgraph_parameter_card_makes_what_has_decays_and_not_its_placeholders(tmp_path):
    masses = {2000011: 250, 1000022: 90, 1000021: 600, 1000002: 550, 1000015: 140}
    # Rows of the generations that do not mix are left out, and other widths have no channels.
    more = "BLOCK SELMIX\n 3 3 0.6\n 3 6 0.8\n 6 3 0.8\n 6 6 -0.6\n"
    more += "".join(f"DECAY {code} 0.5\n" for code in (1000022, 1000021, 1000002, 1000015))
    path = written(
        tmp_path, "param_card.dat", spectrum(masses, {2000011: (5, (1, 11, 1000022))}, more)
    )
    events, said = generated(path, 20)
    assert new_codes(events) == {2000011, 1000022}
    assert "4 sparticles have a width but no decays" in said
    chosen, said = generated(path, 5, commands=["SUSY:idA = 1000021", "SUSY:idB = 1000021"])
    assert {1000021, 1000002} <= new_codes(chosen)
    assert "no decays" not in said


def test_missing_mixings_are_assumed_aloud_and_a_small_splitting_stays_open(tmp_path):
    text = spectrum({1000024: 300.16, 1000022: 300}, {1000024: (60, (1, 1000022, 211))})
    events, said = generated(
        written(tmp_path, "wino.slha", text),
        100,
        base=["PartonLevel:MPI = off", "PartonLevel:ISR = off"],
    )
    assert "taken for a pure wino" in said
    assert_lifetime(long_lived(events, [1000024]), 60)
    # NLO+NLL has 0.19 pb for chargino pairs and 0.39 pb with a neutralino (xsec_wino.csv).
    assert 0.6 < events.xsec_pb[-1] / 0.58 < 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (spectrum({35: 300, 37: 320}), "no supersymmetric particle.*Les Houches events"),
        (stop_spectrum().replace("600", "6OO"), r"bad.slha, line 2: .*cannot be read"),
        (spectrum({1000006: 600}, more="DECAY 1000006 Auto"), "line 3.*yet to compute this width"),
        (spectrum({1000006: "scan:[400, 600]"}), "line 2.*this is a scan"),
        (spectrum({1000006: 600}, {1000006: (1, (1, 4, 1000022))}), "1000022, which has no mass"),
        (
            stop_spectrum(more="BLOCK USQMIX\n 3 3 0.5\n 6 6 0.2\n"),
            "could not start.*USQMIX is not unitary",
        ),
    ],
    ids=["no sparticle", "letter", "auto", "scan", "no mass", "mixing"],
)
def test_a_file_that_cannot_run_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(llpsfs.InputError, match=message):
        generated(written(tmp_path, "bad.slha", text), 2)


def test_a_lifetime_in_commands_wins_over_the_files_width(tmp_path):
    text = spectrum({2000013: 300, 1000039: 0}, {2000013: (2, (1, 13, 1000039))})
    path = written(tmp_path, "smuon.slha", text)
    events, _ = generated(path, 150, commands=["2000013:tau0 = 700"])
    assert_lifetime(long_lived(events, [2000013]), 700)


def test_fortran_may_drop_the_letter_of_a_long_exponent():
    decays = slha.parse(f"DECAY 1000006 1.5-100\nDECAY 1000021 {HBAR_C}", "card").decays
    assert (decays[1000006].width, decays[1000021].width) == (1.5e-100, HBAR_C)
