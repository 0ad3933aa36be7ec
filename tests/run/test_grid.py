import math
import warnings

import numpy as np
import pytest
from support import toy_grid
from support.toy_grid import Window, events

import llpsfs
from llpsfs.run import tasks
from llpsfs.run.executors import Executor
from llpsfs.run.measuring import measure

CTAU = [3, 30, 300]
QUICK = ["PartonLevel:MPI = off", "HadronLevel:all = off"]


def cutflows(grid):
    return {(mass, ctau): grid[mass, ctau].cutflows for mass in grid for ctau in grid[mass]}


def test_limits_are_those_of_the_exponential_decay_law():
    grid = llpsfs.scan_grid(
        lambda mass: events(mass, 4000),
        Window(),
        mass=[400, 100],
        ctau=CTAU,
        xsec_pb=lambda m: 10 / m,
    )
    assert list(grid) == [100, 400]
    for row, mass in zip(grid.strength_limits(), grid, strict=True):
        for limit, ctau in zip(row, CTAU, strict=True):
            efficiency = toy_grid.efficiency(mass, ctau)
            error = math.sqrt((1 - efficiency) / efficiency / 4000)
            expected = toy_grid.NONE_SEEN / (1000 * efficiency * 10 / mass)
            assert limit == pytest.approx(expected, rel=4 * error)


def test_a_mass_is_the_lifetime_scan_of_its_source(tmp_path):
    paths = {mass: tmp_path / f"{mass}.parquet" for mass in (100, 250)}
    for mass, path in paths.items():
        llpsfs.convert(events(mass), path)
    settings = {"ctau": CTAU, "seed": 5, "signal_error": 0.2}
    grid = llpsfs.scan_grid(paths, Window(), xsec_pb={100: 2, 250: 3}, **settings)
    alone = llpsfs.scan_lifetime(paths[250], Window(), xsec_pb=3, **settings)
    assert grid[250, 30] is grid[250.0][30]
    assert grid[250, 30].cutflows == alone[30].cutflows
    assert (grid[250, 30].xsec_pb, grid[250, 30].xsec_limit_pb) == (3, alone[30].xsec_limit_pb)
    assert 175 not in grid
    assert "250" not in grid

    # A function gets each mass as it was given, so that it can go into a name.
    named = llpsfs.scan_grid(lambda m: tmp_path / f"{m}.parquet", Window(), mass=[250], **settings)
    assert named[250, 30].cutflows == alone[30].cutflows


def test_a_built_in_model_takes_its_options():
    pytest.importorskip("pythia8mc")
    options = {"channel": "mumu", "events": 60, "seed": 3, "commands": QUICK}
    grid = llpsfs.scan_grid("zprime", Window(), mass=300, ctau=10, **options)
    sample = llpsfs.generate("zprime", mass=300, ctau=10, **options)
    alone = llpsfs.scan_lifetime(sample, Window(), ctau=10, seed=3)
    assert grid[300, 10].cutflows == alone[10].cutflows
    assert grid[300, 10].regions["SR"].efficiency > 0.1


def test_workers_change_nothing():
    settings = {"mass": [100, 200, 300], "ctau": CTAU}
    parallel = llpsfs.scan_grid(events, Window(), workers=2, **settings)
    assert cutflows(parallel) == cutflows(llpsfs.scan_grid(events, Window(), **settings))


@pytest.mark.parametrize(
    ("n_masses", "workers", "shares"),
    [(4, 2, [1, 1, 1, 1]), (3, 2, [1, 1, 2]), (2, 3, [3, 3]), (3, 64, [21] * 3), (2, 1, [1, 1])],
)
def test_no_worker_is_left_without_work(monkeypatch, n_masses, workers, shares):
    given = []

    def record(members, job, settings, *others):
        given.append(settings.workers)
        return measure(members, job, job.settings, *others)

    monkeypatch.setattr(tasks, "measure", record)
    monkeypatch.setattr(Executor, "map", lambda self, function, items: map(function, items))
    llpsfs.scan_grid(events, Window(), mass=range(100, 100 + n_masses), ctau=10, workers=workers)
    assert given == shares


def messages_of(*arguments, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        llpsfs.scan_grid(*arguments, **settings)
    assert {warning.filename for warning in caught} <= {__file__}
    return [str(warning.message) for warning in caught]


class Doubtful(Window):
    def warnings(self, ctau):
        return ["Not validated."]


def test_a_warning_comes_once_and_again_on_resuming(tmp_path):
    settings = {"mass": [100, 200, 300], "ctau": CTAU, "checkpoint": tmp_path}
    assert messages_of(events, Doubtful(), **settings) == ["Not validated."]
    assert messages_of(events, Doubtful(), **settings) == ["Not validated."]


def test_warnings_that_differ_in_their_counts_are_one():
    def spoilt(mass):
        sample = events(mass, mass)
        particles = sample.particles
        if mass > 100:
            is_antimuon = particles.pdg_id == -13
            sample["particles", "pdg_id"] = np.where(is_antimuon, 9000005, particles.pdg_id)
            charge = np.where(particles.pdg_id == toy_grid.LLP, -1, particles.charge)
            sample["particles", "charge"] = np.where(is_antimuon, 0, charge)
        return sample

    (message,) = messages_of(spoilt, Window(), mass=[100, 200, 300], ctau=10, llp=toy_grid.LLP)
    assert message.startswith("At 200, 300 GeV: ")
    assert "9000005" in message


def test_few_events_matter_only_beside_the_contour():
    settings = {"mass": [100, 200], "ctau": [1e-6, 10]}
    (message,) = messages_of(events, Window(), **settings)
    assert "2 of its points (mass 100, 200 GeV; c tau 1e-06 mm)" in message
    assert not messages_of(events, Window(), xsec_pb=lambda mass: 1e-9, **settings)


def test_without_a_cross_section_there_are_limits_but_no_contour():
    sample = events(100)
    sample["xsec_pb"] = 0.0
    with pytest.warns(llpsfs.InputWarning, match="no cross section"):
        grid = llpsfs.scan_grid({100: sample, 200: sample}, Window(), ctau=CTAU)
    assert "NO VERDICT" in str(grid)
    assert f"{grid[100, 30].xsec_limit_pb:.3g}" in str(grid)
    with pytest.raises(
        llpsfs.InputError, match="cross section at mass = 100 GeV, c tau = 3 mm is unknown"
    ):
        grid.contour()


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("stopp", {}, "Did you mean 'stop'"),
        ("stop", {"mass": None}, "at least one mass"),
        ("stop", {"mass": [700, -1]}, "mass must be a positive number"),
        ("stop", {"chanel": "ee"}, "no option 'chanel'"),
        ("stop", {"xsec_pb": {500: 1}}, "xsec_pb has no entry for a mass of 100 GeV"),
        ("stop", {"xsec_pb": 0.5}, "a mapping or a function of mass"),
        ("stop", {"xsec_pb": lambda mass: math.nan}, "xsec_pb at 100 GeV must be"),
        ("stop", {"ctau": []}, "at least one lifetime"),
        ("stop", {"workers": 0}, "workers must be"),
        ({200: "a.hepmc"}, {}, "no entry for a mass of 100 GeV"),
        ({100: "missing.hepmc"}, {}, "missing.hepmc: no such file"),
        (events, {"events": 10}, "events is not a setting"),
        (events, {"llp": 1000006}, "at 100 GeV: the sample has no particle with code 1000006"),
    ],
)
def test_bad_settings_are_refused(model, settings, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.scan_grid(model, Window(), **{"mass": [100], "ctau": CTAU} | settings)
