"""Progress bars know their totals. tests/test_notebooks.py checks that they leave nothing."""

import gzip

import pytest
from support.event_files import lhe_text, make_events, write_hepmc
from support.toy_grid import Window, events

import llpsfs
from llpsfs.io import counting
from llpsfs.run.progress import size_of


def test_the_total_of_stores_arrays_and_short_files_is_exact(tmp_path):
    write_hepmc(tmp_path / "a.hepmc", make_events(5))
    (tmp_path / "b.lhe").write_text(lhe_text(make_events(7)))
    llpsfs.convert(events(200, 11), tmp_path / "c.root")
    assert size_of([*map(str, tmp_path.iterdir()), events(200, 13)]) == 5 + 7 + 11 + 13
    assert size_of([str(tmp_path / "a.hepmc"), "-"]) is None


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_that_of_long_or_many_files_is_estimated(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(counting, "_SAMPLE_BYTES", 2**20)
    monkeypatch.setattr("llpsfs.io.stream._INPUT_BYTES", 2**12)
    path = tmp_path / "a.hepmc"
    write_hepmc(path, make_events(100))
    path.write_bytes(pack(path.read_bytes() * 30))
    assert size_of([str(path)] * 9) == pytest.approx(9 * 3000, rel=0.1)


def test_the_bar_shows_it(tmp_path, capsys):
    llpsfs.convert(events(200, 321), tmp_path / "a.parquet")
    llpsfs.recast(tmp_path / "a.parquet", Window(), progress=True)
    shown = capsys.readouterr().err
    assert "0/321" in shown
    assert not shown.rstrip("\r").rpartition("\r")[2].strip()
