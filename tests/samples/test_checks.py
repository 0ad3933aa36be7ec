"""One set of checks serves inspect, recasts and scans, and names true causes."""

import pytest
from support.cards import heard, pair_events, qnumbers, run_card, written
from support.event_files import make_events, write_hepmc
from support.records import entry, events_of, lepton_pairs, polar
from support.toy_grid import Window, efficiency, events

import llpsfs

LEPTONS = "cms_exo_16_022"


def mislabelled_units(folder):
    write_hepmc(folder / "a.hepmc", make_events(6), mev=True)
    return written(folder, "a.hepmc", (folder / "a.hepmc").read_text().replace("MEV", "GEV"))


SAMPLES = {
    "momenta contradict": mislabelled_units,
    "unshowered": lambda folder: written(folder, "a.lhe", pair_events(4)),
    "the mean weight is 0.04 pb": lambda folder: written(
        folder, "a.lhe", pair_events(4).replace("\n0.04 0 0.04 1", "\n0.4 0 0.04 1")
    ),
    "escape unseen": lambda folder: written(
        folder, "a.lhe", pair_events(4, products=((52, 22), (52, 22)))
    ),
}


@pytest.mark.parametrize("words", SAMPLES)
def test_recasts_and_scans_warn_of_all_that_inspect_does(tmp_path, words):
    path = SAMPLES[words](tmp_path)
    expected = set(heard(llpsfs.inspect, path)[0].warnings)
    assert any(words in text for text in expected)
    assert expected <= set(heard(llpsfs.recast, path, LEPTONS)[0].warnings)
    assert expected <= set(heard(llpsfs.scan_lifetime, path, LEPTONS, ctau=[5])[0][5].warnings)


def test_a_les_houches_file_has_the_energy_of_its_beams(tmp_path):
    text = pair_events(4)
    assert "collisions at" not in heard(llpsfs.recast, written(tmp_path, "a.lhe", text), LEPTONS)[1]
    other = written(tmp_path, "b.lhe", text.replace("6500.0 6500.0", "4000 4000"))
    assert "collisions at 8000 GeV" in heard(llpsfs.recast, other, LEPTONS)[1]


@pytest.mark.parametrize(
    ("header", "is_blamed"),
    [(run_card(time_of_flight=-1.0), True), (run_card(time_of_flight=0.0), False), ("", False)],
)
def test_madgraph_is_blamed_only_for_the_lifetimes_that_it_discarded(tmp_path, header, is_blamed):
    path = written(tmp_path, "a.lhe", pair_events(4, ctau=0, header=header))
    _, said = heard(llpsfs.recast, path, LEPTONS)
    assert "Decaying at the collision point: 9000007" in said
    assert ("MadGraph" in said) == is_blamed


def test_a_scan_finds_the_long_lived_particles_of_all_its_files():
    sources = [events(200, 2000, code=code, flight=0.0) for code in (9000005, 9000006)]
    scan, _ = heard(llpsfs.scan_lifetime, sources, Window(), ctau=[30], combine="sum")
    assert scan[30].regions["SR"].efficiency == pytest.approx(efficiency(200, 30), abs=0.02)
    _, said = heard(llpsfs.scan_lifetime, sources, Window(), ctau=[30], llp=9000005)
    assert "1 of the 2 files, first number 2, have no particle with code 9000005" in said


def test_a_long_lived_particle_that_is_ambiguous_must_be_named(tmp_path):
    text = pair_events(4, codes=(35, 36), ctau=0, slha=qnumbers(35))
    with pytest.raises(llpsfs.InputError, match=r"cannot tell which particle.*35.*36.*--llp"):
        heard(llpsfs.scan_lifetime, written(tmp_path, "a.lhe", text), LEPTONS, ctau=[1])


def test_a_particle_inside_r_hadrons_of_another_code_is_pointed_out():
    p, end = polar(100), (5, 0, 0)
    record = [
        entry(1000612, p, to=end, mass=500.3),
        entry(42, p, mother=0, at=end, to=end, mass=500),
        entry(13, polar(90), mother=1, at=end),
    ]
    _, said = heard(llpsfs.scan_lifetime, events_of(record), LEPTONS, ctau=[1], llp=42, xsec_pb=1)
    assert "Give llp=1000006" in said


def test_every_printed_limit_has_its_caveats_and_a_search_without_signal_says_nothing():
    results, said = heard(llpsfs.recast, lepton_pairs(12))
    blind = [name for name, result in results.items() if result.xsec_limit_pb == float("inf")]
    assert blind
    assert not any(name in said for name in blind)
    assert f"{results.most_sensitive} (combined) rests on few Monte Carlo events" in said
    assert all(note in str(results) for note in results[results.most_sensitive].notes)
    for name in results.keys() - blind:
        assert any(x.startswith(name) and "few events" in x for x in str(results).splitlines())
