"""The examples in the manual run. Blocks marked `py` need files, so they only compile."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest

import llpsfs
from llpsfs.cli.arguments import build_parser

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
@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_python_examples_run(page, tmp_path, monkeypatch):
    for package in ("pythia8mc", "mplhep", "coffea"):
        pytest.importorskip(package)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for block in blocks(page, "py"):
        compile(block, str(page), "exec")
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        # The manual shows the sizes that give a precise answer.
        block = re.sub(r"events=\d+_000\b", "events=20", block)
        exec(compile(block, str(page), "exec"), namespace)  # noqa: S102


@each_page
def test_commands_have_real_flags(page):
    for block in blocks(page, "sh"):
        for command in re.findall(r"(?:^|/)llpsfs ((?:.*\\\n)*.*)", block, re.M):
            assert build_parser().parse_args(shlex.split(command.replace("\\\n", " "))).command


@pytest.mark.parametrize("module", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_docstring_examples_give_what_they_say(module):
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert (failed, tried > 0) == (0, True)
