"""HEPEVT, StdHep and Delphes, which share the layout of an event, and HepMC3 trees."""

import numpy as np
import pytest
from support import event_files as files

from llpsfs import InputError, InputWarning

EVENTS = files.make_events()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events.dat"


def test_the_short_dialect_gets_energies_and_mothers_derived(path):
    path.write_text("# a comment\n\n" + files.hepevt_text(EVENTS, "short"))
    particles, expected = files.read(path).particles, files.to_batch(EVENTS).particles
    np.testing.assert_allclose(particles.E, expected.E)
    np.testing.assert_array_equal(particles.mother, expected.mother)
    assert not particles.production_x.any()


def test_pythia_6_beams_and_strings(path):
    rows = [
        (3, 2212, 0, 0, 0, 0, 0, 0),
        (3, 2212, 0, 0, 0, 0, 0, 0),
        (2, 1, 1, 0, 6, 6, 1, 7),
        (2, 21, 1, 0, 6, 6, 1, 7),
        (2, -1, 2, 501, 6, 6, 1, 7),
        (2, 92, 3, 5, 0, 0, 3, 7),
    ]
    lines = [f"{' '.join(map(str, row[:7]))} 0 5 9 0 {row[7]} 0 0 0\n" for row in rows]
    path.write_text("6\n" + "".join(lines))
    particles = files.read(path).particles
    assert particles.status.tolist() == [4, 4, 2, 2, 2, 2]
    assert particles.second_mother.tolist() == [-1, -1, -1, -1, -1, 4]
    assert particles.decay_x[2:5].tolist() == [7, 7, 7]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("E 1 9", "E 1 8", "line 20: the event does not have the particles that it declares"),
        (" 1 211 1", " 1 pi+ 1", "line 10: not a line of numbers.*pi+"),
        (" 1 211 1", " 1 211", "line 10: a missing or extra entry"),
        (" 1 211 1", " 1 2.5 1", "line 10: expected a whole number"),
        (" 1 211 1", " 1 211 10", "event 1: a particle's mother is not in the event"),
    ],
)
def test_hepevt_faults_are_named(old, new, message, path):
    path.write_text(files.hepevt_text(EVENTS).replace(old, new))
    with pytest.raises(InputError, match=message):
        files.read(path)


def test_stdhep_without_weights(path):
    path.write_bytes(files.stdhep_bytes(EVENTS, weighted=False))
    batch = files.read(path)
    files.assert_same_particles(batch, files.to_batch(EVENTS))
    assert (batch.weight == 1).all()


def test_a_stdhep_run_that_never_ended_is_cut_off(path):
    data = files.stdhep_bytes(EVENTS, closed=False)
    path.write_bytes(data)
    assert len(files.read(path)) == len(EVENTS)
    path.write_bytes(data[: data.rindex(b"2.00") - 12])
    with pytest.raises(InputError, match="cut off after 4 whole events"):
        files.read(path)


def test_delphes_weights_and_cross_section(path):
    branches = files.delphes_branches(EVENTS)
    branches |= {"Weight.Weight": [[2.0, 3.0]] * 4, "Weight.ID": [[1001, 1002]] * 4}
    files.write_tree(path, "Delphes", branches)
    batch = files.read(path)
    assert batch.weight_names == ("Weight", "1001", "1002")
    assert batch.weights[1].tolist() == [EVENTS[1].weight, 2, 3]
    assert batch.xsec_pb[-1] == files.XSEC_PB


def test_delphes_without_a_generator_record(path):
    files.write_tree(path, "Delphes", {"Jet.PT": [[1.0]]})
    with pytest.raises(InputError, match=r"no generator record.*allParticles"):
        files.read(path)


def test_a_filtered_delphes_record_loses_its_links_with_a_warning(path):
    branches = files.delphes_branches(EVENTS)
    branches["Particle.M1"][0][5] = 700
    files.write_tree(path, "Delphes", branches)
    with pytest.warns(InputWarning, match="filtered"):
        particles = files.read(path).particles
    assert (particles.mother == -1).all()
    np.testing.assert_allclose(
        particles.production_x, files.to_batch(EVENTS).particles.production_x
    )


@pytest.mark.parametrize(
    ("branch", "value", "message"),
    [("links2", [-4] * 11, "event 2: a link leads out"), ("length_unit", 7, "event 2: its units")],
)
def test_hepmc_tree_faults_are_named(branch, value, message, path):
    branches = files.hepmc_tree_branches(EVENTS)
    branches[branch][1] = value
    files.write_tree(path, "hepmc3_tree", branches)
    with pytest.raises(InputError, match=message):
        files.read(path)


@pytest.mark.parametrize("name", ["hepmc3_tree.root", "hepmc3_tree_v300.root"])
def test_real_hepmc_trees_give_names_and_cross_sections(name, shared_files):
    import uproot

    path = shared_files / "events" / name
    with uproot.open(path) as file:
        attributes = file["hepmc3_tree/hepmc3_event/attribute_string"].array()
    batch = files.read(path)
    assert batch.weight_names == ("0",)
    assert batch.xsec_pb[-1] == float(attributes[-1][0].split()[0])
