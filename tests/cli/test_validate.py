import re
import shutil
from pathlib import Path

import pytest
from support.records import lepton_pairs

import llpsfs
from llpsfs.cli import main
from llpsfs.searches.registry import built_in
from llpsfs.validation.benchmarks import read_benchmarks

ROOT = Path(__file__).parents[2]
SEARCH = """
from dataclasses import dataclass
from llpsfs.analyses import Region, Search

@dataclass(frozen=True)
class Half(Search):
    regions = {"SR": Region(observed=0, background=0, luminosity_ifb=1)}
    benchmarks = "benchmarks.toml"
    trigger: float = 1.0

    def select(self, reco, flow):
        return {"SR": flow.cut("trigger", self.trigger).cut("half", 0.5)}
"""


@pytest.fixture
def validate(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "tests/fixtures/benchmarks-v1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LLPSFS_SAMPLES", str(tmp_path / "samples"))
    llpsfs.convert(lepton_pairs(20), "events.parquet")
    Path("half.py").write_text(SEARCH)

    def validate(status, file=None, old="", new=""):
        if file:
            Path(file).write_text(Path(file).read_text().replace(old, new))
        assert main(["validate", "half.py"]) == status
        return re.sub(" +", " ", "".join(capsys.readouterr()))

    return validate


def test_it_prints_experiment_recast_and_ours(validate):
    printed = validate(0)
    assert "| 10 | SR | trigger | 48 +- 2 | 60 | 50 | 1.04 |" in printed
    assert "| 25 | (5.00) |" in printed
    assert (
        "Efficiencies \\| percent | predicted | 2 | 22.5% (Another program) | 2.1% | 10% |"
        in printed
    )
    # Nothing was seen, so 2.996 of the 500 events that a picobarn gives are excluded.
    assert "| 0.006 | 0.00599 | 1.00 |" in printed
    assert "Limits | fitted | 1 | | 0.1% | 10% |" in printed


def test_a_strength_limit_at_a_coupling_with_scaled_regions(validate):
    pytest.importorskip("pythia8mc")
    shutil.copytree(ROOT / "tests/fixtures/benchmarks-v2", ".", dirs_exist_ok=True)
    # 20,120 pb times 1e-6 and a fraction of 0.0871 give 0.876 events, which the factor doubles.
    (row,) = (x for x in validate(0).splitlines() if "| uue |" in x)
    assert float(row.split("|")[-3].split()[0]) == pytest.approx(2.996 / 1.752, abs=0.01)


@pytest.mark.parametrize("model", ["hnl", "dark_photon", "scalar", "higgsino"])
def test_lifetimes_and_fractions_agree_with_independent_ones(model, capsys):
    assert main(["validate", model]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith(f"# {model}")
    assert printed.count("c tau [mm]") >= 8


def test_it_fails_past_the_tolerance(validate):
    printed = validate(1, "limits.csv", "0.006", "0.005")
    assert "19.8% | 10%, FAILED" in printed
    assert "past the tolerance: Half: Limits" in printed


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("benchmarks.toml", "version = 1", "version = 3", "must start with 'version = 2'"),
        ("benchmarks.toml", "factor = 100", "region_factors = { SR = 2 }", "only for the quantity"),
        ("benchmarks.toml", "factor", "factr", "benchmark 1: unknown key 'factr'. Did you mean"),
        ("benchmarks.toml", "tolerance = 0.1", "", "the key 'tolerance' is missing"),
        ("benchmarks.toml", '"efficiency"', '"yield"', "unknown quantity 'yield'"),
        ("benchmarks.toml", "{ trigger", "{ triger", "Half has no option 'triger'"),
        ("benchmarks.toml", '"xsec_limit_pb"', '"mass_limit"', "line 2: a mass limit needs"),
        ("efficiencies.csv", "48", "a lot", "line 3: experiment must be a finite number"),
        ("efficiencies.csv", "trigger", "triger", "line 3: unknown cut 'triger'"),
        ("limits.csv", "events.parquet", "", "line 2: a row needs a file or a card"),
        ("half.py", 'benchmarks = "benchmarks.toml"', "", "Half has no benchmarks"),
    ],
)
def test_faults_name_their_place(validate, file, old, new, message):
    assert message in validate(1, file, old, new)


def test_generated_samples_are_kept_and_give_a_mass_limit(validate):
    pytest.importorskip("pythia8mc")
    Path("limits.csv").write_text("order,ctau_mm,experiment\nnlo,10,1000\n")
    Path("benchmarks.toml").write_text(
        'version = 1\n[[benchmark]]\ntitle = "Reach"\ntable = "limits.csv"\nmodel = "stop"\n'
        'quantity = "mass_limit"\nevents = { 900 = 2, 1100 = 2 }\ntolerance = 0.02'
    )
    # The cross section of 1 TeV stops is about the 6 fb that this search excludes.
    printed = validate(0)
    stamps = {path: path.stat().st_mtime_ns for path in Path("samples").iterdir()}
    assert validate(0).endswith(printed[printed.index("# Half") :].partition("llpsfs: ")[0])
    assert len(stamps) == 2
    assert stamps == {path: path.stat().st_mtime_ns for path in Path("samples").iterdir()}


@pytest.mark.parametrize("name", built_in())
def test_every_built_in_search_carries_its_papers_benchmarks_and_page(name):
    search = llpsfs.get_search(name)
    assert re.search(r"^@\w+\{", Path(search.references).read_text(encoding="utf-8"), re.M)
    pages = "".join(x.read_text(encoding="utf-8") for x in ROOT.glob("docs/searches/*.md"))
    (shown,) = re.findall(rf"<!-- validate {name} -->(.*?)<!-- end -->", pages, re.S)
    for benchmark in read_benchmarks(search.benchmarks):
        assert benchmark.title in shown
    assert "FAILED" not in shown


def test_benchmarks_from_a_search_s_own_card(validate):
    pytest.importorskip("pythia8mc")
    shutil.copytree(ROOT / "tests/fixtures/benchmarks-v2-card", ".", dirs_exist_ok=True)
    printed = validate(0)
    # 0.096 pb give 48 events, which is 16 times the limit, so the scale doubles.
    assert "| 400 | 3 | 800 | 800 " in printed
    assert "| SR..SR | 48 | 48" in printed
    assert len(list(Path("samples").iterdir())) == 1
    assert "line 2: there is no card" in validate(1, "benchmarks.toml", "z{mass}", "y{mass}")
