"""Where a run's events come from, and the call and software that would repeat it."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import importlib.metadata
import inspect
import math
import os
import platform
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from llpsfs._calls import Code, call_text, literal, then
from llpsfs._version import __version__
from llpsfs.analyses.far_detector import FarDetector
from llpsfs.analyses.search import (
    Search,
    changed_cuts,
    coverage_of,
    dataset_of,
    declared,
    references_of,
)
from llpsfs.events.facts import XsecOrigin
from llpsfs.generator import madgraph
from llpsfs.generator.sample import GENERATOR, Sample
from llpsfs.io.stream import STDIN
from llpsfs.results.efficiencies import OF_SPECIES, SearchInfo
from llpsfs.results.jobs import Values, plain_values
from llpsfs.run.settings import Settings
from llpsfs.samples.sources import about

_PACKAGES = ("awkward", "fastjet", "numba", "numpy", "particle", "pyhf", "scipy")
_NAMES_SHOWN = 3
_OF_EVENTS = XsecOrigin("", "the event files")
# These change no result, and a client cannot be written down.
_OF_RUNNING = ("batch_size", "workers", "client", "progress")


def joined_title(titles: Iterable[str]) -> str:
    """Return one title for several samples, which counts them if there are many."""
    names = list(dict.fromkeys(titles))
    if len(names) > _NAMES_SHOWN:
        names[1:] = [f"{len(names) - 1:,} more"]
    return " and ".join(filter(None, names))


class Origin(NamedTuple):
    """What a run knows of its source before reading it."""

    title: str = ""
    call: str = ""
    #: The version of Pythia, if llpsfs generated the events with it.
    generator: str = ""
    #: What the model calls its long-lived particles.
    llp_name: str = ""
    #: The approximations of the models behind generated samples, stored ones included.
    notes: tuple[str, ...] = ()
    #: The parameters that all members were generated with.
    parameters: Values = ()
    xsec_origin: XsecOrigin = _OF_EVENTS

    @classmethod
    def of(cls, members: Sequence[Any], call: str = "") -> Origin:
        """Describe the members of a source."""
        known = list(map(about, members))
        titles = (x.get("title") or _name(member) for member, x in zip(members, known, strict=True))
        generators = [version(GENERATOR) for member in members if isinstance(member, Sample)]
        generators += [x.get("generator", "") for x in known]
        llp_names = {str(x.get("llp_name", "")) for x in known}
        parameters = {
            plain_values(dict(x.parameters if isinstance(x, Sample) else ())) for x in members
        }
        xsec_origins = {_xsec_origin(x.get("xsec_origin")) for x in known}
        return cls(
            joined_title(map(str, titles)),
            call,
            str(next(filter(None, generators), "")),
            llp_names.pop() if len(llp_names) == 1 else "",
            tuple(dict.fromkeys(note for x in known for note in x.get("notes", ()))),
            parameters.pop() if len(parameters) == 1 else (),
            xsec_origins.pop() if len(xsec_origins) == 1 else _OF_EVENTS,
        )

    @property
    def software(self) -> tuple[tuple[str, str], ...]:
        """The name and version of each package that the result depends on."""
        found = {"llpsfs": __version__, "Python": platform.python_version()}
        found |= {name: version(name) for name in _PACKAGES} | {GENERATOR: self.generator}
        return tuple(item for item in found.items() if item[1])


def search_info(search: Search) -> SearchInfo:
    """Return what results keep of a search."""
    signature, origin = declared(search, "signature"), declared(search, "map_origin")
    bibtex, dataset = references_of(search), dataset_of(search)
    bounds = (x for x in coverage_of(search).bounds if x.quantity in OF_SPECIES)
    return SearchInfo(
        search.name,
        search.title,
        signature,
        origin,
        bibtex,
        dataset,
        search.fast_bias,
        str(literal(_search(search))),
        bounds=tuple(
            (x.quantity, x.low, x.high) for x in bounds if (x.low, x.high) != (0, math.inf)
        ),
    )


def _xsec_origin(stated: object) -> XsecOrigin:
    match stated:
        case [str(order), str(source), float() | None as error]:
            return XsecOrigin(order, source, error)
    return _OF_EVENTS


def _name(member: Any) -> str:
    return madgraph.title(Path(member)) if isinstance(member, str) and member != STDIN else ""


@functools.cache
def version(package: str) -> str:
    """Return the version of an installed package, or nothing."""
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(package)
    return ""


def run_call(
    function: str,
    source: object,
    search: Search | Sequence[Search],
    settings: Settings,
    /,
    **others: Any,
) -> str:
    """Write down a call of `recast` or of a scan, without the arguments that are defaults."""
    defaults = vars(Settings())
    changed = {
        name: dict(value) if isinstance(value, Mapping) else value
        for name, value in vars(settings).items()
        if name not in _OF_RUNNING and (value != defaults[name] or name == "seed")
    }
    given = {name: value for name, value in others.items() if value is not None}
    return call_text(f"llpsfs.{function}", source, _searches(search), **given, **changed)


def source_code(source: object, members: Sequence[Any]) -> object:
    """Return what stands for a source in a call."""
    if isinstance(source, str | os.PathLike):
        return source
    items = [
        x if isinstance(x, str | Path) else Code(x.call if isinstance(x, Sample) else "events")
        for x in members
    ]
    return items[0] if len(items) == 1 else items


def _searches(searches: Search | Sequence[Search]) -> object:
    if isinstance(searches, Search):
        return _search(searches)
    # Not "all", which a later release or a plug-in would make into other searches.
    return list(map(_search, searches))


def _search(search: Search) -> object:
    fields: Sequence[Any] = dataclasses.fields(search) if dataclasses.is_dataclass(search) else ()
    options = {
        x.name: getattr(search, x.name)
        for x in fields
        if x.init and literal(getattr(search, x.name)) != literal(x.default)
    }
    if isinstance(search, FarDetector):
        names = inspect.signature(FarDetector).parameters
        options |= {name: x for name, x in vars(search).items() if name in names}
    cuts = changed_cuts(search)
    if not type(search).__module__.startswith("llpsfs.searches."):
        call = call_text(type(search).__name__, **options)
        return Code(then(call, call_text("with_cuts", cuts)) if cuts else call)
    options |= {"cuts": cuts} if cuts else {}
    return Code(call_text("llpsfs.get_search", search.name, **options)) if options else search.name
