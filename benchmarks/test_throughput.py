"""Events per CPU second on one core, as multiples of a pyhepmc loop that only reads them."""

import time

import pyhepmc
import pytest

import llpsfs
from llpsfs.searches.registry import built_in

pytestmark = [
    pytest.mark.benchmark(group="2,000 stop events", timer=time.process_time),
    pytest.mark.filterwarnings("ignore::llpsfs.InputWarning"),
]

LEPTONS = "cms_exo_16_022"
DETECTOR = llpsfs.Detector.cms().replace(
    cones={kind: [0.3] for kind in ("electron", "muon", "track")}
)


def pyhepmc_loop(path):
    with pyhepmc.open(path) as file:
        for event in file:
            particles = event.numpy.particles
            _ = (
                particles.px,
                particles.py,
                particles.pz,
                particles.e,
                particles.pid,
                particles.status,
            )


def read(path):
    return sum(map(len, llpsfs.iterate(path)))


def simulate(path):
    return sum(len(llpsfs.simulate(events, DETECTOR)) for events in llpsfs.iterate(path))


def recast(search):
    return lambda path: llpsfs.recast(path, search, xsec_pb=0.067).cls


@pytest.fixture(scope="module")
def baseline_seconds(stops, report):
    times = []
    for _ in range(2):
        start = time.process_time()
        pyhepmc_loop(stops / "stop.hepmc2")
        times.append(time.process_time() - start)
    report("pyhepmc loop, events a second", read(stops / "slim.parquet") / min(times))
    return min(times)


WORK = {
    "Read HepMC2": (read, "stop.hepmc2", 12),
    "Read HepMC3": (read, "stop.hepmc3", 12),
    "Read gzipped HepMC2": (read, "stop.hepmc2.gz", 5),
    "HepMC to verdict, CMS-EXO-16-022": (recast(LEPTONS), "stop.hepmc2", 9),
    "HepMC to verdict, CMS-EXO-19-010": (recast("cms_exo_19_010"), "stop.hepmc2", 4),
    "HepMC to verdict, ATLAS-SUSY-2017-04": (recast("atlas_susy_2017_04_3body"), "stop.hepmc2", 5),
    **{
        f"HepMC to verdict, {name}": (recast(name), "stop.hepmc2", 8)
        for name, kind in built_in().items()
        if not kind.uses_detector
    },
    "HepMC to verdict, all searches": (recast("all"), "stop.hepmc2", 3.5),
    "HepMC to every object": (simulate, "stop.hepmc2", 4),
    "Slim store to verdict, CMS-EXO-16-022": (recast(LEPTONS), "slim.parquet", 35),
}


@pytest.mark.parametrize("name", WORK)
def test_against_pyhepmc(benchmark, stops, baseline_seconds, report, name):
    work, file, target = WORK[name]
    benchmark.pedantic(work, [stops / file], rounds=3, warmup_rounds=1)
    seconds = benchmark.stats["min"]
    report(f"{name}, events a second", read(stops / "slim.parquet") / seconds)
    report(f"{name}, times the loop", baseline_seconds / seconds, f"{target} or more")
