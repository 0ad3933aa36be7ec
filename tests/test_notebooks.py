"""Every notebook runs from top to bottom, on few events, and gives its results and figures."""

import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
EVENTS = 40

FIRST_CELL = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
from support.outcomes import problems, recording
_recorder = recording()
outcomes = _recorder.__enter__()
"""
#: What must hold at the end of each.
EXPECTED = {
    # CMS excludes stops up to 870 GeV at 20 mm, and none of 700 GeV at 1 m.
    "1-first-recast": "[scan.at(ctau=x).excluded for x in (10, 30, 1000)] == [True, True, False]",
    "2-custom-detector": "0.2 < len(muons) / len(true_muons) < 0.7 and shift.sum() > EVENTS / 2",
    "3-your-own-search": (
        "scan.at(ctau=30).excluded and not scan.at(ctau=10_000).excluded"
        " and harder.regions['outer'].efficiency < result.regions['outer'].efficiency"
    ),
    "4-coffea-processor": (
        "results['ctau = 100 mm'] == direct and all(x.sum().value for x in histograms.values())"
    ),
    "5-vector-like-lepton": "grid[400, 10].excluded and not grid[1000, 10_000].excluded",
    "6-all-searches": (
        "results.verdict == 'excluded' and (grid.strength_limits()[0, 2:] < 1).all()"
        " and not grid.at(mass=2600, ctau=1).excluded"
    ),
    "7-heavy-neutral-lepton": (
        "plane.at(mass=8, mixing=1e-5).strength_limit < 1 < results.strength_limit"
        " and not plane.at(mass=12, mixing=1e-3).excluded"
    ),
}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_it_is_stored_without_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@each_notebook
def test_it_gives_its_results_and_draws(path, tmp_path, monkeypatch):
    for package in ("ipykernel", "pythia8mc", "mplhep", "coffea"):
        pytest.importorskip(package)
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    monkeypatch.setenv("LLPSFS_EVENTS", str(EVENTS))
    monkeypatch.setenv("LLPSFS_WORKERS", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    last = f"assert not problems(outcomes), problems(outcomes)\nassert {EXPECTED[path.stem]}"
    first, last = map(nbformat.v4.new_code_cell, (FIRST_CELL, last))
    notebook.cells = [first, *notebook.cells, last]
    notebook = nbclient.execute(notebook, cwd=str(tmp_path), timeout=180)

    for cell in notebook.cells:
        if cell.cell_type == "code" and "ax = " in cell.source:
            assert any("image/png" in output.get("data", {}) for output in cell.outputs), (
                cell.source
            )
        for output in cell.get("outputs", ()):
            assert " events/s" not in str(output), "a progress bar is left"
            assert "\r" not in output.get("text", "")
