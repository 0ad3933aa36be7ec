"""Merged jobs, against one run of all their events or points."""

import functools
import shutil
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from support.cards import HARD_PROCESS_ONLY, heard
from support.seen_models import MODELS
from support.signals import made
from support.toy_grid import Halves, Window, events

import llpsfs
from llpsfs.analyses import Bound, Coverage
from llpsfs.cli import main
from llpsfs.results.views import points_of

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures"
LIFETIMES = [3, 300, 30_000, np.inf]


@functools.cache
def sample(model):
    first, second, how = MODELS[model]
    return made(first, second, **how | {"count": 160})


def quarters(whole):
    return [whole[start:stop] for start, stop in ((0, 3), (3, 40), (40, 100), (100, None))]


def assert_same(merged, whole):
    assert type(merged) is type(whole)
    ours, theirs = points_of(merged), points_of(whole)
    assert (ours.axes, ours.results.keys()) == (theirs.axes, theirs.results.keys())
    for index, expected in theirs.results.items():
        found = ours.results[index]
        assert (found.verdict, found.covered) == (expected.verdict, expected.covered), index
        assert found.strength_limit == pytest.approx(expected.strength_limit, rel=1e-9)
        for name, result in expected.items():
            said = [(x.verdict, x.covered, x.best, x.n_events) for x in (found[name], result)]
            assert said[0] == said[1], (index, name)
            for region, cutflow in result.cutflows.items():
                own = found[name].cutflows[region]
                assert own.names == cutflow.names
                np.testing.assert_allclose(
                    own.efficiency, cutflow.efficiency, rtol=1e-9, atol=1e-300
                )
                np.testing.assert_allclose(
                    own.efficiency_error, cutflow.efficiency_error, rtol=1e-6, atol=1e-7
                )


@pytest.mark.parametrize("model", ["leptons", "multijets", "staus", "heavy scalars"])
def test_four_saved_jobs_equal_one_scan_of_their_events(model, tmp_path):
    scan = functools.partial(llpsfs.scan, ctau=LIFETIMES, xsec_pb=0.3, llp=MODELS[model][0].code)
    for number, part in enumerate(quarters(sample(model))):
        llpsfs.save(scan(part), tmp_path / f"job{number}.json")
    assert_same(llpsfs.merge(tmp_path / "job*.json"), scan(sample(model)))


@pytest.mark.parametrize("search", ["all", "atlas_susy_2018_14"])
@pytest.mark.parametrize("ctau", [None, 30])
def test_results_merge_in_any_grouping_and_through_files(search, ctau, tmp_path):
    recast = functools.partial(llpsfs.recast, search=search, xsec_pb=0.3, ctau=ctau)
    a, b, c, d = map(recast, quarters(sample("leptons")))
    llpsfs.save(llpsfs.merge([c, a]), tmp_path / "half.json")
    merged = llpsfs.merge([d, tmp_path / "half.json", b])
    assert_same(merged, recast(sample("leptons")))
    with pytest.raises(llpsfs.InputError, match="have events in common"):
        llpsfs.merge([merged, c])


def test_a_job_with_only_uncovered_signal_adds_none():
    search = Window()
    object.__setattr__(search, "coverage", Coverage(bounds=[Bound("production radius", high=1)]))
    far = events(100)
    shifted = far.particles
    for name in ("production_y", "decay_y"):
        shifted[name] = shifted[name] + 5 * (ak.local_index(shifted) >= 0)
    beam = ak.with_field(
        far.particles[:, :1], ak.full_like(far.particles.pdg_id[:, :1], 22), "pdg_id"
    )
    particles = ak.concatenate(
        [ak.without_field(x, "truth_index") for x in (shifted, beam)], axis=1
    )
    parts = [llpsfs.read(ak.Array({"particles": particles})), events(100, 100)]
    recast = functools.partial(llpsfs.recast, search=search, xsec_pb=1)
    jobs = list(map(recast, parts))
    assert [x.verdict for x in jobs] == ["inconclusive", "excluded"]
    merged = llpsfs.merge(jobs)
    assert_same(merged, recast(parts))
    assert merged.regions["SR"].efficiency == pytest.approx(0.2)
    assert any("left out" in note for note in merged.notes)


def toy_scan(**parameters):
    return llpsfs.scan(lambda mass: events(mass, 50), Window(), **parameters)


def test_jobs_that_split_the_points_give_the_whole_plane():
    whole = toy_scan(mass=[100, 200, 300], ctau=[1, 10, 100])
    jobs = [
        toy_scan(mass=[300], ctau=[1, 10, 100]),
        toy_scan(ctau=[100], mass=[200, 100]),
        toy_scan(mass=[100, 200], ctau=[10, 1]),
    ]
    assert_same(llpsfs.merge(jobs), whole)
    assert_same(llpsfs.merge([whole.slice(mass=x) for x in (200, 100, 300)], along="mass"), whole)
    partial = llpsfs.merge(jobs[:2])
    assert partial.verdicts()[0].tolist() == ["", "", "excluded"]
    assert "Left blank: 4 points. No job has run them." in str(partial)


def test_mappings_stay_mappings():
    grid = functools.partial(llpsfs.scan_grid, events, Window(), ctau=[1, 10])
    assert_same(llpsfs.merge([grid(mass=[300]), grid(mass=[100, 200])]), grid(mass=[100, 200, 300]))
    line = functools.partial(llpsfs.scan_lifetime, events(100), Window())
    assert_same(llpsfs.merge([line(ctau=[100]), line(ctau=[1, 10])]), line(ctau=[1, 10, 100]))


def test_points_that_differ_in_their_cross_section_alone_still_share_their_limit():
    jobs = [llpsfs.scan(x, Window(), ctau=10, xsec_factor=[1, 2]) for x in quarters(events(100))]
    one, two = (llpsfs.merge(jobs).at(xsec_factor=x) for x in (1, 2))
    assert one.strength_limit == pytest.approx(2 * two.strength_limit)
    one, two = points_of(llpsfs.merge(jobs)).results.values()
    assert one["window"]._limits is two["window"]._limits


def test_cross_sections_are_averaged_and_a_large_spread_is_pointed_out():
    whole = events(100)
    parts = [whole[:100], ak.with_field(whole[100:], np.full(300, 2.0), "xsec_pb")]
    merged, said = heard(llpsfs.merge, [llpsfs.recast(x, Window()) for x in parts])
    assert merged.xsec_pb == 1.75
    assert "cross sections range from 1 to 2 pb" in said


FIRST, SECOND = events(100)[:200], events(100)[200:]


@pytest.mark.parametrize(
    ("source", "changes", "message"),
    [
        (FIRST, {}, "job 1 and job 2 have events in common, which would count twice"),
        (events(100)[150:], {"seed": 2}, "have events in common"),
        (SECOND, {"signal_error": 0.1}, "signal_error is 0 in one and 0.1 in the other"),
        (SECOND, {"invisible": [1000022]}, "invisible is"),
        (SECOND, {"search": Window(outer=50)}, r"the search window is .*outer=50"),
        (SECOND, {"search": [Window(), Halves()]}, "only one has run halves"),
        (SECOND, {"xsec_pb": 2}, "they test 1 and 2 pb"),
        (SECOND, {"xsec_pb": None}, "xsec_pb is 'given' in one"),
        (SECOND, {"ctau": 10}, "llp is"),
        (events(120), {}, "their models differ: the .* has 100 and 120 GeV"),
        (events(100, flight=30), {}, "has a c tau of 5 mm and 15 mm"),
    ],
)
def test_jobs_that_do_not_belong_together_are_refused(source, changes, message):
    settings = {"search": Window(), "xsec_pb": 1}
    jobs = [llpsfs.recast(FIRST, **settings), llpsfs.recast(source, **settings | changes)]
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.merge(jobs)


def test_other_lifetimes_axes_and_fixed_parameters_are_refused_with_advice():
    near, far = (llpsfs.recast(x, Window(), ctau=y) for x, y in ((FIRST, 10), (SECOND, 20)))
    with pytest.raises(llpsfs.InputError, match=r'ctau is 10 in one and 20 .* along="ctau"'):
        llpsfs.merge([near, far])
    assert llpsfs.merge([near, far], along="ctau").axes == {"ctau": (10, 20)}
    with pytest.raises(llpsfs.InputError, match=r'mass is 100 in one and 200 .* along="mass"'):
        llpsfs.merge([toy_scan(mass=x, ctau=[1, 10]) for x in (100, 200)])
    with pytest.raises(llpsfs.InputError, match="the list of axes"):
        llpsfs.merge([near, toy_scan(mass=100, ctau=[1, 10])])
    with pytest.raises(llpsfs.InputError, match="job 1 does not say which g it has"):
        llpsfs.merge([near, far], along="g")


@pytest.mark.parametrize(
    ("jobs", "message"),
    [([], "at least one"), ([3], "needs a result or a scan"), ("none*.json", r"none\*\.json")],
)
def test_what_is_no_job_is_refused(jobs, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.merge(jobs)


def test_a_file_of_an_earlier_release_does_not_merge_with_its_copy(tmp_path):
    copy = shutil.copy(FIXTURES / "result_v3.json", tmp_path)
    with pytest.raises(llpsfs.InputError, match="have events in common"):
        llpsfs.merge([FIXTURES / "result_v3.json", copy])


def test_a_job_array_on_the_command_line(tmp_path, monkeypatch, capsys):
    pytest.importorskip("pythia8mc")
    monkeypatch.chdir(tmp_path)
    flags = [
        "--ctau",
        "10,100",
        "--events",
        "15",
        "--search",
        "atlas_susy_2017_04_2body",
        "--option",
        "channel=mumu",
    ]
    flags += [f"--pythia-command={x}" for x in HARD_PROCESS_ONLY]
    for mass, seed in ((500, 1), (500, 2), (700, 1)):
        job = ["--mass", str(mass), "--seed", str(seed), "--json", f"job-{mass}-{seed}.json"]
        assert main(["scan", "zprime", *flags, *job]) == 0
    capsys.readouterr()

    assert main(["merge", "job-*.json"]) == 1
    assert "mass is 500 in one and 700 in the other" in capsys.readouterr().err
    assert main(["merge", "job-*.json", "--along", "mass", "--json", "all.json"]) == 0
    merged, printed = llpsfs.load("all.json"), capsys.readouterr().out
    sizes = [merged.at(mass=x, ctau=10)["atlas_susy_2017_04_2body"].n_events for x in (500, 700)]
    assert sizes == [30, 15]

    assert (
        main(
            [
                "show",
                "all.json",
                "--plot",
                "all.png",
                "--report",
                "all.html",
                "--contour",
                "all.csv",
            ]
        )
        == 0
    )
    assert capsys.readouterr().out == printed == f"{merged}\n"
    assert Path("all.png").read_bytes().startswith(b"\x89PNG")
    assert "llpsfs.merge(" in Path("all.html").read_text(encoding="utf-8")
    assert Path("all.csv").read_text(encoding="utf-8").startswith("# llpsfs contours")
    assert main(["show", "all.json", "--cutflows"]) == 1
    assert main(["merge", "all.json", "job-700-1.json", "--along", "mass"]) == 1
    assert "have events in common at mass = 700 GeV" in capsys.readouterr().err


def test_jobs_of_one_event_merge_though_some_searches_have_no_draw():
    search = Window()
    object.__setattr__(search, "coverage", Coverage(particles=["charged"]))
    code, whole = MODELS["heavy scalars"][0].code, sample("heavy scalars")[:30]
    scan = functools.partial(llpsfs.scan, search=search, ctau=0.001, llp=code, xsec_pb=1)
    jobs = [scan(whole[i : i + 1]) for i in range(30)]
    empty = [x for x in jobs if not x.at()["window"].cutflows["SR"].sum_of_weights[0]]
    assert len(empty) >= 2
    assert llpsfs.merge(empty).at().covered is False
    assert_same(llpsfs.merge(jobs), scan(whole))
    with pytest.raises(llpsfs.InputError, match="holds no events"):
        llpsfs.scan(whole[:0], search, ctau=1)
