"""The named weights that follow an event's particles, as <wgt> tags or as a <weights> list."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping

import numpy as np

from llpsfs._arrays import Floats, Ints, offsets_from_counts, owners
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs.io.number_lines import parse_lines

NOMINAL = "Weight"
MAX_WEIGHTS = 100_000

_TAG = re.compile(
    rb"""<wgt\s[^<>]{0,200}?\bid\s*+=\s*+["']([^"'<>]*+)["'][^<>]{0,200}+>([^<]*+)</wgt"""
)
_LIST = re.compile(rb"<weights(?:\s[^<>]*+)?>([^<]*+)</weights")
_MAX_TABLE_SIZE = 2**24

Blame = Callable[[int, str], InputError]


class WeightTable:
    """Collects the weights of a file. Its first event decides which there are."""

    def __init__(self, declared: Mapping[str, str], first_event: bytes, source: str) -> None:
        self._source = source
        self._has_warned = False
        ids = [key for key, _ in _TAG.findall(first_event)]
        listed = None if ids else _LIST.search(first_event)
        self._is_list = listed is not None
        self._columns = {key: column for column, key in enumerate(dict.fromkeys(ids))}
        if listed:
            positions = map(str, itertools.count(len(declared) + 1))
            names = itertools.chain(declared.values(), positions)
            self.names = [NOMINAL, *itertools.islice(names, len(listed[1].split()))]
        else:
            keys = [key.decode(errors="replace").strip() for key in self._columns]
            self.names = [NOMINAL, *map(declared.get, keys, keys)]
        if len(self.names) > MAX_WEIGHTS:
            raise InputError(f"{source}, event 1: more than {MAX_WEIGHTS:,} weights")

    def read(self, nominal: Floats, texts: list[bytes], blame: Blame) -> Floats:
        """Return all weights, the nominal one first, given what follows each event's particles."""
        if len(nominal) * len(self.names) > _MAX_TABLE_SIZE:
            raise blame(0, "the events from here on lack most of the first event's weights")
        table = np.repeat(nominal[:, None], len(self.names), axis=1)
        if len(self.names) == 1:
            return table
        counts, column, words = self._listed(texts) if self._is_list else self._tagged(texts)
        event = owners(offsets_from_counts(counts))
        lines = parse_lines(b"\n".join(words))
        if len(lines.values) != len(event) or not lines.is_clean.all():
            bad = (i for i, word in enumerate(words) if len(parse_lines(word).values) != 1)
            raise blame(event[next(bad, 0)], "a weight is not a number")
        known = (column >= 0) & (column < len(self.names) - 1)
        table[event[known], column[known] + 1] = lines.values[known]
        if not self._has_warned and not (known.all() and (counts >= len(self.names) - 1).all()):
            self._has_warned = True
            message = (
                f"{self._source}: some events do not have the named weights of the first. A "
                "missing one is given the nominal value, and others are left out"
            )
            warn(Caveat("uneven weights", self._source, message))
        return table

    def _tagged(self, texts: list[bytes]) -> tuple[Ints, Ints, list[bytes]]:
        found = list(map(_TAG.findall, texts))
        flat = list(itertools.chain.from_iterable(itertools.chain.from_iterable(found)))
        columns = map(self._columns.get, flat[0::2], itertools.repeat(-1))
        return np.fromiter(map(len, found), int), np.fromiter(columns, int), flat[1::2]

    def _listed(self, texts: list[bytes]) -> tuple[Ints, Ints, list[bytes]]:
        found = list(map(bytes.split, map(b" ".join, map(_LIST.findall, texts))))
        counts = np.fromiter(map(len, found), int)
        columns = np.arange(counts.sum()) - np.repeat(offsets_from_counts(counts)[:-1], counts)
        return counts, columns, list(itertools.chain.from_iterable(found))
