"""The Monte Carlo samples of the ATLAS-SUSY-2017-04 scripts."""

from __future__ import annotations

from pathlib import Path

from samples import sample

CHANNELS = ("ee", "emu", "mumu")
FITTED_MASSES = (100, 250, 500, 1000)
COUPLINGS = ("lambda121", "lambda122")
VLL_MASSES = (100, 150, 200, 300, 400, 500, 600, 700, 800, 900, 1000)
#: Several times as fast. The comparison script measures what leaving these out does to the result.
LEPTONS_ONLY = ("PartonLevel:MPI = off", "HadronLevel:all = off")


def _seed(mass: float, channel: str) -> int:
    return int(mass) + CHANNELS.index(channel)


def fast_zprime(mass: float, channel: str) -> Path:
    """A Z' sample without hadrons, for the fit. Few light ones pass, so there are more of them."""
    events = 60_000 if mass <= 100 else 20_000
    settings = {"events": events, "seed": _seed(mass, channel), "commands": LEPTONS_ONLY}
    return sample("zprime", mass=mass, ctau=250, channel=channel, **settings)


def zprime(mass: float, channel: str) -> Path:
    """A Z' sample with the model's default settings."""
    settings = {"events": 20_000 if mass <= 100 else 10_000, "seed": 10 * _seed(mass, channel)}
    return sample("zprime", mass=mass, ctau=250, channel=channel, **settings)


def rpv_cutflow(ctau: float = 30, events: int = 8000) -> Path:
    """The sample of the RPV cutflows, with equal branching fractions."""
    return sample("rpv", mass=1300, squark_mass=1600, ctau=ctau, events=events, seed=int(ctau))


def rpv(squark_mass: float, mass: float, coupling: str) -> Path:
    """An RPV sample with one coupling."""
    settings = {"squark_mass": squark_mass, "coupling": coupling, "events": 3000}
    return sample("rpv", mass=mass, ctau=30, **settings)


def vll(mass: float) -> Path:
    """A vector-like lepton sample with a K-factor of 1."""
    return sample("vll", mass=mass, ctau=30, events=3000)
