"""What a precise limit costs, against full events with one plain decay each."""

import contextlib
import time

import psutil
import pytest

import llpsfs
from llpsfs.validation.samples import stored

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

EVENTS = 4000
WINO = ("wino", 300, "cms_exo_19_010", "SR1_2017")
STOP = ("stop", 400, "cms_exo_16_022", "SR3")


def cpu_seconds():
    """Count Pythia's processes too."""
    total = time.process_time()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return total


def timed(work):
    start = cpu_seconds()
    outcome = work()
    str(outcome)  # Computes the limits.
    return outcome, cpu_seconds() - start


def error_of(region):
    return region.efficiency_error / region.efficiency


@pytest.fixture(scope="module")
def winos():
    path = stored("wino", mass=300.0, ctau=10.0, events=EVENTS)
    llpsfs.recast(llpsfs.read(path, max_events=100), ctau=100, llp=1000024)  # Compiles.
    return path


def test_errors_from_the_same_winos(benchmark, winos, report):
    scan = benchmark.pedantic(llpsfs.scan_lifetime, [winos, WINO[2]], {"ctau": [10, 60, 1e4, 1e5]})
    for ctau in (60, 1e4, 1e5):
        error = error_of(scan[ctau].regions[WINO[3]])
        report(f"Error in % from 4,000 winos, {ctau:g} mm", 100 * error, "under 15")
    report("Their limit at 10 mm in pb", scan[10].combinations["all"].xsec_limit_pb, "CMS: 73")


@pytest.mark.parametrize(
    ("case", "ctau", "target"), [(WINO, 60, 20), (WINO, 1e5, 100), (STOP, 3000, 100)]
)
def test_time_to_a_given_error(benchmark, winos, report, case, ctau, target):
    model, mass, search, name = case

    def run(events, fast):
        sample = llpsfs.generate(model, mass=mass, ctau=ctau, events=events, fast=fast)
        return timed(lambda: llpsfs.recast(sample, search, ctau=ctau if fast else None))

    run(20, fast=True)  # Starts Pythia's processes.
    result, seconds = benchmark.pedantic(run, [EVENTS, True])
    _, plain_seconds = run(EVENTS, fast=False)
    region = result.regions[name]
    # Too few plain events pass to show their own error, so it is taken from the efficiency.
    plain_variance = mean_chance(model, mass, search, name) / (region.efficiency * EVENTS)
    gain = plain_seconds * plain_variance / (seconds * error_of(region) ** 2)
    label = f"{model} at {ctau:g} mm"
    report(f"CPU seconds to a 10% error, {label}", seconds * (error_of(region) / 0.1) ** 2)
    report(f"Times less than the baseline, {label}", gain, f"{target} or more")


def mean_chance(model, mass, search, name):
    """Return <p²> / <p> of plain events' chances to pass, at a lifetime where many do."""
    ctau = {"wino": 300.0, "stop": 100.0}[model]
    region = llpsfs.recast(
        stored(model, mass=float(mass), ctau=ctau, events=EVENTS), search
    ).regions[name]
    return error_of(region) ** 2 * region.efficiency * EVENTS + region.efficiency
