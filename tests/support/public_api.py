"""Prints the public interface. After adding to it, write the output to fixtures/public_api.txt."""

import argparse
import dataclasses
import importlib
import inspect

import llpsfs
from llpsfs.cli.arguments import build_parser
from llpsfs.models.registry import BUILDERS, builder
from llpsfs.results import bands
from llpsfs.samples import inspection
from llpsfs.searches import registry

MODULES = [
    "llpsfs",
    *(f"llpsfs.{name}" for name in ("analyses", "coffea", "detector", "plot", "stats")),
]
RETURNED = [
    llpsfs.Result,
    llpsfs.Results,
    llpsfs.LifetimeScan,
    llpsfs.GridScan,
    llpsfs.Exclusion,
    llpsfs.RegionResult,
    bands.Band,
    inspection.Inspection,
]
# Users receive these and never make them.
NOT_CONSTRUCTED = {
    "Cutflow",
    "Flow",
    "Reconstruction",
    "CLs",
    "Limit",
    "LikelihoodModel",
    "Table",
    "InputError",
    "InputWarning",
    "StoreSchema",
    "Cause",
    "Decision",
    "Reason",
    "Scan",
    *(kind.__name__ for kind in RETURNED),
}


def signature(function):
    parameters = [
        parameter.replace(annotation=parameter.empty, default=_stable(parameter.default))
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return str(inspect.Signature(parameters))


def _stable(default):
    return sorted(default) if isinstance(default, frozenset) else default


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("llpsfs")]
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for name in sorted({*fields, *(name for base in ours for name in vars(base))}):
        if not name.startswith("_"):
            value = getattr(kind, name, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"  .{name}{signature(value) if is_method else ''}"


def search_listing():
    """Kept apart, so that a new search needs no edit to the listing."""
    for search in (kind() for kind in (registry.built_in() | registry.built_in("far")).values()):
        regions = " ".join([*search.regions, *search.combinations])
        yield f"search {search.name}{signature(type(search))}: {regions}"


def listing():
    lines = []
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            is_called = callable(value) and name not in NOT_CONSTRUCTED
            lines.append(f"{module.__name__}.{name}{signature(value) if is_called else ''}")
            lines += members(value) if inspect.isclass(value) and value not in RETURNED else []
    for kind in RETURNED:
        lines += [f"returned {kind.__name__}", *members(kind)]
    lines += [f"model {name}{signature(builder(name))}" for name in BUILDERS]
    (commands,) = (
        action
        for action in build_parser()._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    for name, parser in commands.choices.items():
        lines += [
            f"command {name}",
            *(f"  {flag}" for flag in sorted(parser._option_string_actions)),
        ]
    return lines


if __name__ == "__main__":
    print(*listing(), sep="\n")
