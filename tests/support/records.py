"""Small truth records, written out particle by particle."""

import math

import awkward as ak
import numpy as np

import llpsfs

MASSES = {11: 0.000511, 13: 0.10566, 15: 1.777, 211: 0.13957, 111: 0.135, 521: 5.279}


def polar(pt, eta=0.0, phi=0.0):
    return pt * math.cos(phi), pt * math.sin(phi), pt * math.sinh(eta)


def entry(code, p, *, mother=-1, at=(0, 0, 0), to=None, mass=None, status=None):
    """A particle made `at` a point, which is final unless it decays `to` another."""
    mass = MASSES.get(abs(code), 0.0) if mass is None else mass
    energy = math.hypot(*p, mass)
    values = dict(zip(("px", "py", "pz", "E"), map(float, (*p, energy)), strict=True))
    for point, place in (("production", at), ("decay", to or (math.inf,) * 3)):
        values |= {f"{point}_{axis}": float(x) for axis, x in zip("xyz", place, strict=True)}
        values[f"{point}_t"] = math.hypot(*place)
    status = status or (1 if to is None else 2)
    return values | {
        "pdg_id": code,
        "status": status,
        "mother": mother,
        "generated_mass": float(mass),
    }


def along(p, length, start=(0, 0, 0)):
    """The point a straight flight reaches."""
    return tuple(
        x + length * component / math.hypot(*p) for x, component in zip(start, p, strict=True)
    )


def events_of(*records, **fields):
    return llpsfs.read(ak.Array({"particles": list(records), **fields}))


def lepton_pairs(count, *, ctau=10.0, seed=1, **fields):
    """Two heavy neutral particles an event, of which one gives an electron and one a muon."""
    random = np.random.default_rng(seed)
    records = []
    for _ in range(count):
        record = []
        for code in (11, -13):
            p = polar(random.uniform(100, 400), random.normal(0, 0.8), random.uniform(-3, 3))
            end = along(p, random.exponential(ctau) * math.hypot(*p) / 500)
            lepton = polar(random.uniform(30, 300), random.normal(0, 1), random.uniform(-3, 3))
            record += [
                entry(1000023, p, to=end, mass=500),
                entry(code, lepton, mother=len(record), at=end),
            ]
        records.append(record)
    return events_of(*records, **{"xsec_pb": np.full(count, 0.01)} | fields)
