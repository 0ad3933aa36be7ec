import json
from functools import partial
from pathlib import Path

import awkward as ak
import numpy as np
import pyarrow.parquet as pq
import pytest
import uproot
from support import event_files as files

import llpsfs
from llpsfs import InputError
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import concatenate
from llpsfs.events.facts import Facts, Parent
from llpsfs.events.record import to_awkward
from llpsfs.io import formats, store
from llpsfs.io.batching import regroup

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAMES = ("Weight", "MUR=0.5, MUF=2!", "a.b/c", "μ")


@pytest.fixture(scope="module")
def batch():
    random = np.random.default_rng(5)
    events = files.make_events(30)
    options = {"weights": random.normal(size=(30, 4)), "weight_names": NAMES}
    return files.to_batch(events, **options, xsec_pb=random.random(30), charges={1000022: -2 / 3})


@pytest.fixture(params=["events.parquet", "events.root"])
def path(request, tmp_path):
    return tmp_path / request.param


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("llpsfs.io.store.truth.regroup", partial(regroup, max_particles=100))


def read(path, *span):
    return concatenate(list(store.read_events(path, *span)))


def test_events_come_back_bit_for_bit(batch, path, small_blocks):
    assert store.write_events([batch], path, slim=True, provenance={"seed": [1], 2: "μ"}) == 30
    files.assert_identical(read(path), batch)
    header = store.read_header(path)
    assert (header.slim, header.provenance) == (True, {"seed": [1], "2": "μ"})
    assert (header.blocks, header.xsec_pb) == ([10, 10, 10], batch.xsec_pb[-1])
    assert store.count_events(path) == 30


def test_awkward_values_come_back_too(path):
    zeros = np.array([0.0, -0.0, 0.0, -0.0, 5e-324])
    columns = dict.fromkeys(("px", "py", "pz", "E", "generated_mass", "production_x"), zeros)
    columns |= {f"decay_{axis}": np.array([np.inf, -np.inf, np.nan, 0, -0.0]) for axis in "xyzt"}
    columns |= {"pdg_id": np.array([2**31 - 1, 0, 11, -11, 22]), "status": np.arange(5) * -999}
    columns |= {"charge": zeros, "serial": np.arange(5) * 100_000}
    keys = np.array([0, 2**64 - 1, 2**63, 1], np.uint64)
    odd = Assembler("test").batch(np.array([0, 0, 4, 4, 5]), columns, key=keys)
    for events in (odd, odd.slice(0, 1)):
        store.write_events([events], path, overwrite=True)
        files.assert_identical(read(path), events)


def test_weights_may_differ_between_parts_of_a_sample(batch, path):
    parts = [batch, files.to_batch(files.make_events(3)), batch]
    store.write_events(parts, path)
    for found, part in zip(store.read_events(path), parts, strict=True):
        files.assert_identical(found, part)


def test_ranges_and_spans(batch, path, small_blocks):
    store.write_events([batch], path)
    for start, stop in ((0, 10), (7, 23), (29, 30)):
        files.assert_identical(read(path, start, stop), batch.slice(start, stop))
    parts = [files.read(path, span=span) for span in formats.split(path, 4)]
    assert list(map(len, parts)) == [7, 8, 7, 8]
    files.assert_identical(concatenate(parts), batch)


def test_plain_awkward_and_uproot_open_it(batch, path):
    store.write_events([batch], path)
    if path.suffix == ".root":
        with uproot.open(path) as file:
            plain = file["Events"].arrays()
    else:
        plain = ak.from_parquet(path)
    particles = to_awkward(batch).particles
    assert ak.all(plain.particles_px == particles.px)
    assert ak.all(plain.vertices_x[plain.particles_production_vertex] == particles.production_x)
    chunk = store.to_batch(plain[5:20], store.read_header(path).weight_sets)
    files.assert_identical(chunk, batch.slice(5, 20))


def test_an_index_out_of_the_event_is_refused(batch, tmp_path):
    store.write_events([batch], tmp_path / "events.parquet")
    plain = ak.from_parquet(tmp_path / "events.parquet")
    for name, message in (("decay_vertex", "decay vertex"), ("mother", "mother")):
        with pytest.raises(InputError, match=f"{message} is not in the event"):
            store.to_batch(ak.with_field(plain, plain.particles_serial + 5, f"particles_{name}"))
    with pytest.raises(InputError, match="lengths"):
        store.to_batch(ak.with_field(plain, plain.n_particles + 1, "n_particles"))


def test_nothing_is_overwritten_unasked(batch, path):
    store.write_events([batch], path)
    with pytest.raises(InputError, match="already exists"):
        store.write_events([batch.slice(0, 2)], path)
    assert store.count_events(path) == 30
    store.write_events([batch.slice(0, 2)], path, overwrite=True)
    assert store.count_events(path) == 2


def test_an_interrupted_write_leaves_no_file(batch, path, small_blocks):
    def interrupted():
        yield batch
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        store.write_events(interrupted(), path)
    assert not list(path.parent.iterdir())


def test_an_empty_store(path):
    assert store.write_events([], path) == 0
    with pytest.raises(InputError, match="holds no events"):
        files.read(path)


def test_a_later_version_is_refused(batch, path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("llpsfs.io.store.truth.Header", partial(store.Header, version=4))
        store.write_events([batch], path)
    with pytest.raises(InputError, match=r"format version 4.*up to version 3; upgrade"):
        files.read(path)


def test_an_edited_header_is_refused():
    content = json.loads(store.Header(n_events=5).to_json()) | {"n_events": 4}
    with pytest.raises(InputError, match="header fails its checksum"):
        store.Header.from_json(json.dumps(content), "events.parquet")


def test_other_parquet_files_are_refused(tmp_path):
    ak.to_parquet(ak.Array({"x": [1]}), tmp_path / "other.parquet")
    with pytest.raises(InputError, match="not one that llpsfs wrote"):
        files.read(tmp_path / "other.parquet")


def test_one_flipped_bit_among_the_momenta_is_caught(batch, tmp_path):
    path = tmp_path / "events.parquet"
    store.write_events([batch], path)
    data = bytearray(path.read_bytes())
    data[data.index(batch.particles.py[103].tobytes())] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"damaged.*checksum"):
        files.read(path)


@pytest.mark.parametrize(
    "options", [{"compression": "zstd"}, {"compression": "none", "data_page_version": "2.0"}]
)
def test_a_store_that_pyarrow_encoded_again_still_reads(options, batch, tmp_path):
    store.write_events([batch], tmp_path / "events.parquet")
    file = pq.ParquetFile(tmp_path / "events.parquet")
    table = file.read().replace_schema_metadata(file.metadata.metadata)
    pq.write_table(table, tmp_path / "again.parquet", **options)
    files.assert_identical(read(tmp_path / "again.parquet"), batch)


def reconstructed():
    muon = {"px": 3.0, "py": 4.0, "pz": 0.0, "E": 5.0, "charge": -1, "is_isolated": True}
    return ak.Array(
        {
            "weight": [1.0, -2.0, 0.5],
            "weights": [dict.fromkeys(NAMES, float(i)) for i in range(3)],
            "nothing": [{}, {}, {}],
            "muons": ak.Array([[muon], [], [muon, muon]], with_name="Momentum4D"),
            "met": ak.Array([{"px": 6.0, "py": 8.0}] * 3, with_name="Momentum2D"),
        }
    )


def test_reconstructed_events_keep_their_types_and_methods(path):
    events = reconstructed()
    assert store.write_reconstructed([events[:0], events[:2], events[2:]], path) == 3
    found = store.read_reconstructed(path)
    assert (found.type, found.tolist()) == (events.type, events.tolist())
    assert (found.muons.pt.tolist(), found.met.pt[0]) == ([[5], [], [5, 5]], 10)


def test_deeper_nesting_needs_parquet(tmp_path):
    events = ak.Array([{"jets": [{"parts": [1, 2], "tag": None}, {"parts": [], "tag": "b"}]}])
    store.write_reconstructed([events], tmp_path / "events.parquet")
    assert store.read_reconstructed(tmp_path / "events.parquet").tolist() == events.tolist()
    with pytest.raises(InputError, match=r"'jets\.parts'; write Parquet"):
        store.write_reconstructed([events], tmp_path / "events.root")


def test_the_two_kinds_are_not_confused(batch, path):
    store.write_reconstructed([reconstructed()], path)
    with pytest.raises(InputError, match="truth events are needed"):
        files.read(path)
    store.write_events([batch], path, overwrite=True)
    with pytest.raises(InputError, match="not reconstructed"):
        store.read_reconstructed(path)


@pytest.mark.parametrize("suffix", ["parquet", "root"])
def test_files_of_version_1_stay_readable(suffix):
    batch = read(FIXTURES / f"store_v1.{suffix}")
    assert batch.weight_names == NAMES[:2]
    assert (batch.weights.tolist(), batch.key.tolist()) == ([[1, 2], [-3, 4]], [7, 2**64 - 1])
    assert (batch.number.tolist(), batch.xsec_pb.tolist()) == ([10, 11], [0.5, 0.25])
    expected = {
        "pdg_id": [1000022, 13, 22],
        "px": [30, 0.1, -2],
        "charge": [0, -1, 0],
        "mother": [-1, 0, -1],
        "production_y": [0, 1.5, 0],
        "decay_y": [1.5, np.inf, np.inf],
    }
    assert {name: getattr(batch.particles, name).tolist() for name in expected} == expected
    events = store.read_reconstructed(FIXTURES / f"store_reconstructed_v1.{suffix}")
    assert (events.type, events.tolist()) == (reconstructed().type, reconstructed().tolist())


def with_missing_values():
    return ak.Array([{"taus": [{"truth_index": 3}, {"truth_index": None}]}, {"taus": []}])


def test_reconstructed_root_files_of_version_2_stay_readable():
    path = FIXTURES / "store_reconstructed_v2.root"
    assert store.read_header(path).version == 2
    assert store.read_reconstructed(path).tolist() == with_missing_values().tolist()


@pytest.mark.parametrize("detector", [llpsfs.Detector.cms, llpsfs.Detector.atlas])
def test_the_objects_of_each_built_in_detector_can_be_saved(path, detector):
    reco = llpsfs.simulate(to_awkward(files.to_batch(files.make_events(5))), detector())
    llpsfs.save(reco, path)
    assert llpsfs.load(path).tolist() == reco.tolist()


@pytest.mark.parametrize(("name", "version"), [("store_v1_clues", 1), ("store_v3", 3)])
def test_a_store_keeps_the_facts_of_its_sample(name, version, tmp_path):
    path = FIXTURES / f"{name}.parquet"
    assert store.read_header(path).version == version
    assert store.read_header(path).caveats == []
    llpsfs.convert(path, tmp_path / "copy.root")
    for each in (path, tmp_path / "copy.root"):
        assert files.read(each).facts == Facts(is_fast=True, parent=Parent("Higgs boson", 48.58))


def test_a_parent_that_only_some_events_have_is_no_fact(batch):
    of_higgs = files.read(FIXTURES / "store_v3.parquet")
    assert concatenate([of_higgs, batch]).facts == Facts(is_fast=True)
