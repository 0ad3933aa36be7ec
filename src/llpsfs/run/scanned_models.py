"""The kinds of model that can be scanned, each as a way from parameters to a source of events."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnphysicalError, suggestion
from llpsfs._files import as_path
from llpsfs.generator import madgraph
from llpsfs.generator.madgraph_scans import scanned_runs
from llpsfs.generator.placeholders import Filler, names_in
from llpsfs.generator.user_files import placeholders_of
from llpsfs.io import formats
from llpsfs.models.registry import (
    BUILDERS,
    COUPLINGS,
    at_lifetime,
    builder,
    check_lifetime,
    coupled_lifetime,
)
from llpsfs.run.origin import source_code
from llpsfs.run.parameters import OF_POINTS, Function
from llpsfs.samples.generation import generate
from llpsfs.samples.lifetimes import GENERATED_CTAU
from llpsfs.samples.sources import Source, members_of, run_source


@dataclass(frozen=True)
class ScannedModel:
    """What a scan needs to know of its model."""

    #: The parameters that change its events, and those among them that it cannot do without.
    names: Collection[str]
    required: Collection[str]
    #: Takes the values of those that are given, or raises UnphysicalError.
    source: Callable[[Mapping[str, Any]], Source]
    #: What stands for it in a call.
    code: object
    #: What it is at any values, if its samples' own titles would differ.
    title: str = ""
    #: The axes that it brings along.
    axes: Mapping[str, list[float]] = field(default_factory=dict)
    #: Further parameters of its own, all of whose values share a sample.
    shared: Collection[str] = ()
    #: Gives the c tau in mm, if that follows from the values of its parameters.
    lifetime: Callable[[Mapping[str, Any]], float | None] = lambda values: None


def scanned_model(
    model: Any,
    given: Collection[str],
    generation: Mapping[str, Any],
    seed: int,
    llp: Collection[int],
    taken: Collection[str],
) -> ScannedModel:
    """Recognise a model. `generation` holds those settings of `generate` that the user gave."""
    settings = {**generation, "seed": seed}
    if isinstance(model, str) and model.lower() in BUILDERS:
        return _built_in(model, given, settings)
    if isinstance(model, str | os.PathLike):
        path = as_path(model).expanduser()
        if path.is_dir():
            return _madgraph_folder(path, settings, llp, taken)
        if formats.is_model_file(path):
            return _card(path, settings)
        if not path.exists() and names_in(str(path)):
            return _file_pattern(str(path), generation, seed)
        if str(model).isidentifier() and not path.exists():
            hint = suggestion(str(model), BUILDERS)
            raise InputError(f"{model}: neither a file nor a built-in model. {hint}")
    if isinstance(model, Mapping):
        raise InputError("model cannot be a mapping; give a function that looks the source up")
    _refuse_generation(generation)
    if callable(model):
        return _function(model, given)
    members = members_of(model)
    return ScannedModel((), (), lambda values: members, source_code(model, members))


def _refuse_generation(generation: Mapping[str, Any]) -> None:
    for name in generation:
        raise InputError(f"{name} is not a setting of a scan over your own sources")


def _built_in(written: str, given: Collection[str], settings: Mapping[str, Any]) -> ScannedModel:
    name = written.lower()
    options, coupling = inspect.signature(builder(name)).parameters, COUPLINGS.get(name)
    # A misspelt name is found later, and explains a missing one best.
    if coupling and (coupling.option in given or set(given) <= {*options, "energy"}):
        check_lifetime(name, given)
    coupling = coupling if coupling and coupling.option in given else None
    shared = ["ctau", *([coupling.option] if coupling and not coupling.changes_events else [])]
    required = [x for x, details in options.items() if details.default is details.empty]
    return ScannedModel(
        [*(option for option in options if option not in shared), "energy"],
        [option for option in required if not (coupling and option == "ctau")],
        lambda values: generate(written, **at_lifetime(name, values, GENERATED_CTAU), **settings),
        written,
        (inspect.getdoc(builder(name)) or "").partition("\n")[0].removesuffix("."),
        shared=shared,
        lifetime=functools.partial(coupled_lifetime, name),
    )


def _card(path: Path, settings: Mapping[str, Any]) -> ScannedModel:
    required = placeholders_of(
        path, checks.items("commands", settings.get("commands"), or_one=True)
    )
    # The decays are drawn anew, so one lifetime serves all.
    own: dict[str, Any] = {"ctau": GENERATED_CTAU} if "ctau" in required else {}
    names = [name for name in dict.fromkeys([*required, "energy"]) if name not in own]
    return ScannedModel(names, required, lambda x: generate(path, **x, **own, **settings), path)


def _file_pattern(pattern: str, generation: Mapping[str, Any], seed: int) -> ScannedModel:
    def source(values: Mapping[str, Any]) -> Source:
        name = Filler(values).fill(pattern, pattern)
        if formats.is_model_file(Path(name)):
            return generate(name, seed=seed, **generation)
        if Path(name).is_dir():
            return run_source(madgraph.only_run(Path(name)), seed=seed, **generation)
        _refuse_generation(generation)
        return name

    return ScannedModel(names_in(pattern), names_in(pattern), source, pattern, Path(pattern).name)


def _function(model: Callable[..., Any], given: Collection[str]) -> ScannedModel:
    function = Function.of("the model", model, given, [x for x in given if x not in OF_POINTS])

    def source(values: Mapping[str, Any]) -> Source:
        if (found := function(values)) is None:
            raise UnphysicalError("the model's function returns None")
        return found

    return ScannedModel(function.names, (), source, function.code)


def _madgraph_folder(
    folder: Path, settings: Mapping[str, Any], llp: Collection[int], taken: Collection[str]
) -> ScannedModel:
    names, runs = scanned_runs(folder, llp, taken)
    axes = {name: sorted({row[k] for row in runs}) for k, name in enumerate(names)}

    def source(values: Mapping[str, Any]) -> Source:
        for name in names:
            if values[name] not in axes[name]:
                raise InputError(
                    f"{folder}: has no run with {name} = {values[name]!r}, only {axes[name]}"
                )
        if (row := tuple(values[name] for name in names)) not in runs:
            raise UnphysicalError("the folder has no run there")
        return [run_source(run, **settings) for run in runs[row]]

    return ScannedModel(names, (), source, folder, madgraph.title(folder), axes)
