"""TOML of bounded depth that states the version of its format."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from llpsfs._errors import InputError

# tomllib needs time and memory quadratic in the number of parts of a dotted key.
_ABSURD_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){32}""")


def parse_toml(text: str, *versions: int) -> dict[str, Any]:
    """Return the document, which must be of one of these versions."""
    try:
        if _ABSURD_KEY.search(text):
            raise RecursionError
        document = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("nested too deeply") from None
    if (stated := document.get("version")) not in versions:
        found = "it has none" if stated is None else f"not {stated!r}"
        raise InputError(f"the file must start with 'version = {max(versions)}'; {found}")
    return document
