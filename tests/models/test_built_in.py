"""Every built-in model gives the mass, lifetime, charge and decays that were asked for.

Each choice of its options is tried, at the ends of its range of masses and of lifetimes.
"""

import collections
import inspect
import itertools
import math
from typing import NamedTuple

import awkward as ak
import numpy as np
import pytest
from support.cards import heard
from support.portals import COUPLED

import llpsfs
from llpsfs.models.registry import BUILDERS, MAX_CTAU, STABLE, builder

pytest.importorskip("pythia8mc")

EVENTS = 60
NO_SHOWER = [f"PartonLevel:{x} = off" for x in ("ISR", "FSR", "MPI")]
# Pythia changes its ways at 10 mm and at 1 m.
LIFETIMES = (MAX_CTAU, 0.02, 1000.0, 30.0)
CHI1, CHI2, CHARGINO, GRAVITINO, SCALAR = 1000022, 1000023, 1000024, 1000039, 9000006


class Case(NamedTuple):
    model: str
    options: dict
    masses: tuple
    #: The size of each long-lived code's charge.
    charges: dict
    #: The branching fraction of each set of products, without their signs.
    decays: dict


def alike(*channels):
    return {x: count / len(channels) for x, count in collections.Counter(channels).items()}


def scalar(masses, decays, **options):
    return Case("scalar", options, masses, {SCALAR: 0}, {(x, x): f for x, f in decays.items()})


TO_PION = {(211, CHI1): 1}
UDS = alike((1, 2, 3), (1, 3, 4))
CASES = [
    *(
        Case("stop", {"order": x}, masses, {1000006: 2 / 3}, alike((5, 11), (5, 13), (5, 15)))
        for x, masses in {"nnlo": (100, 2500), "nlo": (1400,)}.items()
    ),
    *(
        Case(
            "gluino",
            {"neutralino_mass": neutralino},
            masses,
            {1000021: 0},
            alike(*((q, q, CHI1) for q in (1, 2, 3, 4))),
        )
        for neutralino, masses in [(1, (200, 3000)), (1395, (1400,))]
    ),
    *(
        Case("wino", {"production": x}, (100, 1100), {CHARGINO: 1}, TO_PION)
        for x in ("all", "pairs")
    ),
    Case(
        "higgsino",
        {},
        (100, 900),
        {CHARGINO: 1},
        {(211, CHI1): 0.955, (11, 12, CHI1): 0.03, (13, 14, CHI1): 0.015},
    ),
    *(
        Case("zprime", {"channel": channel}, (15, 3000), {32: 0}, {products: 1})
        for channel, products in {"ee": (11, 11), "emu": (11, 13), "mumu": (13, 13)}.items()
    ),
    *(
        Case("rpv", {"squark_mass": 1600, "coupling": x}, (10, 1595), {CHI1: 0}, decays)
        for x, decays in {
            "lambda121": alike((11, 11, 14), (11, 12, 13)),
            "lambda122": alike((12, 13, 13), (11, 13, 14)),
            "equal": alike(*[(11, 11, 14), (12, 13, 13)] * 2, (11, 12, 13), (11, 13, 14)),
        }.items()
    ),
    Case("vll", {"k_factor": 2}, (100, 1500), {CHI1: 0, CHI2: 0}, {(11, 24): 1}),
    # The whole spectrum of CMS has 17% of Z bosons at this mass.
    Case(
        "gmsb",
        {"wino_mass": 545},
        (285,),
        {CHI1: 0},
        {(22, GRAVITINO): 0.83, (23, GRAVITINO): 0.17},
    ),
    Case("gmsb", {"wino_mass": 300}, (50,), {CHI1: 0}, {(22, GRAVITINO): 1}),
    Case("udd_gluino", {"gluino_mass": 2400}, (10, 2395), {CHI1: 0}, UDS),
    Case("udd_higgsino", {"decay": "light"}, (10, 1800), {CHI1: 0, CHI2: 0}, UDS),
    Case("udd_higgsino", {"decay": "heavy"}, (200, 1800), {CHI1: 0, CHI2: 0}, {(3, 5, 6): 1}),
    Case("udd_higgsino", {"decay": "heavy"}, (200,), {CHARGINO: 1}, {(3, 5, 5): 1}),
    *(
        Case(
            "slepton",
            {"flavour": flavour, "chirality": chirality},
            (50, 1300),
            {offset + lepton: 1 for offset in offsets},
            {(lepton, GRAVITINO): 1},
        )
        for flavour, lepton in {"e": 11, "mu": 13, "tau": 15}.items()
        for chirality, offsets in {"both": (1000000, 2000000), "right": (2000000,)}.items()
    ),
    scalar((5,), {4: 0.754, 15: 0.246}, decay="yukawa", production="ggf"),
    scalar((16,), {4: 0.132, 5: 0.802, 15: 0.067}, production="all", branching=0.1),
    scalar((475,), {4: 0.0002, 5: 0.002, 6: 0.997, 15: 0.0001}, mediator_mass=1000),
    scalar((11.5, 62), {5: 1}, decay="b"),
    scalar((2, 29), {1: 1}, decay="d", mediator_mass=60),
    scalar((3.7, 62), {15: 1}, decay="tau"),
    scalar((50,), {11: 0.5, 13: 0.5}, decay="leptons"),
]


def points():
    """Give each case's masses their lifetimes, so that every model meets all of these."""
    for model, cases in itertools.groupby(CASES, key=lambda case: case.model):
        pairs = [(case, mass) for case in cases for mass in case.masses]
        for i in range(max(len(pairs), len(LIFETIMES))):
            (case, mass), ctau = pairs[i % len(pairs)], LIFETIMES[i % len(LIFETIMES)]
            label = "-".join(map(str, (model, *case.options.values(), mass, ctau)))
            yield pytest.param(case, mass, ctau, id=label)


def generated(case, mass, ctau):
    # R-hadrons and charginos decay among the hadrons.
    has_hadrons = case.model in ("stop", "gluino", "wino", "higgsino")
    commands = NO_SHOWER if has_hadrons else [*NO_SHOWER, "HadronLevel:all = off"]
    if case.model == "scalar":  # Its weights need the recoil against radiation.
        commands = commands[1:]
    settings = {"mass": mass, "ctau": ctau, "events": EVENTS, "commands": commands}
    events, said = heard(llpsfs.read, llpsfs.generate(case.model, **settings, **case.options))
    assert said == ""
    return events.particles


def is_among(particles, codes):
    return sum(abs(particles.pdg_id) == code for code in codes) > 0


def is_r_hadron(particles):
    return (abs(particles.pdg_id) > 1000100) & (abs(particles.pdg_id) < 1100000)


def decays_of(particles, codes):
    """Return the last copy of each particle with one of the codes, and its sorted products."""
    found, products = [], []
    for event in particles:
        code, mother = abs(ak.to_numpy(event.pdg_id)), ak.to_numpy(event.mother)
        for i in np.flatnonzero(np.isin(code, codes)):
            daughters = code[mother == i]
            forms_hadron = ((daughters > 1000100) & (daughters < 1100000)).any()
            if len(daughters) > 1 and not forms_hadron and code[i] not in daughters:
                found.append(event[i : i + 1])
                products.append(tuple(sorted(daughters.tolist())))
    return ak.concatenate(found), products


def test_every_model_and_option_has_a_case():
    cases = [(x.model, x.options) for x in CASES] + [(x[0], x[1]) for x in COUPLED]
    for name in BUILDERS:
        tried = {option for model, options in cases if model == name for option in options}
        tried -= {"mass", "ctau"}
        assert name in dict(cases)
        assert tried == set(inspect.signature(builder(name)).parameters) - {"mass", "ctau"}


@pytest.mark.parametrize(("case", "mass", "ctau"), points())
def test_it_is_what_was_asked_for(case, mass, ctau):
    particles = generated(case, mass, ctau)
    carriers = is_r_hadron(particles) | is_among(particles, case.charges)
    assert not ak.any(carriers & (particles.status == 1))
    parents, products = decays_of(particles, list(case.charges))
    assert len(parents) >= 0.8 * EVENTS

    # A Z' has its natural width, and the heavier higgsinos lie 1 GeV above the lightest.
    tolerance = {"zprime": {"rel": 0.03}, "udd_higgsino": {"abs": 1.01}}.get(
        case.model, {"rel": 1e-3}
    )
    assert np.median(ak.to_numpy(parents.generated_mass)) == pytest.approx(mass, **tolerance)

    for code, charge in case.charges.items():
        assert abs(parents.charge[abs(parents.pdg_id) == code]).tolist() == pytest.approx(
            [charge] * ak.sum(abs(parents.pdg_id) == code)
        )
        assert ak.any(abs(parents.pdg_id) == code)

    flown = ak.flatten(particles[carriers & (particles.flight_length > 0)])
    proper_length = ak.to_numpy(flown.flight_length * flown.generated_mass / flown.p)
    proper_length = proper_length[proper_length > 1e-6 * ctau]
    assert len(proper_length) == pytest.approx(len(parents), rel=0.05)
    assert proper_length.mean() == pytest.approx(ctau, rel=4 / math.sqrt(len(parents)))

    assert set(products) <= set(case.decays)
    for channel, fraction in case.decays.items():
        error = math.sqrt(fraction * (1 - fraction) / len(products)) + 0.5 / len(products)
        assert products.count(channel) / len(products) == pytest.approx(fraction, abs=4 * error)


@pytest.mark.parametrize("model", STABLE)
def test_an_infinite_lifetime_leaves_it_stable(model):
    case = next(x for x in CASES if x.model == model)
    particles = generated(case, case.masses[-1], math.inf)
    final = particles[particles.status == 1]
    stable = final[is_among(final, case.charges) | is_r_hadron(final)]
    assert ak.all(ak.num(stable) >= 1)
    assert ak.flatten(stable.generated_mass).to_numpy() == pytest.approx(case.masses[-1], abs=2)
    assert ak.any(stable.charge != 0)


@pytest.mark.parametrize(("code", "expected"), [(1000015, 0.4), (2000015, 0.3)])
def test_a_stau_gives_its_tau_its_own_helicity(code, expected):
    # The mean share of a fast tau's energy that its lepton takes is (7 - helicity) / 20.
    commands = [*NO_SHOWER, "PartonLevel:Remnants = off", "Check:event = off"]
    commands += ["15:onMode = off", "15:onIfAny = 11 13"]
    settings = {"flavour": "tau", "chirality": "both" if code < 2e6 else "right", "events": 700}
    sample = llpsfs.generate("slepton", mass=200, ctau=1, commands=commands, **settings)
    p = heard(llpsfs.read, sample)[0].particles
    leptons = p[is_among(p, [11, 13]) & (abs(p.pdg_id[p.mother]) == 15)]
    is_own = ak.any(abs(p.pdg_id) == code, axis=1)
    shares = ak.flatten((leptons.E / p.E[leptons.mother])[is_own])
    assert ak.mean(shares) == pytest.approx(expected, abs=0.025)
