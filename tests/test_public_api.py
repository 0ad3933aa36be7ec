import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("coffea")

from support.public_api import listing, search_listing

import llpsfs
from llpsfs.run.settings import Keywords, Settings

FIXTURES = Path(__file__).parent / "fixtures"
#: Never regenerated. A release adds a file here.
RELEASED = sorted(FIXTURES.glob("released_api_*.txt"))
#: These gave results further from the experiment's. The old values still work.
CORRECTED_DEFAULTS = {"real_2015_2016=False": "real_2015_2016=True"}


def entries(lines):
    """Map each name, with its owner, to its parameters' text and the regions that follow."""
    found, owner = {}, ""
    for line in lines:
        name, parameters, regions = re.fullmatch(r"([^(]*)(\(.*\))?(?:: (.*))?", line).groups()
        owner = owner if line.startswith(" ") else name
        found[owner, name] = parameters, set((regions or "").split())
    return found


def parameters_of(text):
    """Return the positional names in order, and each parameter's default or None."""
    given = ast.parse(f"def f{re.sub('<[^>]*>', 'object', text)}: pass").body[0].args
    positional = [argument.arg for argument in given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = positional + [argument.arg for argument in given.kwonlyargs]
    by_name = {name: x and ast.unparse(x) for name, x in zip(names, defaults, strict=True)}
    return positional, by_name | ({"**": "{}"} if given.kwarg else {})


def breaks(released, present):
    """Yield what a program written for the released interface would miss."""
    present = entries(present)
    for key, (before, regions) in entries(released).items():
        if key not in present or not regions <= present[key][1]:
            yield key
        elif before:
            (old_order, old), (new_order, new) = map(
                parameters_of, (before, present[key][0] or "()")
            )
            is_kept = all(name in new and old[name] in (None, new[name]) for name in old)
            is_optional = all(new[name] for name in new.keys() - old.keys())
            if not (is_kept and is_optional and new_order[: len(old_order)] == old_order):
                yield key


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_everything_released_is_still_there(path):
    released = path.read_text()
    for old, new in CORRECTED_DEFAULTS.items():
        released = released.replace(old, new)
    assert not list(breaks(released.splitlines(), [*listing(), *search_listing()]))


@pytest.mark.parametrize(
    ("present", "is_break"),
    [
        (["f(a, b=1, c=2, *, d=3)", "  .x", "  .y", "search s(): A B"], False),
        (["f(a, b=1)", "search s(): A"], True),
        (["f(a)", "  .x", "search s(): A"], True),
        (["f(a, b=2)", "  .x", "search s(): A"], True),
        (["f(a, *, b=1)", "  .x", "search s(): A"], True),
        (["f(a, b=1, *, c)", "  .x", "search s(): A"], True),
        (["f(a, b=1)", "  .x", "search s(): B"], True),
    ],
)
def test_a_removal_counts_as_a_break_and_an_addition_does_not(present, is_break):
    assert any(breaks(["f(a, b=1)", "  .x", "search s(): A"], present)) == is_break


def test_additions_are_deliberate():
    assert listing() == (FIXTURES / "public_api.txt").read_text().splitlines()


def test_the_reference_documents_every_public_name():
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    names = {line.partition("(")[0] for line in listing() if line.startswith("llpsfs.")}
    documented = {line.removeprefix("::: ") for line in reference.splitlines()}
    assert names - documented == {"llpsfs.detector.Detector", "llpsfs.__version__"}


@pytest.mark.parametrize("function", [llpsfs.recast, llpsfs.scan_lifetime, llpsfs.scan_grid])
def test_every_entry_point_takes_all_settings(function):
    defaults = {field.name: field.default for field in dataclasses.fields(Settings)}
    parameters = inspect.signature(function).parameters
    assert {name: parameters[name].default for name in defaults} == defaults
    assert Keywords.__annotations__.keys() == defaults.keys()


TYPES = {
    'llpsfs.recast("a", "cms_exo_16_022")': "Result",
    'llpsfs.recast("a", seed=2)': "Results",
    'llpsfs.recast("a", [search])["b"].regions["c"].observed': "float",
    'llpsfs.scan_lifetime("a", search, ctau=[1])[1]': "Result",
    'llpsfs.scan_lifetime("a", ctau=1).for_search("b")[1]': "Result",
    'llpsfs.scan_grid("a", "all", ctau=1)[100][1]': "Results",
    'llpsfs.scan_grid("a", search, ctau=1)[100, 1]': "Result",
    'llpsfs.scan("a", g=[1]).at(g=1)': "Results",
    'llpsfs.recast("a").decision.reasons[0].cause': "Cause",
    'llpsfs.load("a")': "Result",
    "search.regions": "Region]",
    "search.detector": "Detector",
    "reco.muons": "Array",
    'reco.objects("muons").leading()': "Table",
}


def test_a_type_checker_knows_what_users_get(tmp_path):
    pytest.importorskip("mypy")
    head = [
        "import llpsfs",
        "search: llpsfs.analyses.Search",
        "reco: llpsfs.analyses.Reconstruction",
    ]
    (tmp_path / "user.py").write_text("\n".join([*head, *(f"reveal_type({x})" for x in TYPES)]))
    settings = (
        "[mypy]\nignore_missing_imports = True\n[mypy-awkward.*]\nfollow_untyped_imports = True"
    )
    (tmp_path / "mypy.ini").write_text(settings)
    command = [sys.executable, "-m", "mypy", "user.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    revealed = re.findall(r'user.py:\d+: note: Revealed type is "(.*)"', said)
    assert "user.py" not in "".join(line for line in said.splitlines() if ": error:" in line)
    for (code, expected), found in zip(TYPES.items(), revealed, strict=True):
        assert re.search(rf"\b{expected}( |$)", found), code
        assert "Any" not in found, code
