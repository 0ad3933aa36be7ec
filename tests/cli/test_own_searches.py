import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.records import lepton_pairs

import llpsfs
from llpsfs.cli import main
from llpsfs.searches import registry

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

MINE = """
from __future__ import annotations
from dataclasses import dataclass
from llpsfs.analyses import Region, Search

@dataclass(frozen=True)
class Flat(Search):
    name = "my-flat"
    regions = {"SR": Region(observed=0, background=0.1, luminosity_ifb=1)}
    trigger_efficiency: float = 0.5

    def select(self, reco, flow):
        return {"SR": flow.cut("trigger", self.trigger_efficiency)}

class Twin(Flat):
    name = "twin"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    llpsfs.convert(lepton_pairs(40), "events.parquet")
    Path("mine.py").write_text(MINE)
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        if str(tmp_path) in str(vars(sys.modules[name]).get("__file__")):
            del sys.modules[name]


def efficiencies(flags):
    assert main(f"run events.parquet --json r.json --overwrite {flags}".split()) == 0
    document = json.loads(Path("r.json").read_text())
    results = document.get("searches", {document.get("search"): document})
    return {name: next(iter(x["regions"].values()))["efficiency"] for name, x in results.items()}


def test_a_class_or_a_whole_file_runs():
    assert efficiencies("--search mine.py:Flat") == {"my-flat": 0.5}
    assert efficiencies("--search ./mine.py") == {"my-flat": 0.5, "twin": 0.5}
    assert list(efficiencies("--search all,mine.py:Twin")) == [*registry.built_in(), "twin"]


def test_workers_get_the_file_and_those_beside_it():
    Path("cuts").mkdir()
    Path("cuts/my_numbers.py").write_text("TRIGGER = 0.25")
    Path("cuts/json.py").write_text(
        MINE.replace("= 0.5", "= TRIGGER").replace(
            "from data", "from my_numbers import TRIGGER\nfrom data"
        )
    )
    shutil.copy("events.parquet", "more.parquet")
    command = "run events.parquet more.parquet --search cuts/json.py:Twin --workers 2 --json -"
    printed = subprocess.check_output([sys.executable, "-m", "llpsfs", *command.split()])
    assert json.loads(printed)["regions"]["SR"]["efficiency"] == 0.25


def test_an_option_goes_to_the_search_that_it_names():
    found = efficiencies(
        "--search mine.py --search-option My-Flat.trigger_efficiency=0.25 "
        "--search-option trigger_efficiency=0.75"
    )
    assert found == {"my-flat": 0.25, "twin": 0.75}


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (MINE, "--search nope.py:Flat", "nope.py: no such file"),
        (MINE, "--search mine.py:Flta", "no class 'Flta'. Did you mean 'Flat'"),
        (MINE, "--search mine.py:Region", "Region is not a subclass"),
        ("x = 1", "--search mine.py", "defines no subclass"),
        ("\n\nx = (", "--search mine.py", "mine.py, line 3: SyntaxError"),
        (MINE.replace("=0,", "=-1,"), "--search mine.py", "mine.py, line 9: observed must be"),
        (MINE.replace(" = 0.5", ""), "--search mine.py", "my-flat: missing .*trigger_efficiency"),
        (MINE, "--search mine.py --search-option twins.x=1", "Did you mean 'twin'"),
        (MINE, "--search mine.py --search-option twin.x=1", "twin has no option 'x'"),
    ],
    ids=range(9),
)
def test_mistakes_are_named(text, flags, message, capsys):
    Path("mine.py").write_text(text)
    assert main(f"run events.parquet {flags}".split()) == 1
    assert re.search(message, capsys.readouterr().err)


def install(entries):
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(f"[llpsfs.searches]\n{entries}")
    sys.path.append(str(Path.cwd()))


def test_an_installed_search_is_like_a_built_in_one(capsys):
    install("flat = mine:Flat")
    assert llpsfs.get_search("my_flat", trigger_efficiency=1).trigger_efficiency == 1
    assert list(llpsfs.recast("events.parquet")) == [*registry.built_in(), "my-flat"]
    assert efficiencies("--search my-flat") == {"my-flat": 0.5}
    assert main(["list"]) == 0
    assert "my-flat" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("gone:Flat", "No module named 'gone'"),
        ("mine:Region", "not a subclass"),
        ("llpsfs.searches.cms_exo_16_022:CmsExo16022", "another search is called"),
    ],
)
def test_a_broken_plug_in_is_left_out(target, cause):
    install(f"bad = {target}\ngood = mine:Twin")
    with pytest.warns(llpsfs.InputWarning, match=f"installed search bad.*{cause}"):
        assert [x.name for x in registry.group("all")] == [*registry.built_in(), "twin"]


def test_a_new_folder_is_a_built_in_search(tmp_path):
    package = Path(llpsfs.__file__).parent
    shutil.copytree(package, "copy/llpsfs", ignore=shutil.ignore_patterns("__pycache__"))
    Path("copy/llpsfs/searches/twin").mkdir()
    Path("copy/llpsfs/searches/twin/__init__.py").write_text("from mine import Twin")
    shutil.copy("mine.py", "copy")
    listed = subprocess.check_output(
        [sys.executable, "-m", "llpsfs", "list"], cwd="copy", text=True
    )
    assert "\n  twin\n" in listed
