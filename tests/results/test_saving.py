import csv
import json
import math
import re
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.toy_grid import renamed
from support.toy_search import MuonSearch, quietly, toy_events

import llpsfs
from llpsfs import InputError
from llpsfs.analyses import Region, Search
from llpsfs.reporting import saving
from llpsfs.reporting.saving import from_json
from llpsfs.stats import CountingModel

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSION_1 = ["result_v1.json", "result_grid_v1.json"]
WEIGHT_NAMES = ["Weight", "MUR=0.5 MUF=1", "MUR=2 MUF=1", "broken"]


def weighted_events(seed=1):
    nominal = toy_events(seed=seed).weight.to_numpy() / 3
    weights = nominal[:, None] * [1, 1.2, 0.9, np.nan]
    return toy_events(seed=seed, weight=nominal, weights=weights, weight_names=WEIGHT_NAMES)


class Nothing(Search):
    regions = {"SR": Region(observed=1, background=1, luminosity_ifb=1)}  # noqa: RUF012

    def select(self, reco, flow):
        return {"SR": flow.cut("never", False)}


@pytest.fixture(scope="module")
def things():
    events, both = weighted_events(), [MuonSearch, Nothing]
    result = quietly(llpsfs.recast, events, MuonSearch, signal_error=0.2)
    return {
        "result": result,
        "projection": result.extrapolate(3),
        "no cross section": quietly(llpsfs.recast, toy_events(xsec_pb=0.0), MuonSearch),
        "results": quietly(llpsfs.recast, events, both),
        "scan": quietly(llpsfs.scan_lifetime, events, MuonSearch, ctau=[0.1, 1 / 3, 10]),
        "scan of several": quietly(llpsfs.scan_lifetime, events, both, ctau=[1, 10]),
        "grid": quietly(llpsfs.scan_grid, {100: events, 200: events[:40]}, both, ctau=[1, 10]),
    }


@pytest.fixture
def result(things):
    return things["result"]


def refuse(*_, **__):
    raise AssertionError("not expected")


def test_everything_loads_back_without_computing_limits(things, tmp_path, monkeypatch):
    for name, thing in things.items():
        llpsfs.save(thing, tmp_path / name)
    printed = {name: repr(thing) for name, thing in things.items()}
    monkeypatch.setattr(CountingModel, "cls", refuse)
    monkeypatch.setattr(CountingModel, "upper_limit", refuse)
    for name, thing in things.items():
        text = (tmp_path / name).read_text()
        json.loads(text, parse_constant=refuse)
        loaded = llpsfs.load(tmp_path / name)
        assert (type(loaded), loaded, repr(loaded)) == (type(thing), thing, printed[name])
        assert saving.to_json(loaded) == text


def test_figures_are_where_the_manual_says(things, result):
    document = json.loads(saving.to_json(result))
    assert (document["format"], document["version"], document["kind"]) == ("llpsfs", 4, "result")
    for name in ("search", "xsec_pb", "cls", "excluded", "xsec_limit_pb", "best"):
        assert document[name] == getattr(result, name)
    for name in ("efficiency", "efficiency_error", "signal", "observed", "cls"):
        assert document["regions"]["far"][name] == getattr(result.regions["far"], name)
    assert document["combinations"]["both"]["cls"] == result.combinations["both"].cls
    assert document["cutflows"]["start"]["names"] == ["all events", "a hard muon", "trigger"]
    assert document["notes"] == ["The trigger is a guess."]
    assert (
        json.loads(saving.to_json(things["results"]))["searches"]["Nothing"]["xsec_limit_pb"]
        is None
    )


def test_a_loaded_result_can_be_worked_with(result):
    other = quietly(llpsfs.recast, weighted_events(seed=2), MuonSearch)
    a, b = (from_json(saving.to_json(thing), "file") for thing in (result, other))
    assert a.cutflows["far"] + b.cutflows["far"] == result.cutflows["far"] + other.cutflows["far"]
    assert a.with_xsec(0.01).cls == result.with_xsec(0.01).cls != result.cls
    assert a.model.to_workspace() == result.model.to_workspace()


def test_version_1_still_loads():
    result = llpsfs.load(FIXTURES / "result_v1.json")
    stored = json.loads((FIXTURES / "result_v1.json").read_text())
    assert (result.search, result.n_events, result.xsec_pb) == ("muons", 60, 0.25)
    assert (result.cls, result.xsec_limit_pb) == (stored["cls"], stored["xsec_limit_pb"])
    assert result.regions["far"].bands["scale"].signal == pytest.approx(
        np.multiply(result.regions["far"].signal, (0.9, 1.2))
    )
    grid = llpsfs.load(FIXTURES / "result_grid_v1.json")
    assert (list(grid), list(grid[100]), grid.searches) == ([100, 200], [1, 10], ("Nothing",))
    assert grid[200, 10]["Nothing"].xsec_limit_pb == math.inf


def test_version_3_still_loads():
    stored = json.loads((FIXTURES / "result_v3.json").read_text("utf-8"))
    grid = llpsfs.load(FIXTURES / "result_v3.json")
    assert (stored["version"], list(grid), list(grid[200])) == (3, [200], [10, math.inf])
    assert grid[200, 10].xsec_limit_pb == stored["scans"][0]["points"][0]["xsec_limit_pb"]
    assert "Long-lived: neutralino, 200 GeV, c tau = 10 mm" in str(grid[200, 10])
    again = json.loads(saving.to_json(grid))
    assert (again["call"], again["descriptions"]) == (stored["call"], stored["descriptions"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_reformatted_json_loads(result, tmp_path, encoding):
    text = json.dumps(json.loads(saving.to_json(result)), indent=1).replace("\n", "\r\n")
    (tmp_path / "result.root").write_bytes(f"\r\n{text}".encode(encoding))
    assert llpsfs.load(tmp_path / "result.root") == result


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "is empty"),
        (lambda text: text[:900], r"line \d+, column \d+: cut off"),
        (lambda text: re.sub(r'"version": \d', '"version": 5', text), "version 5.*upgrade"),
        (lambda text: text.replace('"n_events": 60', '"n_events": NaN'), "NaN"),
        (lambda text: text.replace('"n_events": 60', '"n_events": 1e999'), r"\.n_events"),
        (lambda text: text.replace('"n_events"', '"title"'), "'title' is repeated"),
        (
            lambda text: text.replace('"xsec_pb": 0.25', '"xsec_pb": 0.26'),
            r"\.regions\.near\.signal",
        ),
        (lambda text: text.replace('"observed": 3.0', '"observed": "3"'), r"\.near\.observed"),
        (lambda text: '{"cls": 1}', "not a result that llpsfs saved"),
        (lambda text: "search,region\n", "not a file that llpsfs.load reads"),
        (lambda text: "[" * 40 + "]" * 40, "32 levels"),
        (lambda text: "[" * 10**6, "32 levels"),
    ],
)
def test_bad_files_are_refused(result, tmp_path, damage, message):
    (tmp_path / "bad.json").write_text(damage(saving.to_json(result)))
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        llpsfs.load(tmp_path / "bad.json")


def test_oversized_and_missing_files_are_refused(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.write(b"{")
        file.truncate(saving.MAX_JSON_BYTES + 1)
    for name, message in {"huge.json": "256 MiB", "absent": "No such file", "": "folder"}.items():
        with pytest.raises(InputError, match=message):
            llpsfs.load(tmp_path / name)


@given(data=st.data())
def test_any_changed_value_loads_or_is_refused(data):
    document = json.loads((FIXTURES / data.draw(st.sampled_from(VERSION_1))).read_text())
    parent = document
    for _ in range(data.draw(st.integers(0, 11))):
        children = parent.values() if isinstance(parent, dict) else parent
        if nested := [child for child in children if child and isinstance(child, dict | list)]:
            parent = nested[data.draw(st.integers(0, len(nested) - 1))]
    key = data.draw(
        st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
    )
    parent[key] = data.draw(st.sampled_from([None, -1, 0, 10**400, True, "x", [], {}, [[]]]))
    try:
        outcome = repr(from_json(json.dumps(document), "file"))
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith("file") or "muons" in outcome or "200" in outcome


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.ma5"])
def test_nothing_is_overwritten_unasked(things, tmp_path, name):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    llpsfs.save(things["scan"], tmp_path / name)
    before = contents()
    with pytest.raises(InputError, match="already exists"):
        llpsfs.save(things["result"], tmp_path / name)
    assert contents() == before
    llpsfs.save(things["result"], tmp_path / name, overwrite=True)
    assert contents() != before
    assert not any("ctau" in str(path) or "partial" in str(path) for path in contents())


def test_wrong_requests_are_refused(result, tmp_path):
    reco = llpsfs.simulate(toy_events(3))
    for thing, name, options, message in [
        (result, "a", {"format": "jsn"}, "Did you mean 'json'"),
        (result, "a.parquet", {}, "is for events"),
        (result, "no/such/a.json", {}, "does not exist"),
        (result, "no/such/a.ma5", {}, "does not exist"),
        (result.regions, "a.json", {}, "not dict"),
        (reco, "a.json", {}, "as .parquet or .root"),
        (reco, "a.parquet", {"format": "csv"}, "as .parquet or .root"),
        (toy_events(3), "a.parquet", {}, "llpsfs.convert"),
    ]:
        with pytest.raises(InputError, match=message):
            llpsfs.save(thing, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_reconstructed_events_load_back(tmp_path, suffix):
    events = toy_events(5)
    reco = llpsfs.simulate(events)
    llpsfs.save(reco, tmp_path / f"reco{suffix}")
    loaded = llpsfs.load((tmp_path / f"reco{suffix}").rename(tmp_path / "reco.json"))
    assert loaded.tolist() == reco.tolist()
    assert ak.array_equal(loaded.muons.pt, reco.muons.pt)
    llpsfs.convert(events, tmp_path / f"truth{suffix}")
    with pytest.raises(InputError, match=r"llpsfs\.read"):
        llpsfs.load(tmp_path / f"truth{suffix}")


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_csv_has_a_row_for_each_point_search_and_region(things, tmp_path):
    grid = things["grid"]
    llpsfs.save(grid, tmp_path / "grid.CSV")
    rows = read_csv(tmp_path / "grid.CSV")
    assert len({tuple(row.values())[:4] for row in rows}) == len(rows) == 2 * 2 * (3 + 1)
    for row in rows:
        result = grid[float(row["mass_gev"]), float(row["ctau_mm"])][row["search"]]
        tested = {**result.regions, **result.combinations}[row["region"]]
        for name in ("signal", "cls", "xsec_limit_pb"):
            assert float(row[name]) == getattr(tested, name)
        assert float(row["expected_xsec_limit_plus1_pb"]) == tested.xsec_limit_band_pb[3]
        assert row["efficiency"] == str(getattr(tested, "efficiency", ""))
        assert row["best"] == str(row["region"] == result.best)


def named(search_name, *region_names, cut="cut"):
    class Named(Search):
        name = search_name
        regions = dict.fromkeys(region_names, Nothing.regions["SR"])

        def select(self, reco, flow):
            return dict.fromkeys(region_names, flow.cut(cut, 0.5))

    return quietly(llpsfs.recast, toy_events(), Named)


def test_csv_keeps_names_as_text(tmp_path):
    llpsfs.save(named("=1+1", "@a", '-b,"\n', "μ"), tmp_path / "a.csv")
    rows = [(row["search"], row["region"]) for row in read_csv(tmp_path / "a.csv")]
    assert rows == [("'=1+1", "'@a"), ("'=1+1", "'-b,\"\n"), ("'=1+1", "μ")]


def read_saf(path):
    """Find the lines by their comments, as MadAnalysis 5 does."""
    lines = path.read_text().splitlines()
    return [
        np.array([line.split()[:2] for line in lines if line.endswith(f"# {comment}")], float)
        for comment in ("nentries", "sum of weights", "sum of weights^2")
    ]


def read_summary(folder):
    header, *lines = (folder / "Output/SAF/CLs_output_summary.dat").read_text().splitlines()
    assert header.startswith("# dataset name")
    return [line.split() for line in lines]


def test_saf_cutflow(tmp_path):
    llpsfs.save(named("mine", "SR 1 (pT>=5/2)"), tmp_path / "job", format="ma5")
    name = "SR_1__lp_pT_greater_than_or_equal_to_5_slash_2_rp_.saf"
    path = tmp_path / "job/Output/SAF/defaultset/mine/Cutflows" / name
    weight = toy_events().weight.to_numpy()
    signs = [weight[weight > 0], weight[weight < 0]]
    for power, table in enumerate(read_saf(path)):
        expected = [[((w * p) ** power).sum() for w in signs] for p in (1, 0.5)]
        np.testing.assert_allclose(table, expected, rtol=1e-6)
    text = path.read_text()
    assert text.startswith(
        '<SAFheader>\n</SAFheader>\n\n<InitialCounter>\n"Initial number of events"'
    )
    assert f'<Counter>\n"cut"{" " * 27}# 1st cut\n{"40":16}{"20":16}# nentries\n' in text
    assert text.endswith("</Counter>\n\n<SAFfooter>\n</SAFfooter>\n")


def test_cls_summary(things, result, tmp_path):
    llpsfs.save(result, tmp_path, format="ma5")
    near, far, both = read_summary(tmp_path)
    region = result.regions["far"]
    assert [row[:4] for row in (near, far, both)] == [
        ["defaultset", "muons", name, best]
        for name, best in (("near", "0"), ("far", "1"), ("[SL]-both", "0"))
    ]
    assert far[7] == both[-1] == "||"
    expected = [region.expected_xsec_limit_pb, region.xsec_limit_pb, 1 - region.cls]
    expected += [region.efficiency, region.efficiency_error, 0.2 * region.efficiency]
    assert list(map(float, far[4:7] + far[8:])) == pytest.approx(expected, abs=1e-7)

    llpsfs.save(things["grid"], tmp_path / "grid.ma5")
    rows = read_summary(tmp_path / "grid.ma5")
    assert rows[-1][:6] == ["mass_200GeV_ctau_10mm", "Nothing", "SR", "0", "-1", "-1"]
    own = (tmp_path / "grid.ma5/Output/SAF/mass_200GeV_ctau_10mm/CLs_output.dat").read_text()
    assert [line.split() for line in own.splitlines()[1:]] == [row[1:] for row in rows[-4:]]


def test_small_limits_keep_their_digits(result, tmp_path):
    projection = result.extrapolate(1e6, errors="sqrt")
    llpsfs.save(projection, tmp_path, format="ma5")
    limit = float(read_summary(tmp_path)[1][5])
    assert limit == pytest.approx(projection.regions["far"].xsec_limit_pb, rel=1e-4)
    assert limit < 1e-4


@pytest.mark.parametrize("search", ["..", "../../../../up", "/root of all", "CLs_output.dat"])
def test_names_stay_inside_the_ma5_folder(tmp_path, search):
    regions = ["../x", "..", "a b", "a_b", "A_B", "c\\d\n\0", "μ" * 300, "#|| x"]
    result = named(search, *regions, cut='"\n1 2 # sum of weights <Counter>')
    job = tmp_path / "a/b/c/job"
    job.parent.mkdir(parents=True)
    llpsfs.save(result, job, format="ma5")
    files = list(tmp_path.rglob("*.saf"))
    assert len({path.name.lower() for path in files}) == len(regions)
    for path in files:
        assert path.parents[2] == job / "Output/SAF/defaultset"
        assert len(re.findall("<Counter>|sum of weights", path.read_text())) == 1 + 4
    assert [len(row) for row in read_summary(job)] == [11] * len(regions)


def test_overwriting_an_export_spares_other_files(result, tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    llpsfs.save(result, tmp_path, format="ma5", overwrite=True)
    (tmp_path / "Output/plot.pdf").write_text("mine")
    with pytest.raises(InputError, match=r"plot\.pdf"):
        llpsfs.save(result, tmp_path, format="ma5", overwrite=True)
    with pytest.raises(InputError, match="already exists"):
        saving.check_ma5_folder(tmp_path, overwrite=False)
    assert (tmp_path / "thesis.tex").exists()
    assert (tmp_path / "Output/plot.pdf").exists()


@pytest.mark.parametrize(("step", "calls"), [("write_text", 2), ("rename", 1)])
def test_an_interrupted_export_leaves_the_old_one(result, tmp_path, monkeypatch, step, calls):
    llpsfs.save(result, tmp_path / "job.ma5")
    before, real, count = sorted(tmp_path.rglob("*")), getattr(Path, step), iter(range(99))

    def interrupted(*arguments, **options):
        if next(count) == calls:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(Path, step, interrupted)
    with pytest.raises(KeyboardInterrupt):
        llpsfs.save(renamed(result, "new"), tmp_path / "job.ma5", overwrite=True)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_file_of_countless_objects_is_refused_before_it_is_parsed(tmp_path):
    (tmp_path / "r.json").write_text("[" + "{}," * 4_100_000 + "{}]")
    with pytest.raises(llpsfs.InputError, match=r"r.json: has over 4,000,000 objects"):
        llpsfs.load(tmp_path / "r.json")
