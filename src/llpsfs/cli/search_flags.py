"""From --search and --search-option to searches."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from llpsfs._errors import InputError, suggestion
from llpsfs._files import as_path
from llpsfs.analyses.search import Search, thresholds_of
from llpsfs.searches import registry


def searches(given: Sequence[str] | None, options: Sequence[tuple[str, Any]]) -> list[Search]:
    """Return the searches, each with the options that name it, or that it has and name none."""
    kinds = dict.fromkeys(kind for text in given or [registry.ALL] for kind in _classes(text))
    chosen: dict[type[Search], dict[str, Any]] = {kind: {} for kind in kinds}
    # Those that name their search come last, and so win.
    for address, value in sorted(options, key=lambda option: "." in option[0]):
        search, _, option = address.rpartition(".")
        for kind in _named(search, kinds) if search else _having(option, kinds):
            chosen[kind][option] = value
    return [registry.instance_of(kind, own) for kind, own in chosen.items()]


def with_cuts(searches: Sequence[Search], cuts: Sequence[tuple[str, Any]]) -> list[Search]:
    """Move each threshold in the search that it names, or else in all that have it."""
    found = {type(search): search for search in searches}
    for address, value in sorted(cuts, key=lambda cut: "." in cut[0]):
        search, _, cut = address.rpartition(".")
        having = [kind for kind, x in found.items() if cut in thresholds_of(x)]
        # Where none has it, the first says what it has.
        for kind in _named(search, found) if search else having or found:
            found[kind] = Search.with_cuts(found[kind], {cut: value})
    return list(found.values())


def _named(search: str, kinds: Iterable[type[Search]]) -> list[type[Search]]:
    names = {kind: (str(kind.name), kind.__name__) for kind in kinds}
    wanted = registry.spelling(search)
    if found := [kind for kind, own in names.items() if wanted in map(registry.spelling, own)]:
        return found
    hint = suggestion(search, [own[0] for own in names.values()])
    raise InputError(f"{search!r} is not one of the searches being run. {hint}")


def _having(option: str, kinds: Iterable[type[Search]]) -> list[type[Search]]:
    known = {kind: inspect.signature(kind).parameters for kind in kinds}
    if found := [kind for kind, options in known.items() if option in options]:
        return found
    others = [name for options in known.values() for name in options]
    hint = suggestion(option, others) if others else ""
    raise InputError(f"none of these searches has the option {option!r}. {hint}".strip())


def _classes(text: str) -> list[type[Search]]:
    file, _, name = text.rpartition(":") if ".py:" in text.lower() else (text, "", "")
    is_one_file = file.lower().endswith(".py") and name.count(",") == 0
    if "," in text and not (is_one_file and as_path(file).is_file()):
        return [kind for part in text.split(",") for kind in _classes(part)]
    if is_one_file:
        return _in_file(as_path(file), name.strip())
    if registry.spelling(text) in (registry.ALL, registry.FAR):
        return registry.group(registry.spelling(text))
    return [registry.search_class(text)]


def _in_file(path: Path, name: str) -> list[type[Search]]:
    """Return one class of a file, or without a name all the searches that it defines."""
    module = _module(path)
    kinds = {key: kind for key, kind in vars(module).items() if registry.is_search_class(kind)}
    own = {key: x for key, x in kinds.items() if x.__module__ == module.__name__ and key[0] != "_"}
    if name in kinds:
        return [kinds[name]]
    if name in vars(module) or not own:
        what = f"{name} is not a" if name in vars(module) else "it defines no"
        raise InputError(f"{path}: {what} subclass of llpsfs.analyses.Search with a select method")
    if name:
        raise InputError(f"{path}: there is no class {name!r}. {suggestion(name, own)}")
    return list(own.values())


def _module(path: Path) -> ModuleType:
    """Run a file once, as Python runs a script: it can import the files beside it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    file = path.resolve()
    for module in list(sys.modules.values()):
        if type(module) is ModuleType and vars(module).get("__file__") == str(file):
            return module
    name = file.stem.replace(".", "_")
    while name in sys.modules or importlib.util.find_spec(name):
        name += "_"
    loader = importlib.machinery.SourceFileLoader(name, str(file))
    spec = importlib.util.spec_from_file_location(name, file, loader=loader)
    assert spec
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    sys.path.append(str(file.parent))
    try:
        loader.exec_module(module)
    except Exception as error:
        del sys.modules[name]
        lines = [
            x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == str(file)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path}{f', line {line}' if line else ''}: {cause}") from error
    return module
