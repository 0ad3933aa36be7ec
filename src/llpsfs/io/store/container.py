"""The choice between the two containers, which are modules with the same functions."""

from __future__ import annotations

import importlib
from pathlib import Path
from types import ModuleType

from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs.io.rootfile import ROOT_MAGIC
from llpsfs.io.store.header import Header


def read_header(path: PathLike) -> Header:
    """Return what a store of either kind says about itself."""
    return container_to_read(path).read_header(path)


def count_events(path: PathLike) -> int:
    """Return the number of events in a store, without reading them."""
    return read_header(path).n_events


def container_to_write(path: PathLike) -> ModuleType:
    """Choose between ROOT and Parquet by the file's name."""
    return _container(is_root=Path(path).suffix.lower() == ".root")


def container_to_read(path: PathLike) -> ModuleType:
    """Choose between ROOT and Parquet by the file's content."""
    try:
        with Path(path).open("rb") as file:
            return _container(is_root=file.read(4) == ROOT_MAGIC)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _container(*, is_root: bool) -> ModuleType:
    # Imported late, since uproot and pyarrow are slow to load and only one is needed.
    return importlib.import_module(f"{__package__}.{'root' if is_root else 'parquet'}")
