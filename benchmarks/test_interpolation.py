"""How quickly a saved scan is interpolated, and how near that comes to direct runs."""

import json
import subprocess
import sys

import numpy as np
import pytest

import llpsfs

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

MASSES = {"gluino": [1400, 1800, 2200, 2600, 3000], "slepton": [200, 600, 1000]}
LIFETIMES = np.geomspace(1, 1e5, 21)
# A fresh program has made no fit yet.
PROGRAM = """
import sys, time, llpsfs, numpy as np
scan, random, times = llpsfs.load(sys.argv[1]), np.random.default_rng(1), []
for _ in range(2):
    masses = random.uniform(min(scan.axes["mass"]), max(scan.axes["mass"]), 10_000)
    start = time.process_time()
    scan.interpolate(mass=masses, ctau=10 ** random.uniform(0, 5, 10_000))
    times.append(time.process_time() - start)
print(times)
"""


@pytest.mark.parametrize("model", MASSES)
def test_the_middles_of_the_cells(benchmark, report, tmp_path, model):
    def scan(masses, lifetimes, seed):
        settings = {"events": 4000, "fast": True, "seed": seed, "workers": 2}
        return llpsfs.scan(model, mass=masses, ctau=lifetimes, **settings)

    masses, lifetimes = np.add(MASSES[model][:-1], 200), np.sqrt(LIFETIMES[1:] * LIFETIMES[:-1])
    grid, direct = scan(MASSES[model], LIFETIMES, 1), scan(masses, lifetimes, 2)
    found = grid.interpolate(mass=masses[:, None], ctau=lifetimes)
    off = 100 * abs(found.strength_limit / direct.strength_limits() - 1)
    for mass, row, is_coarse in zip(masses, off, found.too_coarse, strict=True):
        report(f"{model} at {mass} GeV: largest % from a direct run", row.max(), "under 15")
        report("  the same where the grid is not called too coarse", row[~is_coarse].max(initial=0))
    is_wrong = (found.verdict != direct.verdicts()) & (found.verdict != "inconclusive")
    report(f"{model}: verdicts that a direct run does not give", is_wrong.sum(), "0")

    llpsfs.save(grid, tmp_path / "grid.json")
    command = [sys.executable, "-W", "ignore", "-c", PROGRAM, tmp_path / "grid.json"]
    first, later = json.loads(benchmark.pedantic(subprocess.check_output, [command]))
    report(f"{model}: seconds for the first 10,000 points", first, "under 1")
    report(f"{model}: seconds for 10,000 more", later, "under 1")
