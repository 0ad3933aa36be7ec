"""Columnar recasting of LHC searches for long-lived particles."""

from llpsfs._errors import InputError, InputWarning
from llpsfs._version import __version__

__all__ = ["InputError", "InputWarning", "__version__"]
