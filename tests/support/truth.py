"""Made-up events for the searches that work at generator level."""

import math
import warnings

from support.records import entry, events_of, polar

import llpsfs
from llpsfs.events.collisions import centred
from llpsfs.events.record import from_awkward
from llpsfs.reco.reconstruction import reconstruct

NEUTRALINO, HEAVY = 1000022, 1000023


def truth_in(events, **detector):
    return reconstruct(centred(from_awkward(events)), llpsfs.Detector(**detector), seed=1).truth


def truth_of(*records, **detector):
    return truth_in(events_of(*records), **detector)


def joined(*pieces):
    """One record from several, each with its own mother links."""
    record = []
    for piece in pieces:
        start = len(record)
        record += [x | {"mother": x["mother"] + start * (x["mother"] >= 0)} for x in piece]
    return record


def decay(to, products, *, code=HEAVY, mass=1000, p=None):
    """A new particle that flies `to` a point, and its products as (code, momentum[, mass])."""
    p = p or tuple(300 * x / math.hypot(*to) for x in to)
    return [
        entry(code, p, to=to, mass=mass),
        *(entry(x[0], x[1], mother=0, at=to, mass=(*x, None)[2]) for x in products),
    ]


def pions(count, pt, *, phi=1.5):
    """Pions that go alternately to either side of the x axis."""
    return [(211, polar(pt, 0, phi * (-1) ** i)) for i in range(count)]


def prompt(code, pt, eta=0.0, phi=0.0, mass=None):
    return [entry(code, polar(pt, eta, phi), mass=mass)]


def recast(search, *records, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", llpsfs.InputWarning)
        return llpsfs.recast(events_of(*records), search, **{"xsec_pb": 1} | settings)


def passed(search, region, *pieces):
    """Return one event's chance to pass each cut."""
    cutflow = recast(search, joined(*pieces)).cutflows[region]
    return dict(zip(cutflow.names, cutflow.efficiency.tolist(), strict=True))
