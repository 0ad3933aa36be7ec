"""The manual's examples give what they should. Blocks marked `py` need files, and only compile."""

import doctest
import importlib
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from support.manual import EXPECTED
from support.outcomes import problems, recording

import llpsfs
from llpsfs.cli.arguments import build_parser
from llpsfs.searches.records import recorded
from llpsfs.searches.registry import built_in

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

SOURCE = Path(llpsfs.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
    for path in SOURCE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@each_page
def test_python_examples_give_the_expected_outcome(page, tmp_path, monkeypatch):
    for package in ("pythia8mc", "mplhep", "coffea", "hepdata_lib"):
        pytest.importorskip(package)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for block in blocks(page, "py"):
        compile(block, str(page), "exec")
    # The manual shows the sizes that give a precise answer.
    code = [re.sub(r"events=\d+_000\b", "events=40", x) for x in blocks(page, "python")]
    namespace = {"__name__": "__main__"}
    with recording() as outcomes:
        for block in code:
            exec(compile(block, str(page), "exec"), namespace)  # noqa: S102
    # One page shows a model that no search sees, and one a changed cut with its warning.
    assert len(problems(outcomes)) == {"coverage": 1, "why": 2}.get(page.stem, 0), problems(
        outcomes
    )
    assert (page.stem in EXPECTED) == bool(code), "say in EXPECTED what the examples give"
    assert not code or EXPECTED[page.stem](SimpleNamespace(**namespace, outcomes=outcomes))


@each_page
def test_commands_have_real_flags(page):
    for block in blocks(page, "sh"):
        for command in re.findall(r"(?:^|/)llpsfs ((?:.*\\\n)*.*)", block, re.M):
            words = shlex.split(re.sub(r"\$\w+", "1", command).replace("\\\n", " "))
            assert build_parser().parse_args(words).command


@pytest.mark.parametrize("name", built_in())
def test_the_readme_has_the_recorded_accuracy(name):
    (row,) = re.findall(rf"^\| \[`{name}`\]\((.*?)\)(.*)", PAGES[0].read_text("utf-8"), re.M)
    found = recorded()[name]
    assert (ROOT / row[0]).is_file()
    assert f"| {found.points} {found.quantities} | {found.deviation:.1%}" in row[1]
    assert not found.recast or f"{found.recast_deviation:.1%} ({found.recast})" in row[1]


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= 41_000


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == llpsfs.__version__


@pytest.mark.parametrize("module", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_docstring_examples_give_what_they_say(module):
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert (failed, tried > 0) == (0, True)
