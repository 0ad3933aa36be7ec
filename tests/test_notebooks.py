"""Every notebook runs from top to bottom, on few events, and shows its figures."""

import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
EVENTS = 40

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_it_is_stored_without_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@each_notebook
def test_it_runs_and_draws(path, tmp_path, monkeypatch):
    for package in ("ipykernel", "pythia8mc", "mplhep", "coffea"):
        pytest.importorskip(package)
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    monkeypatch.setenv("LLPSFS_EVENTS", str(EVENTS))
    monkeypatch.setenv("LLPSFS_WORKERS", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbclient.execute(nbformat.read(path, as_version=4), cwd=str(tmp_path), timeout=180)

    for cell in notebook.cells:
        if cell.cell_type == "code" and "ax = " in cell.source:
            assert any("image/png" in output.get("data", {}) for output in cell.outputs), (
                cell.source
            )
        for output in cell.get("outputs", ()):
            assert " events/s" not in str(output), "a progress bar is left"
            assert "\r" not in output.get("text", "")
