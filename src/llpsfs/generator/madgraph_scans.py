"""The parameters that a MadGraph scan varies, from the cards of its runs."""

from __future__ import annotations

import keyword
import math
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from llpsfs._errors import InputError
from llpsfs.generator import slha, spectra
from llpsfs.generator.madgraph import Run, runs_in

#: A block's name in lower case, or "decay" for a width, and the indices of a line.
_Key = tuple[str, tuple[int, ...]]


class ScannedRuns(NamedTuple):
    """The names of a scan's parameters, and the runs at each combination of their values."""

    names: list[str]
    runs: dict[tuple[float, ...], list[Run]]


def scanned_runs(folder: Path, llp: Collection[int], taken: Collection[str]) -> ScannedRuns:
    """Find the fewest parameters that tell a folder's runs apart. Others follow from these.

    The long-lived particle's mass is called "mass". Others have their names in the card, unless
    that is among `taken`.
    """
    texts = {run: slha.plain(run.parameter_card) for run in runs_in(folder)}
    spectra_of_runs = [slha.parse(text, f"the card of {run.folder}") for run, text in texts.items()]
    flying = set(llp) or {code for card in spectra_of_runs for code in spectra.long_lived(card)}
    labels: dict[_Key, str] = {}
    cards = [_entries(text, labels) for text in texts.values()]
    columns = {key: [card.get(key, math.nan) for card in cards] for key in labels}

    def is_llp_mass(key: _Key) -> bool:
        return key[0] == "mass" and key[1][0] in flying

    def rank(key: _Key) -> tuple[bool, int, bool, bool]:
        # What follows from several scanned parameters has more values than any of them.
        return key[0] == "decay", len(set(columns[key])), not is_llp_mass(key), key[0] != "mass"

    chosen: list[_Key] = []
    rows: list[tuple[float, ...]] = [() for _ in cards]
    for key in sorted((x for x in columns if all(map(math.isfinite, columns[x]))), key=rank):
        longer = [(*row, value) for row, value in zip(rows, columns[key], strict=True)]
        if len(set(longer)) > len(set(rows)):
            chosen, rows = [*chosen, key], longer
    if len(set(rows)) < len({frozenset(card.items()) for card in cards}):
        raise InputError(f"{folder}: the cards of its runs do not list the same parameters")
    masses = [key for key in chosen if key[0] == "mass" and (is_llp_mass(key) or not flying)]
    chosen.sort(key=lambda key: (masses != [key], list(labels).index(key)))
    names: list[str] = []
    for key in chosen:
        name = "mass" if masses == [key] else labels[key]
        if not name.isidentifier() or keyword.iskeyword(name) or name in (*names, *taken):
            name = "_".join([key[0], *map(str, key[1])])
        names.append(name)
    runs = defaultdict(list)
    for run, card in zip(texts, cards, strict=True):
        runs[tuple(card[key] for key in chosen)].append(run)
    return ScannedRuns(names, dict(runs))


def _entries(text: str, labels: dict[_Key, str]) -> dict[_Key, float]:
    """Return a card's parameters and widths, and note the name in the comment of each."""
    found, block = {}, ""
    for line in text.lower().splitlines():
        content, _, comment = line.partition("#")
        words = content.split()
        if words and words[0] in ("block", "decay", "xsection"):
            block = words[1] if words[0] == "block" else ""
        is_width = words[:1] == ["decay"]
        if is_width or (block not in ("", "qnumbers") and words and words[0].isdigit()):
            *indices, value = words[1:3] if is_width else words
            try:
                key = ("decay" if is_width else block, tuple(map(int, indices)))
                found[key] = abs(float(value)) if block == "mass" else float(value)
            except ValueError:  # Some blocks hold text, such as the name of a program.
                continue
            labels.setdefault(key, (*comment.split(), "")[0])
    return found
