"""Searches by name: the folders of this package, installed plug-ins, and users' files."""

from __future__ import annotations

import functools
import importlib
import importlib.metadata
import inspect
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final, Literal

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs.analyses.coverage import Coverage
from llpsfs.analyses.far_detector import FarDetector
from llpsfs.analyses.search import Search, check_search, is_proposed

ALL: Final = "all"
#: The word for all proposed detectors, which are no part of "all".
FAR: Final = "far"
ENTRY_POINT_GROUP = "llpsfs.searches"

One = str | Search | type[Search]
Several = Literal["all", "far"] | list[Any] | tuple[Any, ...]
#: A name, a search or its class, "all", "far", or a list of these.
Searches = One | Iterable[One]

# "all" keeps the order in which these were released. Other folders follow alphabetically.
_FIRST = ("cms_exo_16_022", "cms_exo_19_010", "atlas_susy_2017_04")


def get_search(name: str, **options: Any) -> Search:
    """Return a built-in or installed search, with some of its options changed.

    Parameters
    ----------
    name : str
        Such as "cms_exo_16_022". Case does not matter, and hyphens may stand for underscores.
    **options
        Those on the search's page of the manual, such as ``trigger_efficiency=1``. Every search
        also takes the ``cuts`` of `Search.with_cuts`, such as ``cuts={"MET": 150}``.
    """
    return instance_of(search_class(name), options)


def instance_of(kind: type[Search], options: dict[str, Any]) -> Search:
    """Make a search, naming any option that it lacks or needs."""
    signature = inspect.signature(kind)
    if "cuts" in options and not _takes(signature, "cuts"):
        others = {name: x for name, x in options.items() if name != "cuts"}
        return Search.with_cuts(instance_of(kind, others), options["cuts"] or {})
    try:
        signature.bind(**options)
    except TypeError as error:
        if unknown := [option for option in options if option not in signature.parameters]:
            hint = suggestion(unknown[0], signature.parameters) if signature.parameters else ""
            raise InputError(f"{kind.name} has no option {unknown[0]!r}. {hint}".strip()) from None
        raise InputError(f"{kind.name}: {error}") from None
    return kind(**options)


def _takes(signature: inspect.Signature, option: str) -> bool:
    return any(x.name == option or x.kind == x.VAR_KEYWORD for x in signature.parameters.values())


def spelling(name: str) -> str:
    """Return the form in which names are compared."""
    return name.strip().lower().replace("-", "_")


def search_class(name: str) -> type[Search]:
    """Return the class of a built-in or installed search."""
    key = spelling(name)
    # A search's name starts with its folder's, so one search costs the import of one folder.
    own = _in_folders(folder for folder in _folders() if key.startswith(folder))
    known = own if key in own else classes()
    if key not in known:
        raise InputError(f"unknown search {name!r}. {suggestion(key, known)}")
    return known[key]


def known_search(name: str, call: str) -> Search | None:
    """Return the search behind a result, if it was run by its name alone and is known here too."""
    return get_search(name) if call == repr(name) and name in classes() else None


def classes() -> dict[str, type[Search]]:
    """Return all searches by name. A plug-in that cannot be used is left out with a warning."""
    found = _in_folders(_folders())
    for entry in sorted(
        importlib.metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda x: x.name
    ):
        try:
            kind = entry.load()
            if not is_search_class(kind):
                raise InputError("it is not a subclass of Search with a select method")
            check_search(instance_of(kind, {}))
            if spelling(kind.name) in (*found, ALL, FAR):
                raise InputError(f"another search is called {kind.name!r}")
        except Exception as error:  # One broken package must not stop every run.
            message = f"The installed search {entry.name} ({entry.value}) is left out: {error}"
            warn(Caveat("broken plug-in", entry.name, message))
        else:
            found[spelling(kind.name)] = kind
    return found


def group(word: str) -> list[type[Search]]:
    """Return the searches that "all" or "far" stands for."""
    return [kind for kind in classes().values() if _is_far(kind) == (word == FAR)]


def _is_far(kind: type[Search]) -> bool:
    return issubclass(kind, FarDetector) or is_proposed(kind)


def built_in(word: str = ALL) -> dict[str, type[Search]]:
    """Return the searches of this package by name, or with "far" its proposed detectors."""
    return {
        x: kind for x, kind in _in_folders(_folders()).items() if _is_far(kind) == (word == FAR)
    }


@functools.cache
def built_in_coverages() -> tuple[Coverage, ...]:
    """Return all that the searches of this package are made for."""
    declared = [kind.coverage for kind in built_in().values() if kind.coverage]
    return tuple(x for coverage in declared for x in coverage.made_for or [coverage])


def is_search_class(kind: object) -> bool:
    """Say whether something is a class of searches that can be run."""
    return isinstance(kind, type) and issubclass(kind, Search) and not inspect.isabstract(kind)


@functools.cache
def _folders() -> list[str]:
    found = [x.name for x in pkgutil.iter_modules([str(Path(__file__).parent)]) if x.ispkg]
    return list(dict.fromkeys([*_FIRST, *sorted(found)]))


def _in_folders(folders: Iterable[str]) -> dict[str, type[Search]]:
    packages = [importlib.import_module(f"{__package__}.{folder}") for folder in folders]
    return {
        kind.name: kind
        for package in packages
        for kind in sorted(filter(is_search_class, vars(package).values()), key=lambda x: x.name)
    }


def names_one(searches: Searches) -> bool:
    """Say whether this stands for one search, as opposed to a list, which may also have one."""
    return isinstance(searches, str | Search | type) and searches not in (ALL, FAR)


def resolve(searches: Searches) -> tuple[Search, ...]:
    """Return the checked searches."""
    found = tuple(_each(searches))
    names = [search.name for search in found]
    if not found or len(set(names)) < len(names):
        raise InputError(f"give at least one search, and each name only once, not {names}")
    for search in found:
        check_search(search)
    return found


def _each(searches: Searches) -> Iterable[Search]:
    if isinstance(searches, str):
        is_group = searches in (ALL, FAR)
        return [kind() for kind in group(searches)] if is_group else [get_search(searches)]
    if isinstance(searches, type) and issubclass(searches, Search):
        return [searches()]
    if isinstance(searches, Search):
        return [searches]
    if isinstance(searches, Iterable):
        return [search for item in searches for search in _each(item)]
    raise InputError(f"a search is a name or a Search, not {searches!r}")
