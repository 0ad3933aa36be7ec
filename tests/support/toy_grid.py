"""A toy model and search whose efficiency is known exactly, and grids with chosen limits."""

import dataclasses
import functools
import math
from types import MappingProxyType

import awkward as ak
import numpy as np

import llpsfs
from llpsfs.analyses import Combination, Region, Search
from llpsfs.events.assemble import Assembler
from llpsfs.events.record import to_awkward
from llpsfs.results.result import Results, efficiencies_of, interpret
from llpsfs.results.views import grid_scan, lifetime_scan

LLP = 1000023
MOMENTUM = 200.0
#: The 95% CL limit in events when none is seen.
NONE_SEEN = -math.log(0.05)


def events(mass, n_events=400, *, code=LLP, flight=10.0):
    """One particle an event, which flies along x and decays to two muons."""
    energy = math.hypot(mass, MOMENTUM)
    time = flight * energy / MOMENTUM
    event = {
        "pdg_id": [code, 13, -13],
        "status": [2, 1, 1],
        "mother": [-1, 0, 0],
        "px": [MOMENTUM, MOMENTUM / 2, MOMENTUM / 2],
        "py": [0, mass / 2, -mass / 2],
        "pz": [0.0, 0, 0],
        "E": [energy, energy / 2, energy / 2],
        "production_x": [0, flight, flight],
        "production_y": [0.0, 0, 0],
        "production_z": [0.0, 0, 0],
        "production_t": [0, time, time],
        "decay_x": [flight, np.inf, np.inf],
        "decay_y": [0, np.inf, np.inf],
        "decay_z": [0, np.inf, np.inf],
        "decay_t": [time, np.inf, np.inf],
    }
    columns = {name: np.tile(values, n_events) for name, values in event.items()}
    return to_awkward(Assembler("toy").batch(3 * np.arange(n_events + 1), columns, xsec_pb=1.0))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Window(Search):
    """A muon made between two radii."""

    name = "window"
    regions = MappingProxyType({"SR": Region(observed=0, background=0, luminosity_ifb=1)})

    inner: float = 1.0
    outer: float = 100.0

    def select(self, reco, flow):
        radius = ak.max(reco.muons.production_r, axis=1)
        flow = flow.cut("displaced", radius > self.inner)
        return {"SR": flow.cut("in the tracker", radius < self.outer)}


def efficiency(mass, ctau):
    length = ctau * MOMENTUM / mass
    return math.exp(-Window.inner / length) - math.exp(-Window.outer / length)


class Halves(Search):
    """Two regions with some background, so that all limits differ."""

    name = "halves"
    regions = MappingProxyType(
        {
            "near": Region(observed=12, background=8, background_error=1, luminosity_ifb=1),
            "far": Region(observed=9, background=7, background_error=1, luminosity_ifb=1),
        }
    )
    combinations = MappingProxyType({"both": Combination(regions=["near", "far"])})

    def select(self, reco, flow):
        radius = ak.max(reco.muons.production_r, axis=1)
        flow = flow.cut("displaced", (radius > 1) & (radius < 100))
        return {"near": flow.cut("near", radius < 10), "far": flow.cut("far", radius >= 10)}


def falling_xsec_pb(mass):
    return 0.3 * math.exp(-mass / 100)


@functools.cache
def two_searches():
    return llpsfs.scan_grid(
        events,
        [Window(), Halves()],
        mass=[100, 200, 300, 400, 500, 600],
        ctau=[3, 10, 30, 100],
        xsec_pb=falling_xsec_pb,
        calculator="asymptotic",
    )


@functools.cache
def _templates():
    scan = llpsfs.scan_lifetime(events(200), Window(), ctau=[1e-9, 10])
    return scan[1e-9], scan[10]


def renamed(result, name):
    measured = efficiencies_of(result)
    search = measured.search._replace(name=name)
    return interpret(dataclasses.replace(measured, search=search), result.xsec_pb)


def with_limits(masses, lifetimes, strength_limit, name="window"):
    """Return a grid whose limit on the signal strength is a function of mass and c tau."""
    nothing, something = _templates()

    def point(mass, ctau):
        limit = strength_limit(mass, ctau)
        result = (
            nothing if limit == math.inf else something.with_xsec(something.xsec_limit_pb / limit)
        )
        return Results({name: renamed(result, name)})

    return grid_scan(
        {mass: lifetime_scan({ctau: point(mass, ctau) for ctau in lifetimes}) for mass in masses}
    )
