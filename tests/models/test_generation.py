import awkward as ak
import numpy as np
import pytest
from support.event_files import lhe_text, make_events

import llpsfs
from llpsfs.events import pdg
from llpsfs.generator.sample import blocks

pythia8 = pytest.importorskip("pythia8mc")
pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

BARE = [f"PartonLevel:{step} = off" for step in ("ISR", "FSR", "MPI")] + ["HadronLevel:all = off"]
Z_CARD = (
    "! Z bosons\r\nWeakSingleBoson:ffbar2gmZ = on # on\r\n"
    "/*\r\nnot a command\r\n*/\r\nMain:numberOfEvents = 12\r\n"
)


@pytest.fixture(scope="module")
def stops():
    return llpsfs.read(llpsfs.generate("stop", mass=700, ctau=10, events=150))


def test_stops_form_r_hadrons_with_their_lifetime_flavours_and_cross_section(stops):
    particles = ak.flatten(stops.particles)
    r_hadrons = particles[
        np.vectorize(pdg.is_r_hadron)(particles.pdg_id.to_numpy()) & (particles.status != 1)
    ]
    assert len(r_hadrons) >= 298
    assert ak.mean(r_hadrons.flight_length * r_hadrons.mass / r_hadrons.p) == pytest.approx(
        10, rel=3 / 300**0.5
    )
    from_stop = stops.particles[abs(stops.particles.pdg_id[stops.particles.mother]) == 1000006]
    for code in (11, 13, 15):
        assert ak.sum(abs(from_stop.pdg_id) == code) == pytest.approx(100, abs=25)
    assert stops.xsec_pb[0] == pytest.approx(0.0783, rel=1e-3)
    final = stops.particles[stops.particles.status == 1]
    assert np.allclose(ak.sum(final.E, axis=1), 13_000)
    assert ak.all(ak.sum(final.charge, axis=1) == 2)


@pytest.mark.parametrize("name", ["slim.parquet", "slim.root"])
def test_a_slim_store_gives_the_same_objects_results_and_scans(stops, tmp_path, name):
    llpsfs.convert(stops, tmp_path / name, slim=True)
    slim = llpsfs.read(tmp_path / name)
    assert ak.sum(ak.num(slim.particles)) < 0.55 * ak.sum(ak.num(stops.particles))
    for exclusive in (True, False):
        detector = llpsfs.Detector.cms().replace(exclusive_id=exclusive, cones={"muon": [0.3]})
        whole, less = (llpsfs.simulate(events[:40], detector) for events in (stops, slim))
        for kind in ("electrons", "muons", "photons", "taus", "tracks", "jets", "met"):
            for field in set(whole[kind].fields) - {"truth_index"}:
                assert ak.array_equal(whole[kind, field], less[kind, field]), (kind, field)
    assert llpsfs.scan_lifetime(slim, ctau=[300]) == llpsfs.scan_lifetime(stops, ctau=[300])


def test_workers_and_batches_do_not_change_a_sample_but_the_seed_does(tmp_path):
    def sample(seed):
        return llpsfs.generate("stop", mass=500, ctau=1, events=510, seed=seed, commands=BARE)

    assert len(blocks(sample(1))) == 2
    events = llpsfs.read(sample(1))
    llpsfs.convert(sample(1), tmp_path / "two.parquet", workers=2)
    assert ak.array_equal(llpsfs.read(tmp_path / "two.parquet"), events)
    assert events.number.tolist() == list(range(510))
    assert len({*events.key.tolist(), *llpsfs.read(sample(2), max_events=50).key.tolist()}) == 560


def test_a_command_file_gives_pythias_events_and_cross_section(tmp_path):
    card = tmp_path / "z.cmnd"
    card.write_text(Z_CARD, encoding="utf-16", newline="")
    events = llpsfs.read(llpsfs.generate(card, commands=[*BARE, "PhaseSpace:mHatMin = 60"]))
    assert len(events) == 12
    assert ak.all(ak.any(events.particles.pdg_id == 23, axis=1))
    assert 2e4 < events.xsec_pb[0] < 9e4  # About 45 nb at leading order.


def test_an_slha_file_is_generated_alone_or_through_a_command_file(tmp_path):
    (tmp_path / "model.slha").write_text(
        llpsfs.generate("stop", mass=432, ctau=5).model.processes[0].slha
    )
    card = tmp_path / "run.cmnd"
    card.write_text("SLHA:file = model.slha\nSUSY:gg2squarkantisquark = on\nSUSY:idA = 1000006\n")
    for path, extra in (
        (card, []),
        (tmp_path / "model.slha", ["SUSY:idA = 1000006", "SUSY:idB = 1000006"]),
    ):
        particles = llpsfs.read(llpsfs.generate(path, events=3, commands=BARE + extra)).particles
        assert np.allclose(ak.ravel(particles[abs(particles.pdg_id) == 1000006].mass), 432)


def test_les_houches_events_are_showered(shared_files):
    path = shared_files / "events" / "madgraph_smuon_lifetimes.lhe"
    showered, plain = llpsfs.read(llpsfs.generate(path)), llpsfs.read(path)
    assert len(showered) == 10
    assert ak.min(ak.num(showered.particles)) > 100
    assert showered.xsec_pb[0] == pytest.approx(plain.xsec_pb[0], rel=1e-3)


def test_our_own_les_houches_events_are_showered(tmp_path):
    """Quark and antiquark make a 500 GeV Z' at rest, which lives 3 mm / c and gives two muons."""
    event = """<event>
    5 1 0.25 500 0.0078 0.1
      2 -1 0 0 501   0    0 0  250 250   0 0 9
     -2 -1 0 0   0 501    0 0 -250 250   0 0 9
     32  2 1 2   0   0    0 0    0 500 500 3 9
     13  1 3 3   0   0  150 0  200 250   0 0 9
    -13  1 3 3   0   0 -150 0 -200 250   0 0 9
    </event>
    """
    init = "<init>\n2212 2212 6500 6500 0 0 0 0 3 1\n0.25 0.01 0.25 1\n</init>\n"
    text = f'<LesHouchesEvents version="1.0">\n{init}{event * 5}</LesHouchesEvents>\n'
    (tmp_path / "own.lhe").write_text(text)
    events = llpsfs.read(llpsfs.generate(tmp_path / "own.lhe"))
    assert (len(events), events.xsec_pb[0]) == (5, pytest.approx(0.25))
    assert ak.min(ak.sum(abs(events.particles.pdg_id) == 211, axis=1)) > 10
    boson = events.particles[events.particles.pdg_id == 32][:, -1]
    assert ak.min(boson.pt) > 0
    assert ak.to_numpy(boson.decay_t * boson.mass / boson.E) == pytest.approx(3, rel=1e-3)


def test_a_cut_les_houches_file_is_not_showered(tmp_path):
    path = tmp_path / "cut.lhe"
    path.write_text(lhe_text(make_events())[:-400])
    with pytest.raises(llpsfs.InputError, match=r"cut\.lhe: is cut off"):
        llpsfs.read(llpsfs.generate(path))


def test_arrays_from_next_batch_are_a_source():
    pythia = pythia8.Pythia("", False)
    for command in ("Print:quiet = on", "WeakSingleBoson:ffbar2gmZ = on", "PartonLevel:MPI = off"):
        pythia.readString(command)
    pythia.init()
    particles = llpsfs.read(pythia.nextBatch(2)).particles[-1]
    record = [pythia.event[i] for i in range(1, pythia.event.size())]
    assert particles.status.tolist() == [entry.statusHepMC() for entry in record]
    assert particles.production_x.tolist() == [entry.xProd() for entry in record]
    assert particles.mother.tolist() == [entry.mother1() - 1 for entry in record]


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("stpo", {}, "Did you mean 'stop'"),
        ("stop", {"mass": 700}, "needs ctau, in mm"),
        ("stop", {"mass": -1, "ctau": 1}, r"mass \(in GeV\) must be a positive number"),
        ("stop", {"mass": 700, "ctau": 1, "chanel": "ee"}, "no option 'chanel'"),
        ("stop", {"mass": 700, "ctau": 1, "events": 0}, "events must be"),
        (
            "Beams:eCM = 100\nBeems:idA = 11\n",
            {},
            r"card, line 2: Pythia does not understand 'Beems:idA = 11'",
        ),
        (
            "Beams:eCM = 100\nSLHA:file = absent\n",
            {},
            "card, line 2: the file absent does not exist",
        ),
        ("WeakSingleBoson:all = on\nPartonLevel:all = off\n", {}, "events are empty"),
        ("Beams:eCM = 100\n", {}, "could not start.*no process switched on"),
    ],
)
def test_mistakes_are_explained(tmp_path, model, settings, message):
    if "\n" in model:
        (tmp_path / "card").write_text(model)
        model = tmp_path / "card"
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.read(llpsfs.generate(model, **settings))
