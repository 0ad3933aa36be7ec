"""Events from any source, as Awkward arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._caveats import gathering, warn
from llpsfs.detector.description import Detector
from llpsfs.events.assemble import with_charges
from llpsfs.events.batch import Batch, concatenate
from llpsfs.io.batching import regroup
from llpsfs.samples.sources import Source, in_sequence, members_of, plan, read_options, wrapped

_MAX_PARTICLES = 8_000_000


def read(
    source: Source,
    *,
    max_events: int | None = None,
    charges: Mapping[int, float] | None = None,
    allow_truncated: bool = False,
) -> ak.Array:
    """Read events into memory, at about 130 bytes a particle. See `iterate` for large samples.

    Parameters
    ----------
    source : path, glob, MadGraph folder, sample, array, pyhepmc events, or a list of these
        Formats and compression are recognised by content. "-" is standard input.
    max_events : int, optional
        Stop after this many events.
    charges : mapping, optional
        The charges, in units of e, of PDG codes that do not encode one. Antiparticles follow.
    allow_truncated : bool, default False
        Keep the whole events of a cut-off file, with a warning, rather than raise.

    Returns
    -------
    awkward.Array
        One record an event, with ``particles`` (in GeV and mm), ``weight``, ``weights``,
        ``number``, ``key`` and the sample's cross section ``xsec_pb`` (0 if unknown).

    Raises
    ------
    InputError
        If a file is missing, empty, of unknown format, corrupt or cut off.
    """
    limit = None if max_events is None else checks.count("max_events", max_events)
    batches, count = [], 0
    with gathering() as caveats:
        for batch in _batches(source, limit, charges, allow_truncated, limit is not None):
            batches.append(batch if limit is None else batch.slice(0, limit - count))
            count += len(batches[-1])
            if count == limit:
                break
    warn(*caveats)
    whole = concatenate(batches)
    whole = dataclasses.replace(whole, xsec_pb=np.repeat(whole.xsec_pb[-1:], count))
    return wrapped(whole, caveats)


def iterate(
    source: Source,
    *,
    batch_size: int = 400,
    charges: Mapping[int, float] | None = None,
    allow_truncated: bool = False,
) -> Iterator[ak.Array]:
    """Stream events in batches, in memory that does not grow with the sample.

    Parameters
    ----------
    source, charges, allow_truncated
        As for `read`.
    batch_size : int, default 400
        The number of events in every batch but the last.

    Yields
    ------
    awkward.Array
        Events as `read` gives them, except that ``xsec_pb`` is the estimate up to each event.
    """
    size = checks.count("batch_size", batch_size)
    return map(wrapped, regroup(_batches(source, size, charges, allow_truncated), size, exact=True))


def _batches(
    source: Source,
    size: int | None,
    charges: Mapping[int, float] | None,
    allow_truncated: bool,
    may_stop_early: bool = False,
) -> Iterator[Batch]:
    # Joining batches would copy them, so readers are let make large ones.
    options = dataclasses.replace(
        read_options(size, allow_truncated),
        max_particles=_MAX_PARTICLES,
        may_stop_early=may_stop_early,
    )
    batches = in_sequence((part, part.batches(options)) for part in plan(members_of(source)))
    declared = Detector(charges=charges).charges if charges else {}
    return (with_charges(batch, declared) for batch in batches)
