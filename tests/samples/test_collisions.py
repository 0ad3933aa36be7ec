"""Samples that the LHC's data cannot speak of, and events that occur twice."""

import awkward as ak
import pytest
from support.records import entry, events_of
from support.signals import MUON, made, run, slepton

import llpsfs
from llpsfs import Cause

SEARCH = "atlas_susy_2018_14"
SMUONS = made(slepton(MUON), slepton(MUON).anti, count=60)


def collided(energy, codes=(2212, 2212), status=4):
    beams = [
        entry(code, (0, 0, sign * energy / 2), to=(0, 0, 0), status=status) | {"charge": 1.0}
        for code, sign in zip(codes, (1, -1), strict=True)
    ]
    return events_of(*([*x, *beams] for x in SMUONS.particles.to_list()), xsec_pb=[1.0] * 60)


def les_houches(path, init, incoming):
    smuons = (
        "1000013 2 1 1 0 0 300 0 0 500 400 50 9\n-1000013 2 1 1 0 0 -300 0 0 500 400 50 9\n"
        "13 1 3 3 0 0 150 200 0 250 0 0 9\n-13 1 4 4 0 0 -150 -200 0 250 0 0 9\n"
    )
    event = f"<event>\n6 1 1 400 0.008 0.1\n{incoming}\n{smuons}</event>\n"
    path.write_text(
        f"<LesHouchesEvents>\n<init>\n{init} 0 0 0 0 3 1\n1 0 1 1\n</init>\n"
        f"{event * 30}</LesHouchesEvents>\n"
    )
    return path


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (lambda: collided(100_000), "at 100000 GeV"),
        (lambda: collided(8000), "at 8000 GeV"),
        (lambda: collided(13_000, (13, -13), status=3), "beams of mu- and mu+"),
        (lambda: collided(13_000, (2212, -2212)), "beams of p and p~"),
    ],
)
@pytest.mark.parametrize("xsec_pb", [None, 1, 1e-9])
def test_other_collisions_never_decide(events, words, xsec_pb):
    results = run(events(), [SEARCH, "cms_exo_20_015"], xsec_pb)
    assert (results.verdict, results.covered) == ("inconclusive", False)
    assert results.decision.reasons[0].cause == Cause.OTHER_COLLISIONS
    assert words in str(results)
    assert results.with_xsec(10).verdict == "inconclusive"


def test_a_near_energy_decides_with_the_users_cross_section(tmp_path):
    assert run(collided(13_000), SEARCH, None).verdict == "excluded"
    own, given = (run(collided(13_600), SEARCH, x) for x in (None, 0.9))
    assert own.decision.reasons[0].cause == Cause.DOUBTFUL_CROSS_SECTION
    llpsfs.save(own, tmp_path / "own.json")
    for result in (given, own.with_xsec(0.9), llpsfs.load(tmp_path / "own.json").with_xsec(0.9)):
        assert (result.verdict, result.covered) == ("excluded", True)
        assert "the events are at 13600 GeV" in str(result)
    with pytest.warns(llpsfs.InputWarning, match="Give the cross section at 13000 GeV"):
        scan = llpsfs.scan(lambda: collided(13_600), SEARCH, xsec_factor=[1, 2])
    assert scan.verdicts().tolist() == ["inconclusive"] * 2


ELECTRONS = "11 -1 0 0 0 0 0 0 500 500 0 0 9\n-11 -1 0 0 0 0 0 0 -500 500 0 0 9"
AT_REST = "35 -1 0 0 0 0 0 0 0 1000 1000 0 9\n12 1 1 1 0 0 0 0 0 0 0 0 9"


@pytest.mark.parametrize(
    ("init", "incoming", "words"),
    [
        ("2212 2212 6500 6500", ELECTRONS, "EXCLUDED at 95% CL"),
        ("11 -11 500 500", ELECTRONS, "beams of e- and e+ at 1000 GeV"),
        ("35 0 1000 0", AT_REST, "decays of the particle 35 (heavy scalar) at rest"),
        ("0 0 0 0", AT_REST, "at rest"),
    ],
)
def test_a_les_houches_file_shows_its_beams(tmp_path, init, incoming, words):
    path = les_houches(tmp_path / "events.lhe", init, incoming)
    llpsfs.convert(path, tmp_path / "events.parquet")
    for source in (path, tmp_path / "events.parquet"):
        result = run(source, SEARCH, None)
        assert words in str(result)
        assert result.covered == init.startswith("2212")


def test_an_impossible_cross_section_never_decides():
    result = run(SMUONS, SEARCH, 1e11)
    assert (result.verdict, result.with_xsec(2e11).verdict) == ("excluded", "inconclusive")
    assert any("4e+12 pb is more than" in text for text in run(SMUONS, SEARCH, 4e12).warnings)
    assert "the cross section is impossible" in str(result.with_xsec(2e11))


@pytest.mark.parametrize("settings", [{}, {"ctau": 30, "workers": 2}])
def test_jobs_with_one_seed_are_worth_one_job(tmp_path, settings):
    for job in range(4):
        llpsfs.convert(SMUONS, tmp_path / f"job{job}.parquet")
    one = run(tmp_path / "job0.parquet", SEARCH, **settings)
    near = 1.1 * one.xsec_limit_pb
    four = run(str(tmp_path / "job*.parquet"), SEARCH, near, **settings)
    assert four.mc_error == pytest.approx(one.mc_error)
    assert four.verdict == one.with_xsec(near).verdict == "inconclusive"
    assert any("Only 60 of the 240 events are different" in text for text in four.warnings)


def test_renumbered_duplicates_are_noticed_but_not_copies_of_a_template():
    assert "Only 60 of the 70" in run(ak.concatenate([SMUONS, SMUONS[:10]]), SEARCH).warnings[0]
    for rows in ([0, 1] * 30, [*range(60), *[0] * 500]):
        assert not any("different" in x for x in run(SMUONS[rows], SEARCH).warnings)
