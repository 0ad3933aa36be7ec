"""Printing results, and writing the files that flags ask for."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import llpsfs
from llpsfs._errors import InputError
from llpsfs._files import as_path, check_writable
from llpsfs.results.saving import to_json

_STDOUT = "-"


def check(arguments: Namespace, *others: str | None) -> None:
    """Refuse output paths now, and not after an hour of generation."""
    if arguments.csv == _STDOUT:
        raise InputError("only --json can go to standard output")
    json = None if arguments.json == _STDOUT else arguments.json
    paths = [path for path in (json, arguments.csv, *others) if path]
    for path in paths:
        check_writable(path, overwrite=arguments.overwrite)
    targets = {as_path(path).resolve() for path in paths}
    if len(targets) < len(paths):
        raise InputError("two outputs are given the same file")
    for source in arguments.sources:
        if {as_path(name).resolve() for name in (source, source.partition("=")[2])} & targets:
            raise InputError(f"{source}: is an input, and cannot also be an output")


def report(arguments: Namespace, outcome: Any, details: Sequence[str]) -> None:
    """Write the result files, and print the tables or the JSON."""
    for path, format in ((arguments.json, "json"), (arguments.csv, "csv")):
        if path and path != _STDOUT:
            llpsfs.save(outcome, path, format=format, overwrite=arguments.overwrite)
    if arguments.json == _STDOUT:
        print(to_json(outcome), end="")
    else:
        print(*details, outcome, sep="\n\n")
