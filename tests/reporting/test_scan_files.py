"""A scan's JSON, CSV, contours, figure and report."""

import base64
import csv
import json
import math
import re
import zlib
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.cards import heard
from support.records import lepton_pairs
from support.toy_grid import Halves, Window, events
from support.toy_plane import COUPLINGS, coupling_plane, ctau_of, scanned

import llpsfs
from llpsfs import plot
from llpsfs.reporting import assumptions
from llpsfs.reporting.saving import from_json, to_json
from llpsfs.results.views import points_of
from llpsfs.stats import CountingModel

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCHEMA = json.loads(files("llpsfs.reporting.files").joinpath("scan.schema.json").read_text())


@pytest.fixture(scope="module")
def scans():
    def model(mass, kind):
        return None if (mass, kind) == (200, "b") else events(mass, 40)

    mixed = {"kind": ["a", "b"], "mass": [100, 200], "ctau": [1e-9, 10, math.inf]}
    return {
        "plane": coupling_plane(),
        "mixed": scanned(model, [Window(), Halves()], **mixed)[0],
        "built-in searches": scanned(lepton_pairs(40), "all", ctau=[1, 30], xsec_pb=[1e-3, 1])[0],
        "no axis": scanned(events(100, 40))[0],
        "of an old file": llpsfs.load(FIXTURES / "result_v3.json").as_scan(),
    }


def test_every_scan_fits_the_schema_and_loads_back_the_same(scans, tmp_path):
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    for name, scan in scans.items():
        printed = str(scan)
        llpsfs.save(scan, tmp_path / name)
        jsonschema.validate(json.loads((tmp_path / name).read_text()), SCHEMA)
        loaded = llpsfs.load(tmp_path / name)
        assert (loaded, loaded.scales, str(loaded)) == (scan, scan.scales, printed)
        np.testing.assert_array_equal(loaded.strength_limits(), scan.strength_limits())
        for search in scan.searches:
            assert loaded.verdicts(search).tolist() == scan.verdicts(search).tolist()


def test_the_schema_knows_every_cause():
    assert SCHEMA["$defs"]["cause"]["enum"] == list(llpsfs.Cause)


def test_saving_loading_and_printing_need_no_fit(monkeypatch):
    scan, _ = scanned(search=[Window(), Halves()], mass=[100, 300], ctau=[1, 10, 1e4], xsec_pb=0.1)
    for name in ("cls", "upper_limit"):
        monkeypatch.setattr(CountingModel, name, None)
    assert "EXCLUDED" in str(from_json(to_json(scan), "file"))


def test_a_script_can_read_the_arrays_by_the_schema():
    plane, stored = coupling_plane(), json.loads(to_json(coupling_plane()))
    shape = [len(axis["values"]) for axis in stored["axes"]]
    assert np.reshape(stored["verdict"], shape).tolist() == plane.verdicts().tolist()
    limits = np.array(stored["xsec_limit_pb"], float) / stored["xsec_pb"]
    np.testing.assert_allclose(
        np.nan_to_num(limits, nan=np.inf).reshape(shape), plane.strength_limits()
    )
    sums = np.frombuffer(zlib.decompress(base64.b64decode(stored["sums"]["data"])), "<f8")
    cutflow = sums.reshape(-1, 3, 7)[stored["sample_of_point"][7]]
    region = plane.at(mass=100, g=COUPLINGS[7])["window"].regions["SR"]
    assert cutflow[-1, 2] / cutflow[0, 2] == pytest.approx(region.efficiency)


def test_points_that_differ_in_their_cross_section_share_their_efficiencies():
    scan, _ = scanned(mass=[100, 200], ctau=10, xsec_pb=np.geomspace(1e-3, 1, 30))
    assert len(json.loads(to_json(scan))["samples"]) == 2


def test_version_4_still_loads():
    stored = json.loads((FIXTURES / "scan_v4.json").read_text("utf-8"))
    scan = llpsfs.load(FIXTURES / "scan_v4.json")
    assert scan.axes == {"mass": (100, 200), "g": (1e-7, 1e-6, 1e-5)}
    assert scan.verdicts().ravel().tolist() == [x or "" for x in stored["verdict"]]
    point = scan.at(mass=100, g=1e-6)
    assert point.xsec_limit_pb == stored["xsec_limit_pb"][1]
    assert point["window"].regions["SR"].efficiency == pytest.approx(
        -math.log(0.05) / 1000 / point.xsec_limit_pb
    )
    assert point["halves"].combinations["both"].xsec_limit_pb > point.xsec_limit_pb

    result = llpsfs.load(FIXTURES / "result_v4.json")
    assert result.decision.reasons[0].cause == llpsfs.Cause.TOO_FEW_EVENTS
    assert result.branching_limit == pytest.approx(result.xsec_limit_pb / 48.58)
    (path,) = (FIXTURES / "checkpoint-v2").glob("v2/*.json")
    assert llpsfs.load(path).at(ctau=10).verdict == "excluded"


@pytest.mark.parametrize("name", ["result_v2.json", "result_v3.json"])
def test_an_old_file_keeps_the_verdict_that_it_holds(name):
    text = (FIXTURES / name).read_text("utf-8")
    stored = json.loads(re.sub('"verdict": ".*"', '"verdict": "not excluded"', text))
    assert stored != json.loads(text)
    outcome = from_json(json.dumps(stored), name)
    if "scans" in stored:
        outcome, stored = outcome[200, 10], stored["scans"][0]["points"][0]
    assert (outcome.verdict, outcome.excluded) == ("not excluded", True)
    assert outcome.xsec_limit_pb == stored["xsec_limit_pb"]


def keys_of(value, path=()):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in ((*path, name), *keys_of(item, (*path, name)))}


def test_a_grid_is_written_with_all_the_keys_of_version_3():
    stored = json.loads((FIXTURES / "result_v3.json").read_text("utf-8"))
    again = json.loads(to_json(llpsfs.load(FIXTURES / "result_v3.json")))
    assert keys_of(stored) <= keys_of(again)


@settings(max_examples=150)
@given(data=st.data())
def test_any_changed_value_loads_or_is_refused(data):
    parent = document = json.loads((FIXTURES / "scan_v4.json").read_text("utf-8"))
    for _ in range(data.draw(st.integers(0, 5))):
        children = parent.values() if isinstance(parent, dict) else parent
        if nested := [child for child in children if child and isinstance(child, dict | list)]:
            parent = data.draw(st.sampled_from(nested))
    key = data.draw(
        st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
    )
    parent[key] = data.draw(st.sampled_from([None, -1, 0, 99, 10**400, True, "x", [], {}, [[]]]))
    try:
        outcome = repr(from_json(json.dumps(document), "file"))
    except llpsfs.InputError as error:
        outcome = str(error)
    assert outcome.startswith("file") or "GeV" in outcome or "100" in outcome


def test_an_array_that_unpacks_to_more_than_its_shape_is_refused():
    document = json.loads((FIXTURES / "scan_v4.json").read_text("utf-8"))
    document["sums"]["data"] = base64.b64encode(zlib.compress(bytes(10**7))).decode()
    with pytest.raises(llpsfs.InputError, match=r"file, at .sums.data: damaged result: expected"):
        from_json(json.dumps(document), "file")


def test_the_csv_files_have_a_column_for_each_axis(tmp_path):
    plane = coupling_plane()
    llpsfs.save(plane, tmp_path / "points.csv")
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text().splitlines()))
    assert [row["verdict"] for row in rows] == plane.verdicts().ravel().tolist()
    for row in rows:
        assert float(row["ctau_mm"]) == ctau_of(float(row["mass"]), float(row["g"]))

    plane.write_contours(tmp_path / "contours.csv")
    first, *lines = (tmp_path / "contours.csv").read_text().splitlines()
    observed = [(x["mass"], x["g"]) for x in csv.DictReader(lines) if x["limit"] == "observed"]
    assert first == "# llpsfs contours, format 2"
    np.testing.assert_allclose(
        np.array(observed, float), np.concatenate(plane.contour()), rtol=1e-5
    )


def test_contours_of_format_2_are_still_read():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    (line,) = plot.published(FIXTURES / "contours-v2.csv", ax=figure.add_subplot()).lines
    mass, g = line.get_xydata()[np.isfinite(line.get_xydata()).all(axis=1)].T
    assert (mass.min(), mass.max(), g.min() > 1e-7, g.max() < 1e-4) == (100, 400, True, True)


def test_figures_follow_the_axes():
    new_axes = pytest.importorskip("matplotlib.figure").Figure().add_subplot
    plane = coupling_plane().with_scales(mass="linear")
    ax = plot.summary(plane, ax=new_axes())
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Neutralino mass [GeV]", "g")
    for drawn in (ax, plot.exclusion(plane, ax=new_axes())):
        corners = drawn.lines[0].get_xydata()
        np.testing.assert_allclose(
            corners[np.isfinite(corners[:, 0])], np.concatenate(plane.contour())
        )

    line = plane.slice(mass=200)
    for draw in (plot.summary, plot.limit):
        (model,) = (x for x in draw(line, ax=new_axes()).lines if "model" in x.get_label())
        assert model.get_xydata().tolist() == [[g, line.at(g=g).xsec_pb] for g in COUPLINGS]
    drawn = plot.efficiency(line, ax=new_axes()).lines[0].get_ydata()
    assert drawn[7] == line.at(g=COUPLINGS[7])["window"].regions["SR"].efficiency


def test_the_report_draws_each_plane_and_gives_the_call(scans, tmp_path):
    pytest.importorskip("matplotlib")
    for name, figures in {"plane": 2, "mixed": 2, "no axis": 1}.items():
        assert heard(llpsfs.report, scans[name], tmp_path / name)[1] == ""
        assert (tmp_path / name).read_text("utf-8").count("<img") == figures
    page = (tmp_path / "plane").read_text("utf-8")
    assert "llpsfs.scan(" in page
    assert "ctau=ctau_of" in page
    with pytest.raises(
        llpsfs.InputError, match=r"varies kind, mass, ctau. Fix any others with slice"
    ):
        plot.summary(scans["mixed"])


@pytest.mark.parametrize("name", ["result_v4_extras.json", "scan_v4_extras.json"])
def test_distributions_changed_cuts_projections_and_combinations_load_whole(name):
    loaded = llpsfs.load(FIXTURES / name)
    results = loaded.at(ctau=30) if isinstance(loaded, llpsfs.Scan) else loaded
    assert (results.verdict, results.most_sensitive) == ("excluded", "cms_exo_19_013")
    result = results["atlas_susy_2016_08"]
    assert result.distributions["MET"][200j::sum].value == pytest.approx(
        result.regions["SR"].efficiency
    )
    assert results["cms_exo_20_015"].decision.reasons[0].cause == llpsfs.Cause.CHANGED_CUTS
    assert results["atlas_susy_2016_08@3000"].within_reach
    assert results["combined"].members == ("cms_exo_19_013", "atlas_susy_2016_08")
    assert "NNLO+NNLL" in assumptions.cross_sections(points_of(loaded))[0]
    if isinstance(loaded, llpsfs.Scan):
        jsonschema.validate(json.loads((FIXTURES / name).read_text("utf-8")), SCHEMA)
