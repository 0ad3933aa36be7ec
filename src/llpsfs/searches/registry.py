"""The built-in searches by name."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Iterable
from typing import Any

from llpsfs._errors import InputError, suggestion
from llpsfs.analyses.search import Search, check_search

#: Each name's class in this package.
CLASSES = {
    "cms_exo_16_022": "cms_exo_16_022.CmsExo16022",
    "cms_exo_19_010": "cms_exo_19_010.CmsExo19010",
    "atlas_susy_2017_04_2body": "atlas_susy_2017_04.TwoBody",
    "atlas_susy_2017_04_3body": "atlas_susy_2017_04.ThreeBody",
}
ALL = "all"

#: A name, a search or its class, "all", or a list of these.
Searches = Any


def get_search(name: str, **options: Any) -> Search:
    """Return a built-in search, with some of its options changed.

    Parameters
    ----------
    name : str
        Such as "cms_exo_16_022". Case does not matter, and hyphens may stand for underscores.
    **options
        Those on the search's page of the manual, such as ``trigger_efficiency=1``.
    """
    kind = search_class(name)
    known = inspect.signature(kind).parameters
    for option in options:
        if option not in known:
            raise InputError(f"{name} has no option {option!r}. {suggestion(option, known)}")
    return kind(**options)


def search_class(name: str) -> type[Search]:
    """Return the class of a built-in search."""
    key = name.strip().lower().replace("-", "_")
    if key not in CLASSES:
        raise InputError(f"unknown search {name!r}. {suggestion(key, CLASSES)}")
    module, attribute = CLASSES[key].split(".")
    return getattr(importlib.import_module(f"llpsfs.searches.{module}"), attribute)


def names_one(searches: Searches) -> bool:
    """Say whether this stands for one search, as opposed to a list, which may also have one."""
    return isinstance(searches, str | Search | type) and searches != ALL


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
        return map(get_search, CLASSES if searches == ALL else [searches])
    if isinstance(searches, type) and issubclass(searches, Search):
        return [searches()]
    if isinstance(searches, Search):
        return [searches]
    if isinstance(searches, Iterable):
        return [search for item in searches for search in _each(item)]
    raise InputError(f"a search is a name or a Search, not {searches!r}")
