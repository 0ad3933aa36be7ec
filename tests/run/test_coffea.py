import subprocess
import sys

import awkward as ak
import numpy as np
import pytest
from support.event_files import make_events, to_batch
from support.toy_search import MuonSearch, quietly

import llpsfs
from llpsfs import InputError
from llpsfs.io.store import write_events

processor = pytest.importorskip("coffea.processor")
nanoevents = pytest.importorskip("coffea.nanoevents")

from llpsfs.coffea import SearchProcessor, StoreSchema  # noqa: E402


def write_store(path, seed, xsec_pb):
    """The estimate of the cross section moves, and the list of weights changes on the way."""
    random = np.random.default_rng(seed)
    batches = [
        to_batch(
            make_events(20, seed=10 * seed + part),
            weights=random.normal(1, 0.3, (20, len(names))),
            weight_names=names,
            xsec_pb=xsec_pb * random.normal(1, 0.01, 20),
        )
        for part, names in enumerate([["MUR=2", "a,b!", "rare"], ["a,b!", "MUR=2"]])
    ]
    write_events(batches, path, provenance={"notes": ["A note of the model."]})
    return str(path)


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    return {
        kind: [write_store(folder / f"{seed}.{kind}", seed, 0.1 * seed) for seed in (1, 2, 3)]
        for kind in ("parquet", "root")
    }


def run(fileset, work, kind="parquet", *, executor=None, schema=StoreSchema, **options):
    runner = processor.Runner(
        executor=executor or processor.IterativeExecutor(status=False, retries=0),
        schema=schema,
        format=kind,
        **{"chunksize": 15} | options,
    )
    return quietly(runner, fileset, work, treename="Events")


@pytest.mark.parametrize("kind", ["parquet", "root"])
def test_each_dataset_gets_the_result_of_recast(stores, kind):
    fileset = {"one": stores[kind][:1], "two": stores[kind][1:]}
    results = run(fileset, SearchProcessor(MuonSearch, seed=3), kind)
    assert results == {
        name: quietly(llpsfs.recast, files, MuonSearch, seed=3) for name, files in fileset.items()
    }
    assert "A note of the model." in results["one"].notes
    assert "taken for runs of one process" in results["two"].warnings[0]


def test_a_damaged_store_is_noticed(stores, monkeypatch):
    for container in ("parquet", "root"):
        monkeypatch.setattr(f"llpsfs.io.store.{container}.checksum", lambda _: -1)
    for kind, files in stores.items():
        with pytest.raises(Exception, match="fail their checksum"):
            run({"a": files}, SearchProcessor(MuonSearch), kind)


def test_futures_executor_with_built_in_and_own_searches(stores):
    searches, files = ["cms_exo_16_022", MuonSearch], stores["parquet"]
    settings = {"combine": "sum", "signal_error": 0.1, "calculator": "asymptotic"}
    expected = quietly(llpsfs.recast, files, searches, **settings)
    executor = processor.FuturesExecutor(workers=2, status=False)
    work = SearchProcessor(searches, **settings)
    options = {"pre_executor": processor.IterativeExecutor(status=False), "chunksize": 20}
    assert run({"all": files}, work, executor=executor, **options) == {"all": expected}


def test_lifetime_scan_and_a_cross_section_for_each_dataset(stores):
    files = stores["parquet"][:1]
    fileset = {"own": {"files": files, "metadata": {"xsec_pb": 7}}, "shared": files}
    scans = run(fileset, SearchProcessor(MuonSearch, ctau=[1, 10], xsec_pb=2), chunksize=20)
    for name, xsec_pb in {"own": 7, "shared": 2}.items():
        expected = quietly(llpsfs.scan_lifetime, files, MuonSearch, ctau=[1, 10], xsec_pb=xsec_pb)
        assert scans[name] == expected


def test_distributions_are_those_of_a_scan(stores):
    files, settings = stores["parquet"][:1], {"ctau": [10], "distributions": True}
    found = run({"a": files}, SearchProcessor("cms_exo_16_022", **settings), chunksize=20)["a"]
    expected = quietly(llpsfs.scan_lifetime, files, "cms_exo_16_022", **settings)
    assert found[10].distributions == expected[10].distributions
    assert found[10].distributions["muon pT"].sum().value > 0


def test_a_first_chunk_alone_has_the_cross_section_of_the_whole_store(stores):
    files = stores["parquet"][:1]
    result = run({"a": files}, SearchProcessor(MuonSearch), chunksize=10, maxchunks=1)["a"]
    assert (result.n_events, result.xsec_pb) == (10, llpsfs.read(files).xsec_pb[-1])


@pytest.mark.parametrize("schema", [StoreSchema, nanoevents.BaseSchema])
def test_a_subclass_may_filter_the_events(stores, schema):
    class Positive(SearchProcessor):
        def process(self, events):
            return super().process(events[events.weight > 0])

    events = llpsfs.read(stores["parquet"][0])
    expected = quietly(llpsfs.recast, events[events.weight > 0], MuonSearch)
    result = run({"a": stores["parquet"][:1]}, Positive(MuonSearch), schema=schema)["a"]
    assert (result.cutflows, result.regions) == (expected.cutflows, expected.regions)


@pytest.mark.parametrize("kind", ["parquet", "root"])
def test_own_processor_sees_the_events_of_read_and_can_simulate(stores, kind):
    detector = llpsfs.Detector.cms()

    def own(events):
        chosen = events[ak.any(events.particles.production_r > 1, axis=1)]
        muons = llpsfs.simulate(chosen, detector, seed=2).muons
        return {"events": events.tolist(), "pt": muons.pt.tolist()}

    expected = own(llpsfs.read(stores[kind][0]))
    assert run({"a": stores[kind][:1]}, own, kind, chunksize=25) == expected
    assert len(expected["pt"]) > 10


def test_columns_are_read_only_when_used(stores):
    log = []
    events = nanoevents.NanoEventsFactory.from_root(
        {stores["root"][0]: "Events"}, schemaclass=StoreSchema, mode="virtual", access_log=log
    ).events()
    assert events.particles.px.tolist() == llpsfs.read(stores["root"][0]).particles.px.tolist()
    assert {entry.branch for entry in log} == {"n_particles", "particles_px"}


def test_other_files_and_wrong_settings_are_refused(stores, tmp_path):
    path = tmp_path / "reco.parquet"
    llpsfs.save(llpsfs.simulate(llpsfs.read(stores["parquet"][0]))[["weight", "ht"]], path)
    with pytest.raises(Exception, match="holds reconstructed objects") as caught:
        run({"a": [str(path)]}, SearchProcessor(MuonSearch))
    assert isinstance(caught.value.__cause__, InputError)
    for settings in ({"combine": "mean"}, {"llp": 32}, {"ctau": [-1]}):
        with pytest.raises(InputError):
            SearchProcessor(MuonSearch, **settings)
    with pytest.raises(InputError, match="not from coffea's Runner"):
        SearchProcessor(MuonSearch).process(llpsfs.read(stores["parquet"][0]))


def test_without_coffea_the_import_says_what_to_install():
    code = "import sys; sys.modules['coffea'] = None; import llpsfs.coffea"
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "MissingExtraError" in errors
    assert "coffea[dask]>=" in errors


def test_a_second_run_sees_a_new_cross_section_and_a_rewritten_store(tmp_path):
    path = write_store(tmp_path / "a.root", 1, 0.1)
    for xsec_pb in (0.3, 4.0):
        fileset = {"a": {"files": [path], "metadata": {"xsec_pb": xsec_pb}}}
        assert run(fileset, SearchProcessor(MuonSearch), "root")["a"].xsec_pb == xsec_pb
    quietly(llpsfs.convert, llpsfs.read(path)[:25], path, overwrite=True)
    result = run({"a": [path]}, SearchProcessor(MuonSearch, xsec_pb={"a": 7}), "root")["a"]
    assert (result.xsec_pb, result.n_events) == (7, 25)


def test_events_that_coffea_leaves_out_are_counted(stores):
    result = run({"a": stores["root"][:1]}, SearchProcessor(MuonSearch), "root", maxchunks=1)["a"]
    assert f"coffea gave {result.n_events} of its 40 events" in " ".join(result.warnings)
