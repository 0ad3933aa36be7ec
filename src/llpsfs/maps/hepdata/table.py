"""A HEPData table as columns of text, whichever format it came in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from llpsfs._errors import InputError, suggestion
from llpsfs.maps.hepdata.units import bare_name, to_number

Label = str | float


@dataclass(frozen=True)
class Column:
    """A variable. Each of its cells is one value, or the low and high edge of a bin."""

    header: str
    cells: list[tuple[str, ...]]
    qualifiers: Mapping[str, str] = field(default_factory=dict)
    has_errors: bool = False

    def is_called(self, name: str) -> bool:
        """Say whether the header is the given one, with or without its unit."""
        return _squeezed(name) in (_squeezed(self.header), _squeezed(bare_name(self.header)))

    def has(self, qualifiers: Mapping[str, Label]) -> bool:
        """Say whether the variable carries all these qualifiers."""
        own = {_squeezed(bare_name(name)): text for name, text in self.qualifiers.items()}
        return all(
            reads_as(own.get(_squeezed(bare_name(name)), ""), wanted)
            for name, wanted in qualifiers.items()
        )


@dataclass(frozen=True)
class Series:
    """A dependent variable and the independent ones that it is tabulated against."""

    values: Column
    axes: Sequence[Column]
    #: Whether some of the last axes may be further dependent variables, as a CSV file does not say.
    may_be_packed: bool = False

    def unpacked(self, used: Iterable[str | int], wanted: str | int) -> list[Series]:
        """Take the columns after the last bin or `used` axis for dependent variables."""
        if not self.may_be_packed:
            return [self]
        columns, taken = [*self.axes, self.values], list(map(self.axis, used))
        is_axis = [x in taken or len(x.cells[0]) > 1 for x in self.axes]
        start = max((place + 1 for place, is_one in enumerate(is_axis) if is_one), default=1)
        found = [
            column
            for column in columns[start:]
            if (isinstance(wanted, str) and column.is_called(wanted)) or self._is_measured(column)
        ]
        return [Series(column, columns[:start]) for column in found] or [self]

    def _is_measured(self, column: Column) -> bool:
        """Tell values from remarks, and from an axis with one value that nobody need mention."""
        numbers = {to_number(cell[0].removesuffix("%")) for cell in column.cells} - {None}
        is_constant = len(numbers) == 1 and len(column.cells) > 1
        has_later = column is not self.values and self._is_measured(self.values)
        return bool(numbers) and not (is_constant and has_later and not column.has_errors)

    def axis(self, name: str | int) -> Column:
        """Return the independent variable with this header, or at this place counting from 1."""
        found = [
            column
            for place, column in enumerate(self.axes, start=1)
            if (column.is_called(name) if isinstance(name, str) else place == name)
        ]
        if len(found) > 1:
            raise InputError(f"several columns are called {name!r}. Give its number, from 1")
        if not found:
            hint = suggestion(str(name), (column.header for column in self.axes))
            raise InputError(f"no independent variable {name!r}. {hint}")
        return found[0]


def select(table: Sequence[Series], name: str | int, qualifiers: Mapping[str, Label]) -> Series:
    """Return the one dependent variable with this header or place, and these qualifiers."""
    named = [
        series
        for place, series in enumerate(table, start=1)
        if (series.values.is_called(name) if isinstance(name, str) else place == name)
    ]
    if not named:
        hint = suggestion(str(name), (series.values.header for series in table))
        raise InputError(f"no dependent variable {name!r}. {hint}")
    found = [series for series in named if series.values.has(qualifiers)]
    if len(found) != 1:
        offered = "; ".join(str(dict(series.values.qualifiers)) for series in named[:20])
        raise InputError(
            f"{len(found)} dependent variables {name!r} fit the qualifiers {dict(qualifiers)}. "
            f"Set 'qualifiers' to pick one of: {offered}"
        )
    return found[0]


def reads_as(text: str, wanted: Label) -> bool:
    """Compare labels, so that "100.0 GeV" is the same as "100 GeV" and as 100."""
    if _squeezed(text) == _squeezed(str(wanted)):
        return True
    (value, unit), (wanted_value, wanted_unit) = _quantity(text), _quantity(str(wanted))
    return value is not None and value == wanted_value and wanted_unit in ("", unit)


def _quantity(text: str) -> tuple[float | None, str]:
    value, _, unit = text.strip().partition(" ")
    is_range = re.match(r"\s*(-|to\s)", unit, re.IGNORECASE)
    return None if is_range else to_number(value), _squeezed(unit)


def _squeezed(text: str) -> str:
    return "".join(text.lower().split())
