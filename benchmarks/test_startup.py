"""Wall-clock seconds until a user sees something."""

import os
import subprocess
import sys

import pytest


@pytest.fixture(scope="module")
def tiny(stops, tmp_path_factory):
    with (stops / "stop.hepmc2").open("rb") as file:
        text = file.read(5_000_000)
    path = tmp_path_factory.mktemp("startup") / "tiny.hepmc"
    path.write_bytes(text[: text.rindex(b"\nE ") + 1])
    return path


def python(*arguments, **variables):
    subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, capture_output=True, check=True
    )


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("import llpsfs", ["-c", "import llpsfs"]), ("llpsfs --help", ["-m", "llpsfs", "--help"])],
)
def test_imports(benchmark, report, name, arguments):
    benchmark.pedantic(python, arguments, rounds=5)
    report(f"Seconds for {name}", benchmark.stats["min"], "under 0.5")


@pytest.mark.parametrize("is_warm", [False, True])
def test_tiny_run(benchmark, report, tiny, is_warm):
    command = ["-m", "llpsfs", "run", tiny, "--xsec-pb", "1"]
    cache = {"NUMBA_CACHE_DIR": str(tiny.with_name("numba"))}
    benchmark.pedantic(
        python, command, cache, rounds=3 if is_warm else 1, warmup_rounds=int(is_warm)
    )
    state, target = ("warm", 3) if is_warm else ("cold", 45)
    report(
        f"Seconds for all searches on a tiny file, {state}",
        benchmark.stats["min"],
        f"under {target}",
    )
