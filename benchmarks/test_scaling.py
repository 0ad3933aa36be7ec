"""How time and memory grow with events, particles, lifetimes and workers."""

import subprocess
import sys
import time
import timeit

import awkward as ak
import numpy as np
import pytest

import llpsfs
from llpsfs.analyses import build_vertices

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

LEPTONS = "cms_exo_16_022"


def seconds(work, repeat=3, timer=time.process_time):
    return min(timeit.repeat(work, timer=timer, number=1, repeat=repeat))


def ratio(benchmark, work, reference, **options):
    """Time `work` under pytest-benchmark, and return its time over that of `reference`."""
    below = seconds(reference, **options)
    return benchmark.pedantic(seconds, [work], options) / below


def overlaid(events, count):
    """Merge every `count` events into one, as pile-up would."""
    sizes = ak.to_numpy(ak.num(events.particles)).reshape(-1, count)
    before = np.repeat((sizes.cumsum(axis=1) - sizes).ravel(), sizes.ravel())
    particles = ak.without_field(ak.flatten(events.particles), "truth_index")
    for name in ("mother", "second_mother"):
        particles[name] = np.where(particles[name] < 0, -1, particles[name] + before)
    return llpsfs.read(ak.Array({"particles": ak.unflatten(particles, sizes.sum(axis=1))}))


def test_ten_times_the_events(benchmark, stops, report):
    path = stops / "stop.hepmc2"
    value = ratio(
        benchmark, lambda: llpsfs.recast([path] * 10), lambda: llpsfs.recast(path), repeat=2
    )
    report("Time for 10 times the events", value, "about 10")


@pytest.mark.parametrize("stage", ["objects and cones", "vertices"])
def test_ten_times_the_particles(benchmark, stops, report, stage):
    events = llpsfs.read(stops / "stop.hepmc2", max_events=400)
    detector = llpsfs.Detector(magnetic_field=2, cones={"track": [0.3], "muon": [0.3]})

    def work(events):
        if stage == "vertices":
            tracks = llpsfs.simulate(events, detector).tracks
            return lambda: build_vertices(tracks)
        return lambda: llpsfs.simulate(events, detector)

    value = 10 * ratio(benchmark, work(overlaid(events, 10)), work(events))
    report(f"Time for 10 times the particles an event, {stage}", value, "near 10")


def test_twenty_lifetimes(benchmark, report):
    sample = llpsfs.generate("stop", mass=700, ctau=10, events=1000)
    lifetimes = np.geomspace(0.3, 3000, 20)
    llpsfs.scan_lifetime(llpsfs.read(sample, max_events=20), LEPTONS, ctau=1)
    value = ratio(
        benchmark,
        lambda: str(llpsfs.scan_lifetime(sample, LEPTONS, ctau=lifetimes)),
        lambda: str(llpsfs.recast(sample, LEPTONS)),
        repeat=1,
        timer=time.perf_counter,  # Pythia's CPU time is that of another process.
    )
    report("Time for 20 lifetimes, over one generated sample", value, "1.5 or less")


@pytest.mark.parametrize("source", ["generation", "HepMC"])
def test_two_workers(benchmark, stops, report, source):
    files = [stops / "stop.hepmc2"] * 8
    events = files if source == "HepMC" else llpsfs.generate("stop", mass=700, ctau=10, events=2000)
    llpsfs.recast(files[0], workers=2)  # Starts the workers.
    value = 1 / ratio(
        benchmark,
        lambda: llpsfs.recast(events, workers=2),
        lambda: llpsfs.recast(events),
        repeat=1,
        timer=time.perf_counter,
    )
    report(f"Speed of two workers over one, {source}", value, "1.7 or more")


@pytest.mark.parametrize(("copies", "lifetimes"), [(1, 0), (10, 0), (1, 5), (1, 200), (4, 5)])
def test_peak_memory(benchmark, stops, report, copies, lifetimes):
    scan = ["scan", "--ctau", f"1:1e4:{lifetimes}", "--llp", "1000006"]
    arguments = [*(scan if lifetimes else ["run"]), "-", "--xsec-pb", "1"]

    def peak_megabytes():
        # One long file, through a pipe. Linux keeps the peak in VmHWM.
        program = (
            f"from llpsfs.cli import main; assert main({arguments}) == 0;"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        files = [stops / "stop.hepmc2"] * copies
        with subprocess.Popen(["cat", *files], stdout=subprocess.PIPE) as cat:
            output = subprocess.check_output([sys.executable, "-c", program], stdin=cat.stdout)
        return int(output.split()[-1]) / 1e3

    report(
        f"Peak MB, all searches, {2000 * copies:,} events, {lifetimes} lifetimes",
        benchmark.pedantic(peak_megabytes),
        "under 1000",
    )


@pytest.mark.parametrize("is_fresh", [True, False])
def test_many_small_files(benchmark, stops, report, tmp_path, is_fresh):
    text = (stops / "stop.hepmc2").read_bytes()
    head, *events = text.split(b"\nE ", 501)[:501]
    end = b"\nHepMC::IO_GenEvent-END_EVENT_LISTING\n"
    (tmp_path / "all.hepmc").write_bytes(b"\nE ".join([head, *events]) + end)
    for number, event in enumerate(events):
        (tmp_path / f"{number:03}.part").write_bytes(head + b"\nE " + event + end)

    def run(pattern):
        if not is_fresh:
            return lambda: str(llpsfs.recast(tmp_path / pattern, xsec_pb=1))
        command = [sys.executable, "-m", "llpsfs", "run", tmp_path / pattern, "--xsec-pb", "1"]
        return lambda: subprocess.run(command, check=True, capture_output=True)

    value = ratio(benchmark, run("*.part"), run("all.hepmc"), timer=time.perf_counter)
    where = "the command line" if is_fresh else "a running program"
    report(f"Time for 500 files of one event over one of 500, from {where}", value, "2 or less")
