"""HEPData submissions, spey, and names that promise another format."""

import math
import zipfile

import numpy as np
import pytest
import yaml
from support.cards import heard
from support.toy_grid import Halves, Window, events, two_searches

import llpsfs


def submitted(outcome, path):
    """Return each table's columns by name, once HEPData's validator has accepted the archive."""
    validator = pytest.importorskip("hepdata_validator.full_submission_validator")
    llpsfs.save(outcome, path, format="hepdata")
    assert validator.FullSubmissionValidator().validate(archive=str(path))
    with zipfile.ZipFile(path) as archive:
        _, *entries = yaml.safe_load_all(archive.read("submission.yaml"))
        tables = {
            x["name"].split(" ", 2)[2]: yaml.safe_load(archive.read(x["data_file"]))
            for x in entries
        }
    return {
        name: {
            x["header"]["name"]: [cell["value"] for cell in x["values"]]
            for x in table["independent_variables"] + table["dependent_variables"]
        }
        for name, table in tables.items()
    }


def test_a_submission_holds_the_limits_efficiencies_and_contours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = two_searches()
    tables = submitted(grid, tmp_path / "plane.zip")
    assert [x.name for x in tmp_path.iterdir()] == ["plane.zip"]
    limits = tables["limits"]
    points = [grid[x] for x in zip(limits["mass"], limits["ctau"], strict=True)]
    assert len(points) == 24
    assert limits["Observed limit"] == pytest.approx([x.xsec_limit_pb for x in points], rel=1e-4)
    assert limits["Verdict"] == [x.verdict for x in points]
    wanted = [x["window"].regions["SR"].efficiency for x in points]
    assert tables["efficiencies window"]["Acceptance times efficiency"] == pytest.approx(
        wanted, rel=1e-4
    )
    contour = tables["observed contour halves"]
    line = np.concatenate(grid.as_scan().contour("halves"))
    np.testing.assert_allclose(np.column_stack([contour["mass"], contour["ctau"]]), line, 1e-4)


def test_a_point_a_projection_and_odd_axes_pass_the_validator(tmp_path):
    odd = type("Odd", (Window,), {"name": "../my: sé#arch" + "x" * 80})()
    result = llpsfs.recast(events(200), odd)
    assert len(submitted(result, tmp_path / "point.zip")) == 2
    (limits,) = submitted(result.project(3000), tmp_path / "future.zip").values()
    assert not {"Observed limit", "Verdict"} & limits.keys()
    axes = {"kind": ["a", "b"], "ctau": [10, math.inf], "xsec_pb": lambda kind: 1}
    limits = submitted(heard(llpsfs.scan, events(200), Window(), **axes)[0], tmp_path / "s.zip")
    assert limits["limits window"]["ctau"][1] == "stable"
    assert limits["limits window"]["Observed limit"][1] == "-"


def test_a_folder_is_replaced_only_if_it_holds_nothing_else(tmp_path):
    pytest.importorskip("hepdata_lib")
    result, folder = llpsfs.recast(events(200), Window()), tmp_path / "submission"
    llpsfs.save(result, folder, format="hepdata")
    with pytest.raises(llpsfs.InputError, match="already exists"):
        llpsfs.save(result, folder, format="hepdata")
    llpsfs.save(result, folder, format="hepdata", overwrite=True)
    (folder / "mine.yaml").write_text("mine")
    with pytest.raises(llpsfs.InputError, match="did not write"):
        llpsfs.save(result, folder, format="hepdata", overwrite=True)
    assert {"mine.yaml", "submission.yaml"} < {x.name for x in folder.iterdir()}


def test_an_ending_that_we_do_not_write_gets_a_warning(tmp_path):
    result = llpsfs.recast(events(200), Window())
    for write, name, content in (
        (lambda path: llpsfs.save(result, path), "g.yaml", "JSON"),
        (lambda path: llpsfs.save(result, path, format="csv"), "g.xlsx", "CSV"),
        (lambda path: llpsfs.convert(events(200, 2), path), "g.h5", "Parquet"),
        (two_searches().as_scan().write_contours, "g.json", "CSV"),
    ):
        assert f"{name} holds {content}, though" in heard(write, tmp_path / name)[1]
    assert llpsfs.load(tmp_path / "g.yaml") == result
    for name in ("g.JSON", "plain", "m1.5"):
        assert heard(llpsfs.save, result, tmp_path / name)[1] == ""


def test_spey_gives_the_limit_of_the_workspace(monkeypatch):
    monkeypatch.setenv("SPEY_CHECKUPDATE", "OFF")
    spey = pytest.importorskip("spey")
    pytest.importorskip("spey_pyhf")
    joint = llpsfs.recast(
        events(200), Halves(), xsec_pb=0.02, calculator="asymptotic"
    ).combinations["both"]
    workspace = joint.model.to_workspace()
    patch = [
        {"op": "add", "path": f"/channels/{i}/samples/0", "value": x["samples"].pop(0)}
        for i, x in enumerate(workspace["channels"])
    ]
    model = spey.get_backend("pyhf")(background_only_model=workspace, signal_patch=patch)
    assert model.poi_upper_limit() == pytest.approx(joint.strength_limit, rel=0.01)
