"""Every notebook runs from top to bottom, on few events, and shows its figures."""

import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
EVENTS = 40

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def executed(path, folder, restarts=1):
    """A new kernel has been seen to stay silent, so one that finishes no cell is started again."""
    import nbclient
    import nbformat

    notebook, finished = nbformat.read(path, as_version=4), []
    try:
        return nbclient.execute(
            notebook,
            cwd=str(folder),
            timeout=180,
            startup_timeout=180,
            on_cell_executed=lambda cell_index, **_: finished.append(cell_index),
        )
    except TimeoutError:
        if finished or not restarts:
            raise
    return executed(path, folder, restarts - 1)


@each_notebook
def test_it_is_stored_without_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@each_notebook
def test_it_runs_and_draws(path, tmp_path, monkeypatch):
    for package in ("ipykernel", "pythia8mc", "mplhep", "coffea"):
        pytest.importorskip(package)
    pytest.importorskip("nbclient")
    monkeypatch.setenv("LLPSFS_EVENTS", str(EVENTS))
    monkeypatch.setenv("LLPSFS_WORKERS", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = executed(path, tmp_path)

    for cell in notebook.cells:
        if cell.cell_type == "code" and "ax = " in cell.source:
            assert any("image/png" in output.get("data", {}) for output in cell.outputs), (
                cell.source
            )
