import csv
import gzip
import json
import re
import subprocess
import sys

import pytest
from support.event_files import make_events, write_hepmc
from support.records import lepton_pairs

import llpsfs
from llpsfs.cli import main
from llpsfs.reporting.saving import from_json
from llpsfs.searches.registry import built_in

LEPTONS = "--search cms_exo_16_022"
pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "pairs.parquet"
    llpsfs.convert(lepton_pairs(400), path)
    return path


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()

    return run


def test_run_prints_a_cutflow_and_the_verdict_and_writes_what_recast_gives(run, store, tmp_path):
    out = run(
        f"run {store} {LEPTONS} --xsec-pb 0.5 --json r.json --csv r.csv --ma5 ma5 "
        "--workspace w.json --workspace-of Combined --cutflows"
    ).out
    result = llpsfs.recast(store, "cms_exo_16_022", xsec_pb=0.5)
    assert str(result.cutflows["SR3"]) in out
    assert out.endswith(f"{result}\n")
    assert llpsfs.load("r.json") == result
    assert len(list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))) == 4
    assert (
        json.loads((tmp_path / "w.json").read_text())
        == result.combinations["Combined"].model.to_workspace()
    )
    assert (tmp_path / "ma5/Output/SAF/CLs_output_summary.dat").exists()
    assert "already exists" in run(f"run {store} --json r.json", status=1).err


def test_json_on_standard_output_is_all_that_is_printed(run, store):
    options = "--search-option trigger_efficiency=0.475 --luminosity-ratio 2 --json -"
    found = json.loads(run(f"run {store} {LEPTONS} {options}").out)
    assert found["regions"]["SR3"]["signal"] == pytest.approx(
        llpsfs.recast(store, "cms_exo_16_022").regions["SR3"].signal
    )


def test_all_searches_run_by_default(run, store):
    out = run(f"run {store}").out
    assert "EXCLUDED at 95% CL by cms_exo_18_003" in out
    assert "Cutflow" not in out
    assert "Regions of cms_exo_18_003" in run(f"run {store} --cutflows best").out


def test_the_list_has_what_a_user_chooses_a_search_by(run):
    listing = run("list").out
    assert all(
        name in listing
        for name in ("cms_exo_19_010", "atlas_susy_2017_04_3body", "zprime", "channel")
    )
    lines = (re.split(r"\s{2,}", line) for line in listing.splitlines())
    rows = {name: cells for name, *cells in lines if name in built_in()}
    assert [len(cells) for cells in rows.values()] == [5] * len(built_in())
    assert rows["cms_exo_19_010"][:4] == [
        "disappearing track",
        "140/fb",
        "10 mm to 100 m",
        "fitted",
    ]
    assert rows["atlas_susy_2016_32"][2:4] == ["15 m to stable", "official"]
    for name, cells in rows.items():
        assert cells[1] in built_in()[name].title


def test_convert_and_inspect(run, tmp_path):
    write_hepmc(tmp_path / "a.hepmc", make_events(5))
    assert "Wrote 5 events" in run("convert a.hepmc -o a.root").out
    assert llpsfs.read("a.root").tolist() == llpsfs.read("a.hepmc").tolist()
    assert run("inspect a.root").out.strip() == str(llpsfs.inspect("a.root"))


def test_generate_stores_the_events_that_run_would_see(run):
    pytest.importorskip("pythia8mc")
    model = "zprime --mass 500 --ctau 100 --option channel=emu --events 20"
    run(f"generate {model} -o z.parquet --slim")
    options = "--search atlas_susy_2017_04_2body --json -"
    direct, stored = (
        from_json(run(f"run {x} {options}").out, x) for x in (model, "z.parquet --ctau 100")
    )
    assert (direct, str(direct)) == (stored, str(stored))
    assert direct.regions["SR"].efficiency > 0


def test_scans_of_lifetimes_and_of_files_at_several_masses(run, store, tmp_path):
    pytest.importorskip("matplotlib")
    assert (
        "EXCLUDED at 95% CL for c tau from"
        in run(
            f"scan {store} {LEPTONS} --ctau 1:100:3 --xsec-pb 0.05 --json s.json --plot s.pdf"
        ).out
    )
    assert list(llpsfs.load("s.json")) == [1, 10, 100]
    llpsfs.convert(lepton_pairs(200, xsec_pb=[1.0] * 200), "light.parquet")
    run(
        f"scan 300=light.parquet 600={store} {LEPTONS} --ctau 1,30 "
        "--plot g.png --contour g.csv --checkpoint kept --json g.json"
    )
    assert 300 < llpsfs.load("g.json").mass_limit(1) < 600
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "g.csv").stat().st_size > 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run absent.hepmc", "absent.hepmc: no such file"),
        ("run stpo --mass 700 --ctau 1", "Did you mean 'stop'"),
        ("run stop --mass 700", "needs ctau"),
        ("run {store} --events 5", "do not apply"),
        ("run {store} --search-option triger_efficiency=1", "Did you mean 'trigger_efficiency'"),
        ("run {store} --json absent/r.json", "does not exist"),
        ("run {store} --json same --csv same", "same file"),
        (
            "run {store} --search cms_exo_16_022 --workspace w --workspace-of SR4",
            "no region or combination 'SR4'",
        ),
        ("scan {store} --ctau 1,10 --contour c.csv", "two masses"),
    ],
)
def test_mistakes_get_one_line_and_a_failing_status(run, store, command, message):
    captured = run(command.format(store=store), status=1)
    assert message in captured.err
    assert (captured.out, captured.err.count("\n")) == ("", 1)


def test_a_missing_extra_names_the_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pythia8mc", None)
    assert 'pip install "pythia8mc' in run("run stop --mass 700 --ctau 1", status=1).err


def test_a_cut_file_on_standard_input_fails_without_a_traceback(tmp_path):
    write_hepmc(tmp_path / "a.hepmc", make_events(5))
    packed = gzip.compress((tmp_path / "a.hepmc").read_bytes())
    command = [sys.executable, "-m", "llpsfs", "run", "-", *LEPTONS.split()]
    done = subprocess.run(command, input=packed[:-200], capture_output=True, check=False)
    assert done.returncode == 1
    assert b"cut off" in done.stderr
    assert b"Traceback" not in done.stderr


def test_help_loads_no_heavy_package():
    program = "import sys, llpsfs.cli; llpsfs.cli.build_parser(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "llpsfs" in loaded
    assert not {"numpy", "awkward", "numba"} & set(loaded)


def test_a_projection_and_a_combination_stand_beside_the_verdict(run, store):
    flags = "--search cms_exo_16_022,atlas_susy_2018_14,codexb --combined --project 300"
    found = json.loads(run(f"run {store} {flags} --project-background zero --json -").out)
    plain = llpsfs.recast(store, ["cms_exo_16_022", "atlas_susy_2018_14"])
    assert (found["verdict"], found["xsec_limit_pb"]) == (plain.verdict, plain.xsec_limit_pb)
    future = plain["cms_exo_16_022"].project(300, background="zero")
    assert found["searches"]["cms_exo_16_022@300_zero"]["xsec_limit_pb"] == future.xsec_limit_pb
    assert found["searches"]["combined"]["xsec_limit_pb"] == plain.combined().xsec_limit_pb
    assert "need --project" in run(f"run {store} --project-errors sqrt", status=1).err
