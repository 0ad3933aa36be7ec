"""A digest of settings, code and files that is the same in every process.

A pickle will not do: it names a class without its code, and depends on the order of sets.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import site
import sys
import sysconfig
import tomllib
import types
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from llpsfs._files import read_text
from llpsfs.analyses.search import Search
from llpsfs.detector.responses import FunctionResponse

_PACKAGE = Path(__file__).resolve().parents[1]
_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
# Event files are too large to hash whole, so their size and time stand for the rest.
_HASHED_BYTES = 2**20
_CHECKPOINT = re.compile(r"(mass|sample)-.*[0-9a-f]{24}\.json")
_PICKLE_PROTOCOL = 4
_PLAIN = (type(None), bool, int, float, complex, bytes, types.EllipsisType, np.generic)


class OpaqueError(Exception):
    """An object whose state cannot be seen, such as an open file."""


def fingerprint(value: Any) -> str:
    """Return a hexadecimal digest that changes whenever `value`, or what it refers to, does.

    It follows the code of functions and classes and the globals that they read. Any text that
    names a file brings in that file, whether it lies in the working folder or beside the code.
    """
    try:
        return _Hasher().digest(value).hex()
    except RecursionError as error:
        raise OpaqueError("it is nested too deeply") from error


@functools.cache
def package_fingerprint() -> str:
    """Return a digest of llpsfs's code and tables, which in a checkout outrun its version."""
    return _folder_digest(_PACKAGE).hex()


def _folder_digest(folder: Path) -> bytes:
    """Return a digest of a package's code and data files."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        is_hidden = any(part.startswith((".", "__pycache__")) for part in name.parts)
        if path.is_file() and not (is_hidden or _CHECKPOINT.fullmatch(path.name)):
            is_small = path.stat().st_size <= _HASHED_BYTES
            digest.update(
                os.fsencode(name) + (path.read_bytes() if is_small else _file_stamp(path))
            )
    return digest.digest()


class _Hasher:
    def __init__(self) -> None:
        # Each object is kept beside its digest, so that its id is not given to another.
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if isinstance(value, _PLAIN):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, b"a cycle")
            digest = hashlib.sha256(type(value).__name__.encode())
            for piece in self._pieces(value):
                digest.update(piece)
            self._seen[id(value)] = (value, digest.digest())
        return self._seen[id(value)][1]

    def _pieces(self, value: Any) -> list[Any]:
        if isinstance(value, str | os.PathLike):
            return [repr(os.fspath(value)).encode(), *map(_file_stamp, [value, *_listed_in(value)])]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [repr((value.dtype, value.shape)).encode(), value.tobytes()]
        if isinstance(value, Set):
            return sorted(map(self.digest, value))
        return [self.digest(part) for part in _parts(value)]


def _parts(value: Any) -> list[Any]:
    """Return the objects that make up another."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, ak.Array):
        form, length, buffers = ak.to_buffers(ak.to_packed(value))
        return [form.to_json(), length, buffers]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable]
    if isinstance(value, types.FunctionType | types.ModuleType | type):
        return _parts_of_definition(value)
    if isinstance(value, FunctionResponse):  # Its pickle holds a random token.
        return [value.function]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, np.ufunc):
        return [value.__name__]
    if hasattr(value, "__wrapped__"):  # Static, class, cached and Numba functions.
        return [value.__wrapped__]
    return _parts_of_instance(value)


def _parts_of_definition(value: Any) -> list[Any]:
    is_module = isinstance(value, types.ModuleType)
    home = value if is_module else sys.modules.get(value.__module__)
    parts: list[Any] = [getattr(value, "__qualname__", value.__name__)]
    if isinstance(value, types.FunctionType):
        cells = list(map(_contents, value.__closure__ or ()))
        parts += [value.__code__, value.__defaults__, value.__kwdefaults__, cells]
    file = getattr(home, "__file__", None) or ""
    if file.startswith(f"{_PACKAGE}{os.sep}"):
        return parts
    if isinstance(value, type) and issubclass(value, Search) and file and home and home.__package__:
        parts.append(_folder_digest(Path(file).parent))
    if file.startswith(_INSTALLED) or getattr(home, "__name__", "") in sys.builtin_module_names:
        return [*parts, file]
    if isinstance(value, types.FunctionType):
        names = sorted(_global_names(value))
        return [*parts, {name: value.__globals__[name] for name in names}, _files_beside(value)]
    members = {
        name: member
        for name, member in vars(value).items()
        if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc_"))
    }
    return [*parts, members, getattr(value, "__bases__", ())]


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has no value yet.
        return None


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _global_names(function: types.FunctionType) -> set[str]:
    """Return the globals that a function may read."""
    names = {name for code in _nested(function.__code__) for name in code.co_names}
    # These include attributes, so that a notebook's `muons` would outdate a use of `reco.muons`.
    with contextlib.suppress(OSError):
        source = inspect.getsource(function.__code__)
        names -= {*re.findall(r"\.(\w+)", source)} - {*re.findall(r"(?<![.\w])\w+", source)}
    return names & function.__globals__.keys()


def _files_beside(function: types.FunctionType) -> list[Path]:
    """Return the data files that a function names, in the folder of its own file."""
    if not (file := function.__globals__.get("__file__")):
        return []
    folder = Path(file).resolve().parent
    values = [constant for code in _nested(function.__code__) for constant in code.co_consts]
    values += [function.__globals__[name] for name in sorted(_global_names(function))]
    found: list[Path] = []
    for name in (value for value in values if isinstance(value, str | Path)):
        with contextlib.suppress(OSError, ValueError):  # Most text is no file's name.
            path = (folder / name).resolve()
            if path.is_dir() and folder in path.parents:
                found += sorted(x for x in path.rglob("*") if "__pycache__" not in x.parts)
            elif path.is_file() and path.suffix != ".py":
                found.append(path)
    return found


def _parts_of_instance(value: Any) -> list[Any]:
    """Return what a pickle would hold, less what is merely cached."""
    kind = type(value)
    try:
        recipe = value.__reduce_ex__(_PICKLE_PROTOCOL)
    except (TypeError, ValueError, RuntimeError, pickle.PickleError) as error:
        raise OpaqueError(f"it refers to an object of type {kind.__name__}") from error
    if isinstance(recipe, str):
        return [recipe]
    maker, arguments, state, *contents = (*recipe, None)[: max(3, len(recipe))]
    if isinstance(state, dict):
        state = {
            name: item
            for name, item in state.items()
            if not isinstance(getattr(kind, str(name), None), functools.cached_property)
        }
    return [maker, arguments, state or None, *(list(items or ()) for items in contents[:2])]


def _listed_in(name: str | os.PathLike[str]) -> list[Path]:
    """Return the tables that a list of maps names."""

    def files(entry: Any) -> Iterator[str]:
        if isinstance(entry, dict) and isinstance(entry.get("file"), str):
            yield entry["file"]
        if isinstance(entry, dict | list):
            for item in entry.values() if isinstance(entry, dict) else entry:
                yield from files(item)

    with contextlib.suppress(ValueError):
        if os.fspath(name).lower().endswith(".toml"):
            return [Path(name).parent / x for x in files(tomllib.loads(read_text(name)))]
    return []


def _file_stamp(name: str | os.PathLike[str]) -> bytes:
    try:
        path = Path(name)
        if not path.is_file():
            return b""
        status = path.stat()
        with path.open("rb") as file:
            return f"{status.st_size} {status.st_mtime_ns} ".encode() + file.read(_HASHED_BYTES)
    except (OSError, ValueError):  # Most text is no file's name, and may be too long for one.
        return b""
