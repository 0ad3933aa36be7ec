"""Local worker processes, and what all executors share."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.processes import has_ended, wait_until
from support.toy_search import MuonSearch, quietly, toy_events

import llpsfs
from llpsfs import InputError, InputWarning
from llpsfs._caveats import Caveat, gathering, warn

psutil = pytest.importorskip("psutil")


def test_threads_collect_only_their_own_warnings():
    barrier = threading.Barrier(3, timeout=30)

    def task(number):
        with gathering() if number else contextlib.nullcontext() as messages:
            for _ in range(2):
                barrier.wait()
                warn(Caveat.of_text(f"doubt {number}"))
                warnings.warn(f"other {number}", RuntimeWarning, stacklevel=1)
                barrier.wait()
        return messages and [caveat.text for caveat in messages]

    with warnings.catch_warnings(record=True) as shown, ThreadPoolExecutor(3) as pool:
        warnings.simplefilter("always")
        before = warnings.showwarning, list(warnings.filters)
        assert list(pool.map(task, range(3))) == [None, ["doubt 1"], ["doubt 2"]]
        assert (warnings.showwarning, warnings.filters) == before
    assert {str(w.message) for w in shown} == {"doubt 0", "other 0", "other 1", "other 2"}


@pytest.mark.parametrize("action", ["error", "ignore", "once"])
def test_collection_nests_and_leaves_the_users_filter_to_other_threads(action):
    same = Caveat("kind", "subject", "same")
    with warnings.catch_warnings(record=True), ThreadPoolExecutor(1) as pool:
        warnings.simplefilter(action)
        with gathering() as outer:
            elsewhere = pool.submit(warn, Caveat.of_text("elsewhere")).exception()
            with gathering() as inner:
                warn(same)
            warn(same)
    assert inner == outer == [same]
    assert isinstance(elsewhere, InputWarning) == (action == "error")


def test_workers_give_the_serial_result():
    events = toy_events()
    serial = quietly(llpsfs.scan_lifetime, events, MuonSearch, ctau=[1, 10])
    assert quietly(llpsfs.scan_lifetime, events, MuonSearch, ctau=[1, 10], workers=2) == serial


def test_workers_run_a_users_file_as_it_is_now(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for efficiency in (0.25, 0.5):
        (tmp_path / "my_cuts.py").write_text(f"def efficiency():\n    return {efficiency}\n")
        import my_cuts

        class Mine(MuonSearch):
            def select(self, reco, flow):
                return dict.fromkeys(self.regions, flow.cut("mine", my_cuts.efficiency()))

        result = quietly(llpsfs.recast, toy_events(), Mine, workers=2)
        del sys.modules["my_cuts"]
        assert result.regions["far"].efficiency == efficiency


def test_a_search_that_cannot_travel_is_refused():
    search = MuonSearch()
    search.lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to workers.*lock"):
        llpsfs.recast(toy_events(), search, workers=2)


# No __main__ guard, and a search that exists nowhere but in the script.
SCRIPT = """
import os, pathlib, sys, time
import llpsfs
from support.toy_search import MuonSearch, toy_events

class Endless(MuonSearch):
    def select(self, reco, flow):
        pathlib.Path(str(os.getpid())).touch()
        time.sleep(600)

try:
    llpsfs.recast(toy_events(), Endless, workers=2)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["Ctrl-C", "killed"])
def test_no_worker_outlives_an_interrupted_run(tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    workers = []
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=environment,
        text=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as script:
        try:
            wait_until(lambda: len(list(tmp_path.glob("[0-9]*"))) == 2 or script.poll() is not None)
            workers = [psutil.Process(int(path.name)) for path in tmp_path.glob("[0-9]*")]
            assert len(workers) == 2, script.stderr.read()
            if ending == "killed":
                script.kill()
            else:
                for process in (*workers, script):
                    process.send_signal(signal.SIGINT)
                assert script.stdout.readline() == "interrupted\n"
            wait_until(lambda: all(map(has_ended, workers)))
            assert "Traceback" not in script.communicate(timeout=60)[1]
        finally:
            script.kill()
            for process in workers:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()


def test_a_searchs_own_exception_reaches_the_user_though_pickle_cannot_rebuild_it():
    class MapError(Exception):
        def __init__(self, what, where):
            super().__init__(f"{what} for {where}")

    class Failing(MuonSearch):
        def select(self, reco, flow):
            raise MapError("no map", "the barrel")

    with pytest.raises(RuntimeError, match="MapError: no map for the barrel"):
        llpsfs.recast([toy_events(seed=1), toy_events(seed=2)], Failing, workers=2)
