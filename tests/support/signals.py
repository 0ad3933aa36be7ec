"""Made-up models: trees of two-body decays, produced against a jet."""

import dataclasses
import math
import warnings

import awkward as ak
import numpy as np
import vector

import llpsfs

ENDS = [f"{end}_{axis}" for end in ("production", "decay") for axis in "xyzt"]


@dataclasses.dataclass(frozen=True)
class State:
    """A particle of a mass in GeV, which decays `into` two others after a mean `ctau` in mm."""

    code: int
    mass: float
    charge: float = 0
    ctau: float = 0
    into: tuple = ()

    @property
    def anti(self):
        into = tuple(x.anti for x in self.into)
        code = -self.code if self.charge else self.code
        return dataclasses.replace(self, code=code, charge=-self.charge, into=into)


ELECTRON, MUON, PION = State(11, 0.000511, -1), State(13, 0.10566, -1), State(211, 0.13957, 1)
PHOTON, NEUTRINO, GRAVITINO = State(22, 0), State(14, 0), State(1000039, 0)


def lsp(mass):
    return State(1000022, mass)


def spray(mass, code=1, generations=3):
    """A parton that ends as 2**generations charged pions."""
    if generations == 1:
        return State(code, mass, into=(PION, PION.anti))
    return State(code, mass, into=(spray(mass / 2.5, 21, generations - 1),) * 2)


def slepton(lepton, mass=350, ctau=40):
    return State(1000000 + lepton.code, mass, -1, ctau, (lepton, GRAVITINO))


def wino(mass=350, ctau=120, lightest=None):
    return State(1000024, mass, 1, ctau, (lightest or lsp(mass - 0.2), PION))


def scalar(mass, ctau, into=None):
    return State(35, mass, 0, ctau, into or (spray(min(mass / 2.5, 25), 5),) * 2)


def unrelated(count, ctau=500):
    """Events whose long-lived particle decays unseen."""
    return made(
        State(1000025, 250, 0, ctau, (lsp(90), NEUTRINO)), lsp(90), count=count, recoil=20, seed=99
    )


def made(first, second, *, count=150, mass=None, recoil=320, seed=7):
    """Events with two particles of a joint `mass`, which recoil against a jet."""
    random = np.random.default_rng(seed)
    whole = State(0, mass or 1.35 * (first.mass + second.mass), into=(first, second))
    return ak.Array({"particles": [_event(random, whole, recoil) for _ in range(count)]})


def _event(random, whole, recoil):
    phi, record = random.uniform(-math.pi, math.pi), []
    energy = math.hypot(whole.mass, recoil)
    pair = vector.obj(pt=recoil, phi=phi, pz=energy * random.normal(0, 0.6), mass=whole.mass)
    jet = vector.obj(pt=recoil, phi=phi + math.pi, eta=random.normal(0, 0.7), mass=recoil / 30)
    starts = [*_decay(random, whole, _array(pair)), (spray(recoil / 30, 21, 2), _array(jet))]
    pending = [(state, momentum, np.zeros(4), -1) for state, momentum in starts]
    for state, momentum, start, mother in pending:
        end = np.full(4, math.inf)
        if state.into:
            end = start + random.exponential(state.ctau) * momentum / state.mass
            pending += [(*x, end, len(record)) for x in _decay(random, state, momentum)]
        values = [*momentum, state.mass, state.charge, *start, *end]
        names = ["px", "py", "pz", "E", "generated_mass", "charge", *ENDS]
        links = {"pdg_id": state.code, "status": 2 if state.into else 1, "mother": mother}
        record.append(dict(zip(names, map(float, values), strict=True)) | links)
    return record


def _array(p):
    return np.array([p.px, p.py, p.pz, p.E])


def _decay(random, state, momentum):
    first, second = state.into
    energy = (state.mass**2 + first.mass**2 - second.mass**2) / (2 * state.mass)
    direction = random.normal(size=3)
    at_rest = direction / np.linalg.norm(direction) * math.sqrt(max(energy**2 - first.mass**2, 0))
    along = momentum[:3] @ at_rest
    kick = (energy + along / (momentum[3] + state.mass)) / state.mass
    own = np.r_[at_rest + kick * momentum[:3], (momentum[3] * energy + along) / state.mass]
    return [(first, own), (second, momentum - own)]


def shifted(events, offsets):
    """The same events with each one's collision at its row of x, y, z and t."""
    particles = events.particles
    for name, offset in zip(ENDS, [*np.transpose(offsets)] * 2, strict=True):
        particles = ak.with_field(particles, particles[name] + offset, name)
    return ak.with_field(events, particles, "particles")


def cut_off(events, distance):
    """The same events from a generator that decays nothing new beyond some distance in mm."""
    records = []
    for record in events.particles.to_list():
        kept, places = [], {-1: -1}
        for place, row in enumerate(record):
            if row["mother"] in places:
                kept.append(row | {"mother": places[row["mother"]]})
                if math.hypot(*(row[name] for name in ENDS[4:7])) < distance:
                    places[place] = len(kept) - 1
                else:
                    kept[-1] |= dict.fromkeys(ENDS[4:], math.inf) | {"status": 1}
        records.append(kept)
    return ak.Array({"particles": records})


def run(events, search="all", xsec_pb=1.0, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", llpsfs.InputWarning)
        return llpsfs.recast(events, search, xsec_pb=xsec_pb, **settings)


def efficiency(result):
    return sum(region.efficiency for region in result.regions.values())
