"""A real cluster on loopback, of two processes with two threads each."""

import logging
import os
import signal
import socket
import sys
import time
import warnings

import numpy as np
import pytest
from support.decays import HARD_PROCESS_ONLY
from support.event_files import make_events, write_hepmc
from support.toy_plane import ctau_of, scanned
from support.toy_search import MuonSearch, quietly, toy_events

import llpsfs
from llpsfs import InputError, InputWarning
from llpsfs.run import executors
from llpsfs.samples import sources

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    for seed in (1, 2):
        write_hepmc(folder / f"{seed}.hepmc", make_events(80, seed=seed))
    # A store is split between its blocks, and a change of weights starts a block.
    named = [
        toy_events(20, seed=seed, weights=np.ones((20, 1)), weight_names=[f"w{seed}"])
        for seed in range(1, 5)
    ]
    for suffix in ("parquet", "root"):
        llpsfs.convert(named, folder / f"store.{suffix}")
    return folder


@pytest.fixture(autouse=True)
def split_small_files(monkeypatch):
    monkeypatch.setattr(sources, "_MIN_PART_BYTES", 2**12)


@pytest.mark.parametrize("name", ["1.hepmc", "*.hepmc", "store.parquet", "store.root", None])
def test_cluster_gives_the_serial_result(client, folder, monkeypatch, name):
    monkeypatch.chdir(folder)  # The workers are in another folder.
    source = name or toy_events()
    assert len(sources.plan(sources.members_of(source), 16)) >= 4
    serial = quietly(llpsfs.recast, source, MuonSearch)
    assert quietly(llpsfs.recast, source, MuonSearch, client=client) == serial


def test_generation_is_split(client):
    pytest.importorskip("pythia8mc")
    settings = {"mass": 400, "ctau": 5, "channel": "mumu", "commands": HARD_PROCESS_ONLY}
    sample = llpsfs.generate("zprime", events=1000, **settings)
    assert len(sources.plan([sample])) == 4
    serial = quietly(llpsfs.recast, sample, MuonSearch)
    assert quietly(llpsfs.recast, sample, MuonSearch, client=client) == serial
    assert serial.cutflows["start"].efficiency[-1] > 0.5


def test_an_address_or_a_cluster_serves_as_client(client, folder):
    arguments, settings = (folder / "1.hepmc", MuonSearch), {"ctau": [1, 10]}
    serial = quietly(llpsfs.scan_lifetime, *arguments, **settings)
    for given in (client.scheduler.address, client.cluster):
        assert quietly(llpsfs.scan_lifetime, *arguments, **settings, client=given) == serial


def test_bad_clients_are_refused(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        for given, message in {address: "cannot reach", "": "must be", 4: "must be"}.items():
            with pytest.raises(InputError, match=message):
                llpsfs.recast(toy_events(), MuonSearch, client=given)


@pytest.mark.parametrize("remote", ["client", "workers"])
def test_an_input_error_arrives_unchanged(client, folder, tmp_path, remote):
    text = (folder / "1.hepmc").read_text()
    middle = text.index("\nP ", len(text) // 2)
    (tmp_path / "bad.hepmc").write_text(f"{text[:middle]}\nP x{text[middle + 3 :]}")
    errors = []
    for options in ({}, {remote: client if remote == "client" else 2}):
        with pytest.raises(InputError) as caught:
            llpsfs.recast(tmp_path / "bad.hepmc", MuonSearch, **options)
        errors.append((type(caught.value), str(caught.value)))
    assert errors[1] == errors[0]


def test_threads_keep_their_warnings_apart(client):
    def task(number):
        for _ in range(3):
            time.sleep(0.01 * (number % 3))
            warnings.warn(f"doubt {number}", InputWarning, stacklevel=1)

    with pytest.warns(InputWarning) as caught, executors.open_executor(1, client) as executor:
        list(executor.map(task, range(16)))
    assert [str(warning.message) for warning in caught] == [f"doubt {n}" for n in range(16)]


def test_a_search_from_a_notebook(client, monkeypatch):
    """A notebook's classes live in __main__, where a worker cannot find them."""

    class Notebook(MuonSearch):
        def select(self, reco, flow):
            warnings.warn("Mind this.", InputWarning, stacklevel=1)
            return super().select(reco, flow)

    Notebook.__module__, Notebook.__qualname__ = "__main__", "Notebook"
    monkeypatch.setattr(sys.modules["__main__"], "Notebook", Notebook, raising=False)
    result = quietly(llpsfs.recast, toy_events(), Notebook, client=client)
    assert result == quietly(llpsfs.recast, toy_events(), Notebook)
    assert result.warnings.count("Mind this.") == 1


@pytest.mark.parametrize("kind", ["parquet", "root"])
def test_coffea_on_the_cluster(client, folder, kind):
    processor = pytest.importorskip("coffea.processor")
    executor = processor.DaskExecutor(client=client, status=False)
    runner = processor.Runner(executor, schema=llpsfs.coffea.StoreSchema, format=kind, chunksize=15)
    path = str(folder / f"store.{kind}")
    work = llpsfs.coffea.SearchProcessor(MuonSearch)
    results = quietly(runner, {"toy": [path]}, work, treename="Events")
    assert results == {"toy": quietly(llpsfs.recast, path, MuonSearch)}


def test_a_killed_worker_changes_nothing(client, folder, tmp_path):
    workers = set(client.run(os.getpid).values())
    victim, first_visit = min(workers), tmp_path / "visited"

    class Fatal(MuonSearch):
        def select(self, reco, flow):
            if os.getpid() == victim:
                if first_visit.exists():
                    os.kill(victim, signal.SIGKILL)
                first_visit.touch()
            time.sleep(0.05)
            return super().select(reco, flow)

    source = [folder / "1.hepmc", toy_events()]
    result = quietly(llpsfs.recast, source, Fatal, client=client)
    assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert result == quietly(llpsfs.recast, source, MuonSearch)


def test_a_scan_of_functions_gives_the_serial_result(client):
    parameters = {"mass": [100, 200, 300, 400, 500], "g": [1e-6, 3e-6], "ctau": ctau_of}
    serial, _ = scanned(**parameters, xsec_pb=lambda g: g * 1e4)
    shared, _ = scanned(**parameters, xsec_pb=lambda g: g * 1e4, client=client)
    assert (shared, str(shared)) == (serial, str(serial))


def test_an_empty_cluster_is_pointed_out_and_a_dying_worker_gets_advice(tmp_path, monkeypatch):
    class Fatal(MuonSearch):
        def select(self, reco, flow):
            os._exit(1)

    monkeypatch.setattr(executors, "_PATIENCE_SECONDS", 0.2)
    with (
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "allowed_failures": 0},
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        warnings.catch_warnings(),
    ):
        said = []

        def start_a_worker(message, *_):
            if "has no workers" in str(message) and not said:
                said.append(message)
                cluster.scale(1)

        warnings.simplefilter("always")
        warnings.showwarning = start_a_worker
        with pytest.raises(ChildProcessError, match="lack of memory"):
            llpsfs.recast(toy_events(), Fatal, client=client)
    assert said
