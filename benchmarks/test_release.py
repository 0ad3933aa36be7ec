"""Scans must cost far less than in release 0.2, and nothing may have slowed since a release.

Both versions take turns, and each keeps its best time, as a shared machine's speed drifts.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
FOLDER = Path(os.environ.get("LLPSFS_SAMPLES", "~/.cache/llpsfs/samples")).expanduser()
FIRST, SECOND = "958ac27", "d4f6ed3"
TURNS = 3
MASSES = {"gluino": 2000, "slepton": 400, "scalar": 35}
# Efficiencies are compared from this share of a sample's highest.
LEAST_SHARE = 0.01

TIMED = """
import json, sys, time
path = sys.argv[1]
{setup}
times = []
for _ in range(3):
    start = time.process_time()
    {work}
    times.append(time.process_time() - start)
print(min(times))
"""
SIMULATE = "for events in llpsfs.iterate(path): llpsfs.simulate(events, detector)"
LEPTON_CONES = {"electron": [0.3], "muon": [0.3]}
ALL_CONES = LEPTON_CONES | {"track": [0.3, 0.5], "photon": [0.3, 0.5]}
WORK = {
    "reading HepMC": ("", "for events in llpsfs.iterate(path): pass"),
    "jets and lepton cones": (
        f"detector = llpsfs.Detector.cms().replace(cones={LEPTON_CONES})",
        SIMULATE,
    ),
    "track and photon cones too": (
        f"detector = llpsfs.Detector.cms().replace(cones={ALL_CONES})",
        SIMULATE,
    ),
    "plain recast": ("", "str(llpsfs.recast(path, sys.argv[2:]))"),
}
GENERATE = """
import sys
path, model, mass, events = sys.argv[1:]
sample = llpsfs.generate(model, mass=float(mass), ctau=100, events=int(events), fast=True)
llpsfs.convert(sample, path)
"""
SEARCHES = "import json, sys; print(json.dumps(list(llpsfs.recast(sys.argv[1], 'all'))))"
SCAN = """
import json, sys, time
import numpy as np
small, path, count, *searches = sys.argv[1:]
lifetimes = np.geomspace(1, 1e5, int(count))
str(llpsfs.scan_lifetime(small, searches, ctau=[1, 100, 1e4]))  # Loads the kernels.
start = time.process_time()
scan = llpsfs.scan_lifetime(path, searches, ctau=lifetimes)
str(scan)
seconds = time.process_time() - start
found = {}
for ctau, results in scan.items():
    for search, result in results.items():
        for region in result.regions:
            cutflow = result.cutflows[region]
            cut = -2 if cutflow.names[-1] == "covered" else -1
            values = cutflow.efficiency[cut], cutflow.efficiency_error[cut]
            found[f"{ctau} {search} {region}"] = values
print(json.dumps([seconds, found]))
"""


def source_of(commit):
    """Unpack the source of a commit into the cache, where its kernels stay compiled."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not (folder := FOLDER / f"release-{commit}").exists():
        archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip("this needs the git history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder.with_suffix(".partial"), filter="data")
        folder.with_suffix(".partial").rename(folder)
    return folder


def run_with(root, program, *arguments):
    """Return the JSON that a program prints when it imports llpsfs from below `root`."""
    check = f"import llpsfs; assert llpsfs.__file__.startswith({str(root)!r})\n"
    command = [sys.executable, "-W", "ignore", "-c", check + program, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(root / "src")}
    return json.loads(subprocess.check_output(command, env=environment) or "null")


def sample(model, events):
    """Return a store of fast events that release 0.2 has made, so that both versions read it."""
    if not (path := FOLDER / f"{SECOND}-{model}-{events}.parquet").exists():
        run_with(source_of(SECOND), GENERATE, path, model, MASSES[model], events)
    return path


@pytest.fixture(scope="module")
def searches():
    """The twelve searches of release 0.2."""
    return run_with(source_of(SECOND), SEARCHES, sample("slepton", 30))


def in_turns(*runs):
    return list(zip(*([run() for run in runs] for _ in range(TURNS)), strict=True))


@pytest.mark.parametrize(
    ("release", "work"),
    [*((FIRST, x) for x in WORK if "cones" in x), *((SECOND, x) for x in WORK)],
)
def test_nothing_is_slower(benchmark, stops, searches, report, release, work):
    program = TIMED.format(setup=WORK[work][0], work=WORK[work][1])

    def timer(root):
        return lambda: run_with(root, program, stops / "stop.hepmc2", *searches)

    before, now = benchmark.pedantic(in_turns, [timer(source_of(release)), timer(ROOT)])
    report(
        f"CPU time over that of {release}, {work}", min(now) / min(before), "1, within the noise"
    )


def scanner(root, model, events, count, searches):
    files = sample(model, 30), sample(model, events)
    return lambda: run_with(root, SCAN, *files, count, *searches)


def variance_ratio(before, now):
    """Return the geometric mean over regions and lifetimes of the relative variances' ratio."""
    old, new = (np.array([found[key] for key in before]) for found in (before, now))
    is_seen = np.minimum(old[:, 0], new[:, 0]) > LEAST_SHARE * old[:, 0].max()
    old, new = (x[is_seen, 1] / x[is_seen, 0] for x in (old, new))
    return np.exp(2 * np.log(new / old).mean())


@pytest.mark.parametrize("events", [500, 2000])
def test_time_times_variance_of_21_lifetimes(benchmark, searches, report, events):
    def gain(model):
        roots = source_of(SECOND), ROOT
        before, now = in_turns(*(scanner(root, model, events, 21, searches) for root in roots))
        speed = min(x[0] for x in before) / min(x[0] for x in now)
        variance = variance_ratio(before[0][1], now[0][1])
        report(f"21 lifetimes of {events:,} {model} events: speed over that of {SECOND}", speed)
        report("  variance over that of the release", variance)
        report("  times less CPU time times variance", speed / variance, "3 or more")
        return speed / variance

    gains = benchmark.pedantic(lambda: [gain(model) for model in MASSES])
    report(f"Geometric mean for {events:,} events", np.exp(np.log(gains).mean()), "5 or more")


@pytest.mark.parametrize("events", [500, 2000])
@pytest.mark.parametrize("model", MASSES)
def test_200_lifetimes(benchmark, searches, report, model, events):
    scanners = [scanner(ROOT, model, events, count, searches) for count in (20, 200)]
    few, many = (min(x[0] for x in runs) for runs in benchmark.pedantic(in_turns, scanners))
    report(f"200 lifetimes over 20, printed, {events:,} {model} events", many / few, "under 2")
