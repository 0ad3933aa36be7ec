"""The whole detector simulation of an array of events."""

from __future__ import annotations

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import records
from llpsfs._errors import InputError
from llpsfs.detector.description import Detector
from llpsfs.events.record import event_columns, from_awkward
from llpsfs.reco.reconstruction import COLLECTIONS, reconstruct

_FIELDS = ("particles", "total_et", *COLLECTIONS, "met", "mht", "ht", "meff")


def simulate(events: ak.Array, detector: Detector | None = None, *, seed: int = 1) -> ak.Array:
    """Pass events through a detector.

    Parameters
    ----------
    events : awkward.Array
        Truth events from `read` or `iterate`, which may be sliced or masked. An event that is
        None stays None.
    detector : Detector, optional
        The default is the ideal one.
    seed : int, default 1
        With each event's key, this fixes all random numbers, whatever else is in the array.

    Returns
    -------
    awkward.Array
        One record an event: ``electrons``, ``muons``, ``photons``, ``taus``, ``tracks`` and
        ``jets``, hardest first; ``met``, ``mht``, ``ht``, ``total_et`` and ``meff``; the propagated
        truth ``particles``; and the event's weights, number and key. In GeV and mm.
    """
    detector = Detector() if detector is None else detector
    if not isinstance(events, ak.Array):
        raise InputError(
            f"simulate takes an array from read or iterate, not {type(events).__name__}"
        )
    if not isinstance(detector, Detector):
        raise InputError(f"simulate takes a Detector, not {detector!r}; see Detector.from_ma5_card")
    batch = from_awkward(events)
    reco = reconstruct(batch, detector, checks.count("seed", seed, minimum=0), wants_all=True)
    columns = event_columns(batch) | {name: getattr(reco, name).layout for name in _FIELDS}
    if detector.extra_jets:
        layouts = {name: jets.layout for name, jets in reco.extra_jets.items()}
        columns["extra_jets"] = records(layouts, len(batch))
    layout = records(columns, len(batch))
    if events.layout.is_option:
        present = ~ak.to_numpy(ak.is_none(events))
        index = ak.index.Index64(np.where(present, np.cumsum(present) - 1, -1))
        layout = ak.contents.IndexedOptionArray(index, layout)
    return ak.Array(layout)
