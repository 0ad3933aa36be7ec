"""A toy model whose lifetime and rate both follow a coupling g. It is excluded in a band."""

import functools

import numpy as np
from support.cards import heard
from support.toy_grid import NONE_SEEN, Window, efficiency, events

import llpsfs

MASSES, COUPLINGS = [100, 200, 400], np.geomspace(1e-7, 1e-4, 19)


def ctau_of(mass, g):
    return 1e-8 / (mass * g**2)


def xsec_of(g):
    return 0.05 * (g / 1e-6) ** 2


def true_strength(mass, g):
    """The limit over the cross section, from the exponential decay law."""
    return NONE_SEEN / (1000 * xsec_of(g) * max(efficiency(mass, ctau_of(mass, g)), 1e-300))


def scanned(model=lambda mass: events(mass), search=None, **arguments):
    """Return a scan and its warnings."""
    return heard(llpsfs.scan, model, search or Window(), **arguments)


@functools.cache
def coupling_plane():
    return scanned(mass=MASSES, g=COUPLINGS, ctau=ctau_of, xsec_pb=xsec_of)[0]
