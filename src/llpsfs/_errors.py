"""The exceptions and warnings that llpsfs raises."""

from __future__ import annotations

import difflib
import importlib
import re
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A file, card or setting that cannot be used. The message names the place and the cause."""


class UnphysicalError(InputError):
    """Parameters that make no physical sense together. A scan leaves such a point blank."""


class TruncatedError(InputError):
    """A file that ends early. Readers raise it only after yielding every whole event."""


class OutputError(InputError, OSError):
    """A file that could not be written. The message names it."""


class UnknownKeyError(KeyError):
    """A name or number that a mapping of results does not have."""

    def __init__(self, key: object, known: Iterable[object]) -> None:
        super().__init__(key, list(known))

    def __str__(self) -> str:
        return f"{self.args[0]!r} is not among {self.args[1]}"


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"this needs the package {error.name!r}, of the extra {extra!r}. "
            f"Install it with: {_install_command(extra)}"
        ) from error


def _install_command(extra: str) -> str:
    """Name the extra's own packages, which works however llpsfs itself was installed."""
    import importlib.metadata

    try:
        declared = importlib.metadata.requires("llpsfs") or []
    except importlib.metadata.PackageNotFoundError:
        declared = []
    marker = re.compile(rf"(.*?)\s*;\s*extra == ['\"]{extra}['\"]")
    packages = [f'"{found[1]}"' for text in declared if (found := marker.fullmatch(text))]
    return f"pip install {' '.join(packages)}" if packages else f'pip install ".[{extra}]"'


def suggestion(word: str, known: Iterable[str], also: Iterable[str] = ()) -> str:
    """Return a sentence that offers the word nearest to a misspelt one, or else all known ones."""
    known = list(dict.fromkeys(known))
    by_lower_case = {name.lower(): name for name in (*known, *also)}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(known)}."
