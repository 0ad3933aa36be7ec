"""How results reach the package that words them, which itself imports them."""

from __future__ import annotations

import importlib
from typing import Any


def reporting(module: str) -> Any:
    """Import a module of `llpsfs.reporting`."""
    return importlib.import_module(f"llpsfs.reporting.{module}")


class Printable:
    """Shows its summary when it is printed, or displayed in Jupyter."""

    def __repr__(self) -> str:
        return reporting("summary").summary(self).as_text()

    def _repr_html_(self) -> str:
        return reporting("summary").summary(self).as_html()
