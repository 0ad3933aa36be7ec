import ast
import inspect
from pathlib import Path

import pytest
from support.public_api import listing

import llpsfs

SOURCE = Path(inspect.getfile(llpsfs)).parent
BELOW_RUN = {"events", "stats", "io", "models", "detector", "analyses"}
MAY_IMPORT = {
    "events": set(),
    "stats": set(),
    "io": {"events"},
    "models": {"events", "io"},
    "detector": {"events"},
    "analyses": {"events", "detector", "stats"},
    "run": BELOW_RUN,
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, package, *_ = f"{prefix}{alias.name}.".split(".")
                if top == "llpsfs" and not package.startswith("_"):
                    yield package


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_follow_the_flow_of_data(package):
    for path in (SOURCE / package).rglob("*.py"):
        assert set(imported_packages(path)) <= {package, *MAY_IMPORT[package]}, path


def test_the_public_interface_is_the_promised_one():
    pytest.importorskip("coffea")
    promised = (Path(__file__).parent / "fixtures" / "public_api.txt").read_text().splitlines()
    assert listing() == promised


def test_the_reference_documents_every_public_name():
    pytest.importorskip("coffea")
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    names = {line.partition("(")[0] for line in listing() if line.startswith("llpsfs.")}
    documented = {line.removeprefix("::: ") for line in reference.splitlines()}
    assert names - documented == {"llpsfs.detector.Detector", "llpsfs.__version__"}
