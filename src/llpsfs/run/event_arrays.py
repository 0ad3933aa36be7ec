"""What searches see in each event, as Awkward arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import awkward as ak
import numpy as np

from llpsfs._errors import InputError
from llpsfs.analyses.far_detector import FarDetector
from llpsfs.detector.description import Detector
from llpsfs.events.collisions import centred
from llpsfs.events.copies import Copies
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.run.selecting import Setup, select
from llpsfs.run.settings import Settings
from llpsfs.samples.sources import Source, members_of, plan
from llpsfs.searches.registry import One, names_one, resolve

_DERIVED = ("decay_r", "flight_length")


def long_lived(
    source: Source, *, invisible: Iterable[int] = (), charges: Mapping[int, float] | None = None
) -> ak.Array:
    """Return the long-lived particles of each event, as searches get them from ``reco.truth``.

    Parameters
    ----------
    source, invisible, charges
        As for `recast`. The events keep their order and their own decays.

    Returns
    -------
    awkward.Array
        A list for each event of four-vectors, with fields such as ``pdg_id``, ``decay_r``,
        ``beta_gamma`` and ``visible_energy``. In GeV and mm.
    """
    settings = Settings(invisible=invisible, charges=charges)
    detector = settings.added_to(Detector())
    found = []
    for events in _batches(source, settings):
        llps = reconstruct(events, detector, settings.seed).truth.long_lived
        found.append(ak.to_packed(llps.assign(**{x: llps[x] for x in _DERIVED}).to_awkward()))
    return ak.concatenate(found)


def passing(
    source: Source,
    search: One,
    *,
    seed: int = 1,
    invisible: Iterable[int] = (),
    charges: Mapping[int, float] | None = None,
) -> ak.Array:
    """Return each event's probability to pass a search, with its own decays.

    Parameters
    ----------
    source, seed, invisible, charges
        As for `recast`. The events keep their order.
    search : str or Search
        One search.

    Returns
    -------
    awkward.Array
        A record for each event, with a field for each region and further cutflow. Its mean, with
        the events' weights, is the efficiency before any signal is left out as not covered.
    """
    if not names_one(search):
        raise InputError("passing takes one search")
    settings, (one,) = Settings(seed=seed, invisible=invisible, charges=charges), resolve(search)
    if isinstance(one, FarDetector):
        raise InputError(f"{one.name} integrates over decays; see analyses.decay_probability")
    found = []
    for events in _batches(source, settings):
        flows = select([Setup(one, settings.detector(one))], events, settings.seed)
        lasts = {name: steps[-1] for (_, name), steps in flows.items() if isinstance(name, str)}
        columns = {
            k: np.bincount(x.events, x.probability, len(events)).astype(float)
            for k, x in lasts.items()
        }
        found.append(ak.zip(columns))
    return ak.concatenate(found)


def _batches(source: Source, settings: Settings) -> Iterator[Copies]:
    is_empty = True
    for part in plan(members_of(source)):
        for batch in part.batches(settings.reading):
            is_empty = False
            yield Copies.of(centred(batch))
    if is_empty:
        raise InputError("the source holds no events")
