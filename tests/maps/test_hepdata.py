import math
import shutil
from pathlib import Path

import pytest

from llpsfs import InputError
from llpsfs.detector import BinnedMap, load_maps

# Its CSV file was written by hepdata-converter 0.3.3, the program behind hepdata.net's downloads.
FIXTURE = Path(__file__).parents[1] / "fixtures" / "maps-v1"
EXPECTED = BinnedMap(
    {"r": [0, 22, 300], "pt": [0, 100, 1000]},
    [[0.5, 0.25], [0, 0.125]],
    outside={"r": 0, "pt": "clamp"},
)
BINNED = "R [mm] LOW,R [mm] HIGH,eff\n"


@pytest.fixture
def load(tmp_path):
    def load(table, entry='axes.r = "R"', name="t.csv", value='"eff"'):
        (tmp_path / name).write_text(table, encoding="utf-8")
        index = f'version = 1\n[maps.m]\nfile = "{name}"\nvalue = {value}\n{entry}'
        (tmp_path / "maps.toml").write_text(index, encoding="utf-8")
        return load_maps(tmp_path / "maps.toml")["m"]

    return load


def test_three_formats_give_one_map():
    maps = load_maps(FIXTURE / "maps.toml")
    assert maps["from_yaml"] == maps["from_csv"] == maps["from_json"] == EXPECTED


def test_tables_stack_along_a_further_axis():
    stacked = load_maps(FIXTURE / "maps.toml")["stacked"]
    assert stacked.edges["m"].tolist() == [0, 300, math.inf]
    assert stacked(r=10, pt=500, m=[100, 500]).tolist() == [0.02, 0.25]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_files_saved_on_windows(tmp_path, encoding):
    for path in shutil.copytree(FIXTURE, tmp_path / "copy").iterdir():
        path.write_text(path.read_text("utf-8"), encoding=encoding, newline="\r\n")
    assert load_maps(tmp_path / "copy" / "maps.toml") == load_maps(FIXTURE / "maps.toml")


@pytest.mark.parametrize(
    "table",
    [
        BINNED + "10,30,0.25\n0,10,0.5",
        "'R IN CM LOW','R IN CM HIGH','eff IN PCT'\n0,1,50\n1,3,25",
        "R (m) LOW;R (m) HIGH;eff (%);;\n0;0,01;50;;\n0,01;0,03;25;;\n;;;;",
        "R [$\\mu$m] LOW\tR [$\\mu$m] HIGH\teff [$\\%$]\n0\t1e4\t50\n1e4\t3e4\t25",
        "A title\n" + BINNED + "0,10,50%\n\n10,30,25%",
    ],
)
def test_units_and_spellings(load, table):
    assert load(table) == BinnedMap({"r": [0, 10, 30]}, [0.5, 0.25])


def test_rows_may_be_binned_differently(load):
    table = "R LOW,R HIGH,z LOW,z HIGH,eff\n0,1,0,2,1\n1,2,0,1,0.25\n1,2,1,2,0"
    found = load(table, 'axes = { r = "R", z = "z" }\ncomplement = true')
    assert found.values.tolist() == [[0, 0], [0.75, 1]]


def test_points_need_edges(load):
    table = "R [cm],mass [GeV],eff\n0.5,100.0,1\n1.5,100.0,2\n0.5,200,3\n1.5,200,4"
    entry = "rows.mass = 100\naxes.r = {{ column = 'R', edges = {} }}"
    assert load(table, entry.format('"centres"')) == BinnedMap({"r": [0, 10, 20]}, [1, 2])
    assert load(table, entry.format([4, 12, 40])) == BinnedMap({"r": [4, 12, 40]}, [1, 2])
    with pytest.raises(InputError, match="5 is a point, not a bin"):
        load(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (BINNED + "0,10,1\n12,20,1", "gaps: 1 of 3 bins .* 10 <= r < 12"),
        (BINNED + "0,10,1\n10,20,-", "gaps: 1 of 2 bins"),
        (BINNED + "0,10,1\n8,20,1", r"overlap: 8 <= r < 20 \(row 2 of t.csv\) and 0 <= r < 10"),
        (BINNED + "0,10,high", "row 1: 'high' in 'eff' is not a number"),
        (BINNED + "0,1,1\n#N/A,2,1", "row 2: .* not a bin"),
        (BINNED + "10,0,1", "not a bin"),
        (BINNED + "0,10,0,5", "line 2: 4 cells under 3 headers"),
        (BINNED, "no rows"),
        ("", "no row of headers"),
        ("R [in] LOW,R [in] HIGH,eff\n0,1,1", "unknown unit 'in'"),
        ("R [GeV] LOW,R [GeV] HIGH,eff\n0,1,1", "wrong kind of unit"),
        ("R LOW,R HIGH,effi\n0,1,1", "Did you mean 'effi'"),
        (f"#: M,,1\n{BINNED}0,1,1\n\n#: M,,2\n{BINNED}0,1,1", "2 dependent variables .*'M': '2'"),
    ],
)
def test_bad_tables(load, table, message):
    with pytest.raises(InputError, match=rf"maps\.toml, map 'm': .*{message}"):
        load(table)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("", "'axes' is missing"),
        ("axis.r = 'R'", "Did you mean 'axes'"),
        ("axes.r = 'Rxy'", "no independent variable 'Rxy'"),
        ("axes.r = { column = 'R', unit = 'GeV' }", "contradicts"),
        ("axes.r = 'R'\nbins.r = [0, 1]", "once"),
        ("axes.r = 'R'\noutside = 'zero'", "clamp"),
        ("axes.r =", "not valid TOML"),
        pytest.param("x = " + "[" * 9999, "nested too deeply", id="deep"),
        pytest.param("x" + ".x" * 9999 + " = 1", "nested too deeply", id="dotted"),
    ],
)
def test_bad_index_files(load, entry, message):
    with pytest.raises(InputError, match=message):
        load(BINNED + "0,1,1", entry)


def test_other_versions_are_refused(tmp_path):
    (tmp_path / "maps.toml").write_text("version = 2")
    with pytest.raises(InputError, match="version = 1"):
        load_maps(tmp_path / "maps.toml")


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        pytest.param("t.yaml", "[" * 100_000, "nest", id="deep YAML"),
        pytest.param("t.json", "[" * 100_000, "nested too deeply", id="deep JSON"),
        pytest.param("t.yaml", ALIASES, "aliases", id="aliases"),
        ("t.yaml", "a: [", "not valid YAML"),
        ("t.yaml", "name: Table 1\n---\nname: Table 2", "several YAML documents"),
        ("t.json", '{"dependent_variables": 1}', "'independent_variables' is missing"),
        ("t.json", '{"headers": [], "values": [1]}', "wrong type"),
        ("t.root", "", "must end in"),
    ],
)
def test_files_that_are_no_tables(load, name, table, message):
    with pytest.raises(InputError, match=message):
        load(table, name=name)


@pytest.mark.parametrize(("value", "expected"), [(1, 0.3), (2, 0.6), ("'eff ee'", 0.3)])
@pytest.mark.parametrize("remarks", [("", "", ""), (",remark", ",fine", ",few events")])
def test_a_table_with_several_dependent_variables_side_by_side(load, value, expected, remarks):
    rows = ["R [mm] LOW,R [mm] HIGH,eff ee,eff mumu", "0,10,0.3,0.6", "10,30,0.1,0.2"]
    assert load("\n".join(map(str.__add__, rows, remarks)), value=value)(r=5) == expected


@pytest.mark.parametrize("empty", ["-", "--", "\N{EM DASH}"])
def test_dashes_mark_an_empty_cell(load, empty):
    found = load(f"{BINNED}0,10,0.5\n10,30,{empty}", 'axes.r = "R"\nmissing = 0')
    assert found == BinnedMap({"r": [0, 10, 30]}, [0.5, 0])


def test_the_user_can_overrule_the_unit_of_a_header(load):
    table = "S [GeV] LOW,S [GeV] HIGH,eff\n0,1,0.5\n1,3,0.25"
    found = load(table, "axes.pt = { column = 'S', unit = 'TeV' }")
    assert found.edges["pt"].tolist() == [0, 1000, 3000]
