import ast
import collections
import graphlib
import importlib
import inspect
import re
from pathlib import Path

import pytest

import llpsfs

SOURCE = Path(inspect.getfile(llpsfs)).parent
#: A package imports only from the rows above its own.
LAYERS = [
    ["events", "stats"],
    ["io"],
    ["generator", "maps"],
    ["models", "detector"],
    ["reco"],
    ["analyses"],
    ["searches", "samples"],
    ["results"],
    ["reporting"],
    ["run"],
    ["validation", "plot", "coffea", "merging"],
    ["reporting.page"],
    ["cli"],
]
LEVEL = {package: level for level, row in enumerate(LAYERS) for package in row}
PUBLIC = ("llpsfs", "llpsfs.analyses", "llpsfs.detector", "llpsfs.stats")
SEARCHES = sorted(path.parent.name for path in SOURCE.glob("searches/*/__init__.py"))


def module_name(path):
    return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in SOURCE.rglob("*.py")}


def imports(module):
    """Yield each module of ours that one imports, in functions and for types too, and the name."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names if node.module in MODULES else ():
                inner = f"{node.module}.{alias.name}"
                yield (inner, None) if inner in MODULES else (node.module, alias.name)


def package_of(module):
    name = module.removeprefix("llpsfs.")
    return name if name in LEVEL else f"{module}.".split(".")[1]


def test_no_files_import_each_other_in_a_circle():
    # The top package only forwards names, on first use.
    graph = {name: {found for found, _ in imports(name)} for name in MODULES.keys() - {"llpsfs"}}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_packages_import_only_from_those_above():
    for module in MODULES.keys() - {"llpsfs", "llpsfs.__main__"}:
        own = package_of(module)
        assert own in LEVEL or own.startswith("_"), f"give {own} a layer"
        for other in {package_of(found) for found, _ in imports(module)} & LEVEL.keys() - {own}:
            assert LEVEL[other] < LEVEL.get(own, 0), f"{module} imports from {other}"


@pytest.mark.parametrize("folder", SEARCHES)
def test_a_built_in_search_uses_only_what_users_can(folder):
    own = f"llpsfs.searches.{folder}"
    for module in (name for name in MODULES if f"{name}.".startswith(f"{own}.")):
        for found, name in imports(module):
            is_public = found in PUBLIC and name in importlib.import_module(found).__all__
            assert is_public or f"{found}.".startswith(f"{own}."), f"{module}: {found}.{name}"
        for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                is_own = ast.unparse(node.value) in ("self", "object")
                assert is_own, f"{module}: {ast.unparse(node)}"


def private_names(module):
    """Return the private names that a module defines, and the private attributes that it reads."""
    defined, read = set(), set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.FunctionDef | ast.Name):
            defined.add(getattr(node, "name", None) or node.id)
        elif isinstance(node, ast.Attribute) and re.fullmatch(r"_[^_]\w*", node.attr):
            is_own = ast.unparse(node.value) in ("self", "os")
            (defined if is_own else read).add(node.attr)
    return defined, read - {"_replace", "_asdict", "_fields"}


def test_no_package_reads_the_private_attributes_of_another():
    defined, read = collections.defaultdict(set), collections.defaultdict(set)
    for module in MODULES:
        own, foreign = private_names(module)
        defined[package_of(module)] |= own
        read[package_of(module)] |= foreign
    assert {(x, name) for x in read for name in read[x] - defined[x]} == set()


def test_one_function_makes_the_verdicts():
    texts = {name: path.read_text(encoding="utf-8") for name, path in MODULES.items()}
    makers = {name for name, text in texts.items() if re.search(r"\bDecision\(", text)}
    assert makers == {"llpsfs.results.decision", "llpsfs.reporting.files.json_parts"}
