"""Named placeholders, such as {mass}, in cards, spectra and file names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion

# Pythia's own lists have braces too, but commas or spaces within, or else one switch.
_PLACEHOLDER = re.compile(r"\{(?!(?i:on|off|true|false|yes|no)\})([A-Za-z_]\w*)\}")
_BEFORE_COMMENT = re.compile(r"^[^#\n]+", re.MULTILINE)
_WORD = re.compile(r"[\w.+/-]+")


def names_in(text: str) -> list[str]:
    """Return the names of a text's placeholders."""
    return list(dict.fromkeys(_PLACEHOLDER.findall(text)))


@dataclass
class Filler:
    """Puts values in the placeholders of some texts, and keeps track of their names."""

    values: Mapping[str, Any]
    #: Whether a placeholder without a value is only noted, in place of being refused.
    is_surveying: bool = False
    seen: dict[str, None] = field(default_factory=dict)

    def fill(self, text: str, place: str) -> str:
        """Return a text with its values. `place` says where it is from."""

        def value(found: re.Match[str]) -> str:
            name = found[1]
            self.seen[name] = None
            if name in self.values:
                return _as_word(name, self.values[name])
            if self.is_surveying:
                return found[0]
            given = f"; given are {', '.join(self.values)}" if self.values else ""
            raise InputError(f"{place}: the placeholder {found[0]} has no value{given}")

        return _PLACEHOLDER.sub(value, text)

    def fill_spectrum(self, text: str, place: str) -> str:
        """Return an SLHA text with its values. Comments are left as they are."""
        return _BEFORE_COMMENT.sub(lambda found: self.fill(found[0], place), text)

    def check_all_used(self, source: object) -> None:
        """Refuse a value that has no placeholder."""
        for name in self.values:
            if not self.seen:
                raise InputError(
                    f"{source}: has no placeholder {{{name}}}, and otherwise mass, ctau and "
                    "options apply to built-in models only"
                )
            if name not in self.seen:
                hint = suggestion(name, self.seen)
                raise InputError(f"{source}: has no placeholder {{{name}}}. {hint}")


def _as_word(name: str, value: Any) -> str:
    """Write a value so that it cannot become a further command, or hide one."""
    if checks.is_number(value):
        return str(checks.number(name, value)).removesuffix(".0")
    if not (isinstance(value, str | bool) and _WORD.fullmatch(str(value))):
        raise InputError(f"{name} must be a number or one word, not {value!r}")
    return str(value)
