import dataclasses
import importlib
import linecache
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest
from support import toy_grid
from support.dileptons import write_maps
from support.toy_grid import Window, events

import llpsfs
from llpsfs.detector import BinnedMap, Efficiency
from llpsfs.run import checkpoints, tasks
from llpsfs.run.fingerprint import fingerprint, package_fingerprint
from llpsfs.run.measuring import measure
from llpsfs.searches.registry import resolve

TESTS = Path(__file__).parents[1]


@pytest.fixture
def computed(monkeypatch):
    """The sources that were really scanned."""
    sources = []

    def record(source, *settings):
        sources.append(source)
        return measure(source, *settings)

    monkeypatch.setattr(tasks, "measure", record)
    return sources


@pytest.fixture
def scan(tmp_path):
    def run(**changes):
        settings = {"model": events, "search": Window(), "mass": [100], "ctau": [10, 30]}
        return llpsfs.scan_grid(checkpoint=tmp_path / "new" / "folder", **settings | changes)

    return run


def test_an_interrupted_scan_resumes(scan, computed, monkeypatch, tmp_path):
    def interrupt(source, *settings):
        if len(computed) == 2:
            raise KeyboardInterrupt
        return record(source, *settings)

    record = tasks.measure
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "measure", interrupt)
        with pytest.raises(KeyboardInterrupt):
            scan(mass=[100, 200, 300])
    saved = sorted(path.name[:9] for path in (tmp_path / "new" / "folder" / "v1").iterdir())
    assert saved == ["mass-100-", "mass-200-"]

    resumed = scan(mass=[100, 200, 300], batch_size=77, progress=False)
    assert len(computed) == 3
    fresh = llpsfs.scan_grid(events, Window(), mass=[100, 200, 300], ctau=[10, 30])
    assert str(resumed) == str(fresh)
    assert resumed[100, 10].cutflows == fresh[100, 10].cutflows


class InField(Window):
    detector = llpsfs.Detector(magnetic_field=2)


@pytest.mark.parametrize(
    "change",
    [
        {"model": lambda mass: events(mass, 401)},
        {"model": lambda mass: events(mass + 1)},
        {"search": Window(outer=50)},
        {"search": [Window()]},
        {"search": InField()},
        {"ctau": [10, 31]},
        {"seed": 2},
        {"xsec_pb": {100: 2}},
        {"llp": toy_grid.LLP},
        {"invisible": [9000005]},
        {"charges": {9000005: 1}},
        {"combine": "sum"},
        {"signal_error": 0.1},
        {"calculator": "asymptotic"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_setting_is_computed_and_both_are_kept(scan, computed, change):
    for settings in ({}, change, {}, change):
        scan(**settings)
    assert len(computed) == 2


@pytest.mark.parametrize(("name", "value"), [("__version__", "9"), ("package_fingerprint", str)])
def test_another_llpsfs_computes_afresh(scan, computed, monkeypatch, name, value):
    scan()
    monkeypatch.setattr(checkpoints, name, value)
    scan()
    assert len(computed) == 2


def test_a_changed_file_is_noticed_even_at_the_same_size_and_time(scan, computed, tmp_path):
    path = tmp_path / "events.root"
    llpsfs.convert(events(100), path)
    for _ in range(2):
        scan(model={100: path})
    assert len(computed) == 1
    llpsfs.convert(events(200), path, overwrite=True)
    scan(model={100: str(tmp_path / "*.root")})
    assert len(computed) == 2

    table = tmp_path / "table.txt"
    digests = set()
    for text in ("0.5", "0.6"):
        table.write_text(text)
        os.utime(table, ns=(0, 0))
        digests.add(fingerprint({"table": str(table)}))
    assert len(digests) == 2


def test_samples_differ_by_all_that_makes_them():
    settings = {"mass": 300, "ctau": 10, "channel": "ee", "events": 10, "seed": 1}
    changes = [
        {},
        {"channel": "emu"},
        {"events": 11},
        {"seed": 2},
        {"commands": ["Beams:eCM = 8e3"]},
    ]
    samples = [llpsfs.generate("zprime", **settings | change) for change in changes * 2]
    assert len(set(map(fingerprint, samples))) == len(changes)


def test_a_search_differs_by_the_content_of_its_maps(tmp_path):
    digests = []
    for value in (0.1, 0.2):
        index = write_maps(tmp_path, {"material": ({"r": [0, 300]}, value)})
        digests.append(fingerprint(llpsfs.get_search("atlas_susy_2017_04_2body", maps=index)))
    assert digests[0] != digests[1]


NOTEBOOK = """
CUT = 1
TABLE = np.array([0.5, 2])

@numba.njit
def scaled(x):
    return 3 * x

def passes(muons, factor=4):
    return [scaled(muon) > CUT * TABLE[0] for muon in muons] or passes(muons)

@dataclasses.dataclass(frozen=True, kw_only=True)
class Mine(Window):
    option: float = 0.25
    detector = llpsfs.Detector(rules=[Efficiency("muon", lambda muon: 0.7)])
    map = BinnedMap({"r": [0, 9]}, [0.8])

    @property
    def title(self):
        return "six"

    def select(self, reco, flow):
        return {"SR": flow.cut("cut", passes(reco.muons) and 5)}
"""


def defined(code, **more):
    names = {"np": np, "numba": numba, "llpsfs": llpsfs, "Window": Window, "__name__": __name__}
    names |= {"Efficiency": Efficiency, "BinnedMap": BinnedMap, "dataclasses": dataclasses, **more}
    # A notebook keeps the text of its cells so.
    linecache.cache["<cell>"] = (len(code), None, code.splitlines(keepends=True), "<cell>")
    exec(compile(code, "<cell>", "exec"), names)  # noqa: S102
    return fingerprint(names["Mine"]())


@pytest.mark.parametrize(
    ("old", "new"),
    [(" > ", " < "), ("six", "ten"), ("3 *", "3 +")]
    + [(old, f"{old}1") for old in ("CUT = 1", "0.5", "=4", "and 5", "0.7", "0.8", "0.25")],
)
def test_a_search_differs_by_its_code_and_all_that_it_reads(old, new):
    assert defined(NOTEBOOK.replace(old, new)) != defined(NOTEBOOK)


def test_comments_and_other_variables_do_not_matter():
    assert defined(f"# A remark.\n\n{NOTEBOOK}", muons=[1], select=2) == defined(NOTEBOOK)


def test_the_digest_is_the_same_in_another_process_and_after_a_run():
    code = (
        "from llpsfs import Detector; from llpsfs.searches.registry import resolve;"
        "from llpsfs.run.fingerprint import fingerprint; from support.toy_grid import Window;"
        "print(fingerprint([resolve('all'), Detector.cms(), Window(), {'a', 'b', 'c', 'd'}]))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    there = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    searches, detector = resolve("all"), llpsfs.Detector.cms()
    llpsfs.simulate(events(100, 3), detector)
    llpsfs.recast(events(100, 30), Window())
    assert there.strip() == fingerprint([searches, detector, Window(), {"a", "b", "c", "d"}])


def test_a_search_that_cannot_be_compared_is_run_but_not_saved(scan, computed):
    class Locked(Window):
        lock = threading.Lock()

    for _ in range(2):
        with pytest.warns(llpsfs.InputWarning, match="is not saved .* type lock"):
            scan(search=Locked())
    assert len(computed) == 2


def test_a_damaged_file_is_replaced_and_others_are_left(scan, computed, tmp_path):
    expected = str(scan())
    (path,) = tmp_path.rglob("*.json")
    path.write_text(path.read_text()[:100])
    (other := path.with_name("notes.json")).write_text("mine")
    with pytest.warns(llpsfs.InputWarning, match="damaged checkpoint"):
        assert str(scan()) == expected
    assert str(scan()) == expected
    assert len(computed) == 2
    assert other.read_text() == "mine"


def test_an_unusable_folder_or_source_is_refused_before_any_work(scan, computed, tmp_path):
    with pytest.raises(llpsfs.InputError, match="can be read only once"):
        scan(model=lambda mass: llpsfs.iterate(events(mass)))
    (tmp_path / "new").write_text("a file")
    with pytest.raises(llpsfs.InputError, match="cannot be the checkpoint folder"):
        scan()
    assert not computed


def test_the_first_layout_is_still_read():
    folder = TESTS / "fixtures" / "checkpoint-v1"
    (path,) = folder.glob("v1/*.json")
    scan = llpsfs.load(path)
    assert list(scan) == [10, 30]
    region = scan[10].regions["SR"]
    assert region.efficiency == pytest.approx(toy_grid.efficiency(100, 10), abs=0.04)
    assert region.xsec_limit_pb == pytest.approx(toy_grid.NONE_SEEN / 1000 / region.efficiency)


OWN_SEARCH = """
from pathlib import Path

from support.toy_grid import Window

from llpsfs.analyses import read_table
from llpsfs.detector import load_maps

HERE = Path(__file__).parent


class Mine(Window):
    def select(self, reco, flow):
        return {{"SR": flow.cut("trigger", float({chance}))}}
"""


@pytest.mark.parametrize(
    ("module", "chance"),
    [
        ("alone", 'read_table(HERE / "chance.csv")["value"][0]'),
        ("listed", 'load_maps(HERE / "maps.toml")["a"](r=5)'),
        ("in_folder", 'read_table(HERE / "tables" / f"{self.name[:0]}x.csv")["value"][0]'),
        ("package.search", 'read_table(HERE / f"{self.name[:0]}chance.csv")["value"][0]'),
    ],
)
def test_an_edited_data_file_of_a_search_computes_afresh(
    scan, computed, tmp_path, monkeypatch, module, chance
):
    file = tmp_path.joinpath(*module.split(".")).with_suffix(".py")
    (file.parent / "tables").mkdir(parents=True)
    file.write_text(OWN_SEARCH.format(chance=chance))
    maps = 'version = 1\n[maps.a]\nfile = "chance.csv"\nvalue = "value"\naxes = { r = "R" }\n'
    (file.parent / "maps.toml").write_text(maps)
    monkeypatch.syspath_prepend(tmp_path)
    search = importlib.import_module(module).Mine()
    for value in (0.5, 0.25):
        for name in ("chance.csv", "tables/x.csv"):
            (file.parent / name).write_text(
                f"R [mm],R [mm] LOW,R [mm] HIGH,value\n5,0,10,{value}\n"
            )
        for _ in range(2):
            assert scan(search=search)[100, 10].regions["SR"].efficiency == pytest.approx(value)
    assert len(computed) == 2


def test_the_key_covers_every_file_of_the_built_in_searches(tmp_path, monkeypatch):
    shutil.copytree(Path(llpsfs.__file__).parent / "searches", tmp_path / "searches")
    monkeypatch.setattr("llpsfs.run.fingerprint._PACKAGE", tmp_path)
    before = package_fingerprint.__wrapped__()
    with next(tmp_path.rglob("maps.toml")).open("a") as file:
        file.write("\n")
    assert package_fingerprint.__wrapped__() != before
