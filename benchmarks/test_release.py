"""The work on which release 0.1 was compared with MadAnalysis 5 must not have slowed since."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASE = "958ac27"
ROOT = Path(__file__).parents[1]
LEPTON_CONES = {"electron": [0.3], "muon": [0.3]}
CONES = {
    "jets and lepton cones": LEPTON_CONES,
    "track and photon cones too": LEPTON_CONES | {"track": [0.3, 0.5], "photon": [0.3, 0.5]},
}
PROGRAM = """
import sys, time, llpsfs
assert llpsfs.__file__.startswith(sys.argv[2])
detector = llpsfs.Detector.cms().replace(cones={cones})
times = []
for _ in range(4):
    start = time.process_time()
    for events in llpsfs.iterate(sys.argv[1]):
        llpsfs.simulate(events, detector)
    times.append(time.process_time() - start)
print(min(times))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this needs the git history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("work", CONES)
def test_against_the_release(benchmark, stops, released, report, work):
    def seconds(root):
        program = PROGRAM.format(cones=CONES[work])
        command = [sys.executable, "-c", program, stops / "stop.hepmc2", root]
        return float(
            subprocess.check_output(command, env=os.environ | {"PYTHONPATH": root / "src"})
        )

    before = seconds(released)
    now = benchmark.pedantic(seconds, [ROOT])
    report(f"CPU time over that of {RELEASE}, {work}", now / before, "1, within the noise")
