"""Why a search sees nothing, which search decides, and how firm an exclusion is."""

import pytest
from support.cards import heard
from support.toy_grid import Window, events, renamed, two_searches, with_limits
from support.toy_searches import counting, results_of

import llpsfs
from llpsfs.analyses import Coverage
from llpsfs.cli import main
from llpsfs.models.registry import BUILDERS
from llpsfs.reporting import assumptions
from llpsfs.results.views import points_of
from llpsfs.searches.records import counterparts, recorded
from llpsfs.searches.registry import built_in


def with_cuts(name, *chances, **more):
    def select(self, reco, flow):
        for number, chance in enumerate(chances):
            flow = flow.cut(f"cut {number}", chance)
        return {"SR": flow}

    return counting(name, select=select, **more)


def test_why_not_names_the_costliest_cut_or_the_property():
    results = results_of(
        with_cuts("sees", 0.5),
        with_cuts("none", 0.5, 0, 0.1),
        with_cuts("tail", 0.5, 2e-5, 0.1),
        with_cuts("other", 0.5, coverage=Coverage(particles=["charged"])),
    )
    lines = results.why_not()
    assert lines.pop("none") == 'The cut "cut 1" rejects all 50 events that reach it.'
    assert lines.pop("tail") == 'The cut "cut 1" keeps 0.002% of the events that reach it.'
    assert lines.pop("other").startswith("other is not validated for anything but charged")
    assert not lines
    assert results["sees"].why_not() == {}


def test_the_command_line_moves_a_cut_and_says_why_not(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    llpsfs.convert(events(200, 20), "e.parquet")
    run = ["run", "e.parquet", "--search", "atlas_susy_2016_08", "--json", "r.json", "--overwrite"]
    assert main([*run, "--why-not", "--distributions", "n.png"]) == 0
    assert 'The cut "MET > 200 GeV" rejects all 20 events' in capsys.readouterr().out
    assert (tmp_path / "n.png").stat().st_size > 10_000
    assert main([*run, "--cut", "MET=-1"]) == 0
    assert llpsfs.load("r.json").cutflows["SR"].efficiency[1] == 1
    assert main([*run, "--cut", "HT=1"]) == 1
    assert "has no cut 'HT'" in capsys.readouterr().err


@pytest.mark.parametrize(("strength", "is_marginal"), [(0.85, True), (0.8, False), (1.1, False)])
def test_an_exclusion_within_the_accuracy_of_turning_is_marginal(strength, is_marginal):
    result = renamed(llpsfs.recast(events(200, 3000), Window()), "cms_exo_20_015")
    result = result.with_xsec(result.xsec_limit_pb / strength)
    assert 0.15 < result.accuracy < 0.2
    assert result.marginal == ("15% less signal would turn it" in str(result)) == is_marginal


def test_a_plane_names_the_search_that_decides_each_point():
    grid = two_searches()
    assert "the search that decides: A, window" in str(grid)
    assert f"*{grid[100, 10].strength_limit:.3g} A" in str(grid)


def test_every_search_has_its_records():
    assert recorded().keys() == counterparts().keys() == built_in().keys()
    assert {model for x in counterparts().values() for model in x.models} <= BUILDERS.keys()


def test_a_contour_of_another_model_has_no_published_counterpart():
    grid = with_limits([100, 200], [1, 10], lambda mass, ctau: 0.1, "atlas_susy_2018_13")
    (line,) = assumptions.comparisons(points_of(grid))
    assert "7% from the experiment" in line
    assert "no published counterpart" in line


def test_a_store_remembers_where_its_cross_section_comes_from(tmp_path):
    pytest.importorskip("pythia8mc")
    sample = llpsfs.generate("gluino", mass=2000, ctau=30, events=3, fast=True)
    llpsfs.convert(sample, tmp_path / "s.parquet")
    result, _ = heard(llpsfs.recast, tmp_path / "s.parquet", "atlas_susy_2016_08")
    llpsfs.save(result, tmp_path / "r.json")
    text, (_, rows) = assumptions.cross_sections(points_of(llpsfs.load(tmp_path / "r.json")))
    assert "NNLO+NNLL. Source: the LHC SUSY Cross Section Working Group" in text
    assert rows == [["0.00101", "19%"]]
    assert "by the user" in assumptions.cross_sections(points_of(result.with_xsec(1)))[0]


def test_a_scan_says_whether_its_cross_sections_are_given_or_scaled():
    def described(**parameters):
        scan, _ = heard(llpsfs.scan, events(200, 20), Window(), ctau=[3, 10], **parameters)
        return assumptions.cross_sections(points_of(scan))

    text, (header, rows) = described(g=[1, 2], xsec_pb=lambda g: g / 10)
    assert "Source: given by the user" in text
    assert (header, rows) == (["g", "cross section [pb]"], [["1", "0.1"], ["2", "0.2"]])
    assert "the event files, times a factor" in described(xsec_factor=[2, 3])[0]
