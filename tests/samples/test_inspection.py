import dataclasses
import gzip
import json

import awkward as ak
import numpy as np
import pytest
from support import event_files as files

import llpsfs
from llpsfs.events.record import to_awkward
from llpsfs.io import store

pytestmark = pytest.mark.filterwarnings("error::llpsfs.InputWarning")


@pytest.fixture(scope="module")
def events():
    return files.make_events(60)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "<events>.dat"


def warnings_of(batch):
    return " ".join(llpsfs.inspect(to_awkward(batch)).warnings)


def test_a_sound_file_is_described(events, path):
    files.write_hepmc(path, events, mev=True, cm=True)
    path.write_bytes(gzip.compress(path.read_bytes()))
    found = llpsfs.inspect(path)
    assert (found.format, found.compression, found.units) == ("HepMC3", "gzip", ("MEV", "CM"))
    assert (found.n_events, found.n_particles, found.n_final_particles) == (60, 540, 300)
    assert (found.weight_names, found.n_negative_weights) == (("Weight",), 20)
    assert found.sum_of_weights == pytest.approx(sum(event.weight for event in events))
    assert (found.xsec_pb, found.warnings, found.is_complete) == (files.XSEC_PB, (), True)

    drawn = np.ravel([event.ctau[2:4] for event in events])
    (neutralino,) = found.long_lived
    assert (neutralino.pdg_id, neutralino.n_decays) == (1000022, 120)
    assert neutralino.ctau == pytest.approx(drawn.mean())
    assert neutralino.ctau_error == pytest.approx(drawn.std(ddof=1) / np.sqrt(120))

    assert json.loads(json.dumps(found.to_dict()))["long_lived"][0]["ctau"] == neutralino.ctau
    assert f"{drawn.mean():.3g} +- " in str(found)
    assert "&lt;events&gt;" in found._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.n_events = 0


@pytest.mark.parametrize("format", files.WRITERS)
def test_every_format_shows_the_same_lifetime(format, events, path):
    files.WRITERS[format](path, events[:5])
    (neutralino,) = llpsfs.inspect(path).long_lived
    assert neutralino.ctau == pytest.approx(np.mean([event.ctau[2:4] for event in events[:5]]))


@pytest.mark.parametrize(("limit", "is_complete"), [(7, False), (60, True), (99, True)])
def test_max_events(limit, is_complete, events, path):
    path.write_text(files.lhe_text(events))
    found = llpsfs.inspect(path, max_events=limit)
    assert (found.n_events, found.is_complete) == (min(limit, 60), is_complete)


def test_no_displacement_blames_time_of_flight(path):
    path.write_text(files.lhe_text(files.make_events(ctau=0)).replace(" 211 1 ", " 21 1 "))
    found = llpsfs.inspect(path)
    assert not found.long_lived
    assert ["unshowered" in text for text in found.warnings] == [True, False]
    assert "time_of_flight" in found.warnings[1]
    assert "time_of_flight" in str(found)


@pytest.mark.parametrize(("factor", "verdict"), [(1e-3, "labelled MeV"), (1e3, "read as GeV")])
def test_momenta_in_the_wrong_unit(factor, verdict, events):
    batch = files.to_batch(events)
    scaled = {name: getattr(batch.particles, name) * factor for name in ("px", "py", "pz", "E")}
    assert verdict in warnings_of(batch.with_particles(**scaled))


@pytest.mark.parametrize(
    ("factor", "verdict"), [(0, "no vertex positions"), (0.1, "unit of length"), (1, None)]
)
def test_lengths_are_checked_against_b_mesons(factor, verdict):
    batch = files.to_batch(files.make_events(60, ctau=0.491 * factor))
    codes = batch.particles.pdg_id
    text = warnings_of(batch.with_particles(pdg_id=np.where(codes == 1000022, 521, codes)))
    assert verdict in text if verdict else "bottom hadrons" not in text


@pytest.mark.parametrize(
    ("code", "verdict"), [(9000007, "invisible=[9000007]"), (21, "unshowered"), (1000039, "")]
)
def test_doubtful_final_particles(code, verdict, events):
    batch = files.to_batch(events)
    is_pion = batch.particles.pdg_id == 211
    changes = {"pdg_id": np.where(is_pion, code, batch.particles.pdg_id)}
    text = warnings_of(batch.with_particles(**changes, charge=batch.particles.charge * ~is_pion))
    assert verdict in text if verdict else not text


def test_doubtful_normalisation(events):
    assert "no cross section" in warnings_of(files.to_batch(events, xsec_pb=0.0))
    assert "positive" in warnings_of(files.to_batch(events, weight=-np.ones(60)))
    assert "in mb" in warnings_of(files.to_batch(events, weight=np.full(60, 0.25e-9)))


def test_a_cut_file_is_refused_or_described_on_request(events, path):
    path.write_text(files.lhe_text(events)[:-500])
    with pytest.raises(llpsfs.InputError, match="cut off"):
        llpsfs.inspect(path)
    found = llpsfs.inspect(path, allow_truncated=True)
    assert found.n_events == 59
    assert "cut off" in found.warnings[0]


def test_stores_say_what_they_are(events, path):
    store.write_events([files.to_batch(events)], path, slim=True, provenance={"seed": 3})
    found = llpsfs.inspect(path)
    assert (found.format, found.provenance) == ("llpsfs Parquet (slim events)", {"seed": 3})
    store.write_reconstructed([ak.Array({"weight": [1.0, 2.0]})], path, overwrite=True)
    found = llpsfs.inspect(path)
    assert (found.n_events, "reconstructed" in str(found)) == (2, True)


def test_only_the_mislabelled_public_file_is_accused_of_its_units(shared_files):
    paths = [p for p in (shared_files / "events").iterdir() if p.suffix not in (".md", ".json")]
    accused = [p.name for p in paths if "unit" in " ".join(llpsfs.inspect(p).warnings)]
    assert accused == ["lhcb_minbias_mev.hepmc2"]
