"""Saving, loading and printing a large scan, against the time that the scan took."""

import time

import numpy as np
import pytest

import llpsfs

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


def test_a_scan_of_40_by_50_points(benchmark, report, tmp_path):
    path = tmp_path / "scan.json"
    axes = {"mass": np.linspace(1400, 2600, 40), "ctau": np.geomspace(1, 1e5, 50)}
    llpsfs.scan("gluino", mass=2000, ctau=10, events=10, fast=True)  # Compiles.
    start = time.perf_counter()
    scan = llpsfs.scan("gluino", **axes, events=60, fast=True)
    scanning = time.perf_counter() - start

    def round_trip():
        llpsfs.save(scan, path)
        return str(llpsfs.load(path))

    assert benchmark.pedantic(round_trip, rounds=1) == str(scan)
    share = benchmark.stats["mean"] / scanning
    report("40 by 50 points: saving, loading and printing, over scanning", share, "< 0.1")
    report("40 by 50 points: MB of JSON", path.stat().st_size / 1e6, "< 20")
