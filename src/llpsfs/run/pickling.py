"""Packing work for another process, together with the user's own code."""

from __future__ import annotations

import contextlib
import pickle
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any

import cloudpickle

from llpsfs._errors import InputError

# cloudpickle's list of modules to send whole is shared by all threads.
_LOCK = threading.Lock()


def packed(things: Sequence[Any]) -> list[bytes]:
    """Pickle things, including the code of any classes and functions from the user's own files.

    A worker may be unable to import such a file, or may still hold it as it was before an edit.
    Where that code cannot be pickled, workers are left to import it.
    """
    with _LOCK:
        with contextlib.suppress(Exception), _sent_whole(_users_modules()):
            return list(map(cloudpickle.dumps, things))
        try:
            return list(map(cloudpickle.dumps, things))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the search cannot be sent to workers ({error}). Keep open files, locks and the "
                "like out of it, or run it in this process"
            ) from error


def _users_modules() -> list[ModuleType]:
    """Return the imported source files that belong to no installed package."""
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    modules = []
    for name, module in list(sys.modules.items()):
        # Asking a lazy module for an attribute would load it.
        about = vars(module) if type(module) is ModuleType else {}
        file = str(about.get("__file__"))
        is_source = file.endswith(".py") and "__path__" not in about and about["__name__"] == name
        if is_source and not file.startswith(installed) and not name.startswith("llpsfs."):
            modules.append(module)
    return modules


@contextlib.contextmanager
def _sent_whole(modules: Sequence[ModuleType]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        already = cloudpickle.list_registry_pickle_by_value()
        for module in modules:
            if module.__name__ not in already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
