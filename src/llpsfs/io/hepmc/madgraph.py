"""The weights and cross sections that MadGraph's interface to Pythia writes.

Events that jet merging rejects may stay in the file, with zeros only in the weights named
``..._MERGING=<scale>``. The cross section leaves out that veto, and is a running sum.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs._files import read_text
from llpsfs.events.assemble import nominal_index
from llpsfs.io.stream import open_stream

MERGED = "_MERGING="

_SCALE = re.compile(rf"(.*){MERGED}(\d+\.?\d*)")
SHOWERED = re.compile(r"(.*)_pythia8_events\.hepmc.*")
_XSEC = re.compile(rb"\n(?:C|A 0 GenCrossSection) ([\d.]+(?:[eE][-+]?\d+)?) ")
FOOTER = b"-END_EVENT_LISTING"
_TAIL_BYTES = 2**24


class Normalisation:
    """Follows one file, and gives each batch its nominal weight and its cross section."""

    def __init__(self, source: str, *, may_stop_early: bool) -> None:
        self._source, self._may_stop_early = source, may_stop_early
        self._all = self._kept = 0.0
        #: Brings the merged weights to the unit of the plain one.
        self._factor = 0.0
        #: The cross sections of the first two events, which show a running sum.
        self._first: list[float] = []
        self._is_sum = False
        self._whole: float | None = None
        self._is_tabulated = False

    def of(
        self, names: Sequence[str], weights: Floats, stated: Floats
    ) -> tuple[Floats | None, Floats]:
        """Return the nominal weights, or None for the usual ones, and the cross sections in pb."""
        scale = self._central_scale(names)
        if len(self._first) < 2:
            self._first += stated[: 2 - len(self._first)].tolist()
            self._look_at_start(scale)
        if self._whole is not None:
            stated = np.full(len(stated), self._whole)
        if scale is None:
            return None, stated
        merged = weights[:, names.index(scale[1])]
        plain = names[nominal_index(names)]
        before = np.ones(len(merged)) if MERGED in plain else weights[:, names.index(plain)]
        every = self._all + np.cumsum(before)
        kept = self._kept + np.cumsum(before * (merged != 0))
        self._all, self._kept = every[-1], kept[-1]
        share = np.divide(kept, every, np.ones(len(kept)), where=every > 0).clip(0)
        if not self._factor and (merged * before).any():
            first = np.flatnonzero(merged * before)[0]
            self._factor = 1.0 if MERGED in plain else before[first] / merged[first]
        return merged * self._factor, stated if self._is_tabulated else stated * share

    def finish(self, last_text: bytes) -> None:
        """Warn if the file ends before a running sum is complete."""
        if self._is_sum and self._whole is None and FOOTER not in last_text:
            self._warn_of_part()

    def _central_scale(self, names: Sequence[str]) -> tuple[float, str] | None:
        """Return the merging scale to use, and the name of its weight."""
        matches = [match for name in names if (match := _SCALE.fullmatch(name))]
        scales = sorted((float(x[2]), x[0]) for x in matches if x[1].lower() == "weight")
        varied = {float(x[2]) for x in matches if x[1].lower() != "weight"}
        scales = [scale for scale in scales if scale[0] in varied] or scales
        if len(scales) > 1 and not self._first:
            message = (
                f"{self._source} has weights for the merging scales "
                f"{', '.join(f'{scale:g}' for scale, _ in scales)} GeV, and does not say which is "
                f"the central one. {scales[(len(scales) - 1) // 2][0]:g} GeV is used."
            )
            warn(Caveat("merging scale", self._source, message))
        return scales[(len(scales) - 1) // 2] if scales else None

    def _look_at_start(self, scale: tuple[float, str] | None) -> None:
        self._whole = _tabulated(Path(self._source), scale and scale[0])
        self._is_tabulated = self._whole is not None
        # The events of such a run have equal weights. No estimate doubles so exactly.
        first, *second = self._first
        self._is_sum = any(abs(value - 2 * first) < 1e-4 * first for value in second)
        if self._is_sum and self._may_stop_early and not self._is_tabulated:
            self._whole = _last_cross_section(self._source)
            if self._whole is None:
                self._warn_of_part()

    def _warn_of_part(self) -> None:
        message = (
            f"{self._source}: its cross section is a running sum, as MadGraph writes it, and the "
            "end of the run is missing, so it is too low. Pass the whole run's as xsec_pb= or "
            "--xsec-pb."
        )
        warn(Caveat("partial sum", self._source, message))


def _tabulated(events: Path, scale: float | None) -> float | None:
    """Return the merged cross section from the table that MadGraph leaves beside the events."""
    tag = SHOWERED.fullmatch(events.name)
    if not (tag and (table := events.with_name(f"{tag[1]}_merged_xsecs.txt")).is_file()):
        return None
    rows = re.findall(
        r"^\s*([\d.]+(?:e[-+]?\d+)?)\s+([\d.]+(?:e[-+]?\d+)?)\s",
        read_text(table).lower() + "\n",
        re.M,
    )
    by_scale = {round(float(x), 2): float(xsec_pb) for x, xsec_pb in rows}
    if scale is None:
        return by_scale.popitem()[1] if len(by_scale) == 1 else None
    return by_scale.get(round(scale, 2))


def _last_cross_section(source: str) -> float | None:
    """Look ahead to the end of a file. None if it is a pipe, or has lost its end."""
    if not Path(source).is_file():
        return None
    before = last = b""
    try:
        with open_stream(source) as stream:
            if stream.is_plain_file:
                stream.restrict(max(0, stream.size - _TAIL_BYTES), stream.size)
            while chunk := stream.read(_TAIL_BYTES):
                before, last = last, chunk
    except InputError:
        return None
    found = _XSEC.findall(tail := before + last)
    return float(found[-1]) if found and FOOTER in tail[-4096:] else None
