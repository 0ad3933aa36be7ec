"""Runs that are stopped, and outputs that fail."""

import contextlib
import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from support.processes import PATIENCE_SECONDS, has_ended, wait_until
from support.records import lepton_pairs
from support.toy_search import MuonSearch, toy_events

import llpsfs
from llpsfs.cli import main

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
    pytest.mark.filterwarnings("ignore::llpsfs.InputWarning"),
]


def pythias(process):
    found = []
    for child in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] * ("llpsfs.generator.pythia_host" in child.cmdline())
    return found


def stopped(folder, arguments, is_ready, stop):
    """Start the command and stop it. Return its status and errors once all its processes end."""
    with psutil.Popen(
        [sys.executable, "-m", "llpsfs", *arguments.split()],
        env=os.environ | {"TMPDIR": str(folder)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        children = []
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            wait_until(lambda: command.poll() is not None or is_ready(command), deadline)
            assert command.poll() is None, command.stderr.read()
            children = command.children(recursive=True)
            stop(command)
            errors = command.communicate(timeout=60)[1]
            wait_until(lambda: all(map(has_ended, children)), deadline)
        finally:
            for process in (command, *children):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
    return command.returncode, errors


def ctrl_c(command):
    os.killpg(command.pid, signal.SIGINT)


def test_sigterm_ends_a_run_whose_pythia_is_stuck(tmp_path):
    pytest.importorskip("pythia8mc")

    def stop(command):
        pythias(command)[0].suspend()
        command.terminate()

    status, errors = stopped(tmp_path, "run stop --mass 500 --ctau 10", pythias, stop)
    assert status == 128 + signal.SIGTERM
    assert "Traceback" not in errors
    assert not list(tmp_path.iterdir())


def test_ctrl_c_in_a_grid_with_workers_is_quiet_and_leaves_nothing(tmp_path):
    pytest.importorskip("pythia8mc")
    arguments = "scan stop --mass 500,600 --ctau 1,10 --workers 2"
    status, errors = stopped(tmp_path, arguments, lambda x: len(pythias(x)) == 2, ctrl_c)
    assert status == 128 + signal.SIGINT
    assert "Traceback" not in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="looks at the libraries that are loaded")
def test_ctrl_c_during_the_imports_is_quiet(tmp_path):
    def is_importing(command):
        return "awkward" in Path(f"/proc/{command.pid}/maps").read_text()

    found = stopped(tmp_path, "run stop --mass 500 --ctau 10", is_importing, ctrl_c)
    assert found == (128 + signal.SIGINT, "llpsfs: interrupted\n")


class Dying(MuonSearch):
    def select(self, reco, flow):
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_that_dies_gives_one_clear_line_and_the_next_run_works():
    with pytest.raises(ChildProcessError, match="worker process died, probably for lack of memory"):
        llpsfs.recast(toy_events(), Dying, workers=2)
    assert llpsfs.recast(toy_events(), MuonSearch, workers=2).n_events == 60


def test_a_full_disk_costs_only_the_file_that_is_on_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    llpsfs.convert(lepton_pairs(50), "pairs.parquet")
    replace = Path.replace

    def fail(scratch, target):
        if Path(target).stem == "full":
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(scratch, target)

    monkeypatch.setattr(Path, "replace", fail)
    scan = "scan pairs.parquet --search cms_exo_16_022 --ctau 1,10"
    assert main(f"{scan} --json full.json --plot full.png --csv ok.csv".split()) == 1
    out, err = capsys.readouterr()
    assert "EXCLUDED" in out
    assert all(f"full.{x}: cannot be written: No space left" in err for x in ("json", "png"))
    assert main(["convert", "pairs.parquet", "-o", "full.root"]) == 1
    assert "full.root: cannot be written" in capsys.readouterr().err
    assert sorted(x.name for x in tmp_path.iterdir()) == ["ok.csv", "pairs.parquet"]
