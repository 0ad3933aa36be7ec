"""Random models as SLHA files, Les Houches events and cards, and what their events must show.

``PYTHONPATH=tests python tests/support/random_models.py FIRST STOP`` tries a range of seeds.
"""

import collections
import math
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import awkward as ak
import numpy as np
from support.cards import HBAR_C, heard, pair_events, qnumbers, written

import llpsfs

EVENTS = 60
NO_SHOWER = [f"PartonLevel:{x} = off" for x in ("ISR", "FSR", "MPI")]
FORMS = ("slha", "lhe", "card")

_KNOWN_CODES = (17, 18, 32, 34, 35, 36, 37, 42, 52, 54, 57, 1000023, 1000024, 2000015, 3000111)
_KNOWN_CODES += (4000011, 4900022, 4900111, 5000039, 9900012, 9900016, 9900023, 9900041)
_PRIVATE_CODES = (72, 1023, 6000113, 9000005, 9000007, 9000211, 9900015)
_SPARTICLES = {1000011: -1, 2000013: -1, 1000015: -1, 1000024: 1, 1000023: 0, 1000006: 2 / 3}
_SPARTICLES[1000021] = 0
_LIFETIMES = (1e-11, 1e-4, 0.3, 9.0, 40.0, 1500.0, 1e6, math.inf)
# Products by their total charge, and the least energy that they need in GeV.
_PRODUCTS = {
    0: {(11, -11): 0.01, (13, -13): 0.22, (15, -15): 3.6, (1, -1): 0.7, (5, -5): 11, (22, 22): 0},
    1: {(-11, 12): 0.01, (-13, 14): 0.11, (2, -1): 0.7, (-15, 16): 1.8, (211, 111): 0.28},
    2: {(-11, -11): 0.01, (-13, -13): 0.22, (-11, -15): 1.8, (211, 211): 0.28},
}
_HIGGSINOS = "BLOCK NMIX\n 1 3 .707\n 1 4 -.707\n 2 3 .707\n 2 4 .707\n 3 1 1\n 4 2 1\n"
_WORDS = {"mass": "mass", "charge": "charge", "lifetime": "c tau|prompt|stable", "decays": "decays"}


class Model(NamedTuple):
    form: str
    code: int
    mass: float
    charge: float
    has_antiparticle: bool
    ctau: float
    #: Each channel's fraction and products. The fractions need not add up to 1.
    channels: list
    #: The code and mass of a stable, neutral particle among the products, if any.
    partner: tuple
    #: Whether every channel has the energy that it needs.
    is_possible: bool


def drawn(seed):
    random = np.random.default_rng(seed)

    def one_of(items):
        return list(items)[random.integers(len(items))]

    form = FORMS[seed % len(FORMS)]
    mass = float(one_of((8, 30, 55) if form == "card" else (120, 300, 700)))
    splitting = one_of((0.3, 0.9, 2.0, mass / 2, mass - 1))
    if form == "slha":
        code = one_of(_SPARTICLES)
        charge, partner = _SPARTICLES[code], (1000022, mass - splitting)
        has_antiparticle = bool(charge)
    else:
        code, charge = one_of(one_of((_KNOWN_CODES, _PRIVATE_CODES))), one_of((0, 0, 1, -1, 2))
        has_antiparticle = bool(charge) or random.random() < 0.3
        partner = one_of([(), (9000011, mass - splitting)])
    if code == 1000006:
        options = {(4,): 1.6, (5, -11, 12): 5.0}
    elif code == 1000021:
        options = {(21,): 0.0, (1, -1): 0.7, (5, -5): 11}
    elif form == "slha" and charge == -1:
        options = {(code % 100,): {11: 0.01, 13: 0.11, 15: 1.8}[code % 100]}
    else:
        sign = -1 if charge < 0 else 1
        options = {
            tuple(x if x in (22, 111) else sign * x for x in products): least
            for products, least in _PRODUCTS[abs(charge)].items()
        }
    chosen = sorted({one_of(options) for _ in range(random.integers(1, 4))})
    fractions = random.dirichlet(np.full(len(chosen), 4.0)) * one_of((1, 1, 1, 0.4, 1.5))
    channels = [
        (round(float(x), 6), (*partner[:1], *to)) for x, to in zip(fractions, chosen, strict=True)
    ]
    is_possible = all(options[x] < (splitting if partner else mass) for x in chosen)
    ctau = one_of(_LIFETIMES)
    return Model(form, code, mass, charge, has_antiparticle, ctau, channels, partner, is_possible)


def _tables(model):
    masses = dict([(model.code, model.mass), *filter(None, [model.partner])])
    lines = ["BLOCK MASS", *(f" {code} {mass}" for code, mass in masses.items())]
    lines += [f"DECAY {code} 0" for code in model.partner[:1]]
    lines.append(f"DECAY {model.code} {HBAR_C / model.ctau:.6e}")
    lines += [f" {x} {len(to)} {' '.join(map(str, to))}" for x, to in model.channels]
    return "\n".join([*lines, ""])


def text_of(model):
    code, thirds = model.code, round(3 * model.charge)
    pair = (code, -code if model.has_antiparticle else code)
    if model.form == "slha":
        return _tables(model) + _HIGGSINOS * (code == 1000023)
    if model.form == "lhe":
        header = qnumbers(code, thirds, int(model.has_antiparticle))
        header += "".join(map(qnumbers, model.partner[:1])) + _tables(model)
        return pair_events(
            EVENTS, codes=pair, mass=model.mass, products=((), ()), ctau=0, slha=header
        )
    is_stable, anti = math.isinf(model.ctau), "Xbar" if model.has_antiparticle else "void"
    ctau = 0 if is_stable else model.ctau
    lines = ["HiggsSM:gg2H = on", f"{code}:new = X {anti} 1 {thirds} 0 {model.mass} 0 0 0 {ctau}"]
    if model.partner:
        lines.append("{}:new = D void 1 0 0 {}".format(*model.partner))
    for x, to in model.channels:
        mode = 100 if min(map(abs, to)) < 6 else 0
        lines.append(f"{code}:addChannel = 1 {x} {mode} {' '.join(map(str, to))}")
    lines += [f"{code}:mayDecay = off"] * is_stable
    lines += ["25:onMode = off", "25:addChannel = 1 1 100 {} {}".format(*pair)]
    return "\n".join(lines)


def _kind_of(products):
    """Keep a decay's leptons and new particles, and whether it has hadrons."""
    sizes = [abs(x) for x in products]
    kept = [x for x in sizes if 10 < x < 17 or x in (1000022, 9000011)]
    return (*sorted(kept), any(x < 6 or x == 21 or 100 < x < 10000 for x in sizes))


def faults(model, events):
    """Return the properties in which events differ from a model, measured without llpsfs's help."""
    masses, charges, lengths, decays = [], [], [], []
    for p in events.particles:
        code, mother = ak.to_numpy(p.pdg_id), ak.to_numpy(p.mother)
        flown = np.where(p.status == 1, 0, p.flight_length)
        proper = ak.to_numpy(flown * p.generated_mass / np.maximum(p.p, 1e-9))
        in_hadron = (abs(code) > 1000100) & (abs(code) < 1100000)
        lengths += proper[(in_hadron | (abs(code) == model.code)) & (proper > 0)].tolist()
        for i in np.flatnonzero(abs(code) == model.code):
            masses.append(p.generated_mass[i])
            charges.append(p.charge[i] * np.sign(code[i]))
            products = code[mother == i]
            if len(products) > 1 and not in_hadron[mother == i].any() and code[i] not in products:
                decays.append(_kind_of(products))
    found = set()
    if abs(np.median(masses) - model.mass) > 0.01 * model.mass:
        found.add("mass")
    if not np.allclose(charges, model.charge):
        found.add("charge")
    if math.isinf(model.ctau) or not decays:
        return found | ({"lifetime"} if bool(decays) == math.isinf(model.ctau) else set())
    ctau = sum(lengths) / len(decays)
    if max(ctau, model.ctau) > 0.01 and abs(ctau / model.ctau - 1) > 4.5 / math.sqrt(len(decays)):
        found.add("lifetime")
    expected = collections.Counter()
    for fraction, products in model.channels:
        expected[_kind_of(products)] += fraction / sum(x for x, _ in model.channels)
    for kind in {*expected, *decays}:
        error = math.sqrt(expected[kind] * abs(1 - expected[kind]) / len(decays))
        if abs(decays.count(kind) / len(decays) - expected[kind]) > 4.5 * error + 0.02:
            found.add("decays")
    return found


def tried(seed, folder):
    """Return "right", "warned" or "refused", and the message. Raise on a silent difference."""
    model = drawn(seed)
    path = written(folder, f"{seed}.{model.form}", text_of(model))
    commands = [*NO_SHOWER, *([f"SUSY:idA = {model.code}"] if model.form == "slha" else [])]
    try:
        events, said = heard(llpsfs.read, llpsfs.generate(path, events=EVENTS, commands=commands))
    except llpsfs.InputError as error:
        events, said = None, str(error)
    if events is None:
        assert not model.is_possible, (model, said)
        assert re.search("too heavy|the energy|too light", said), (model, said)
        return "refused", said
    found = faults(model, events)
    for fault in found:
        assert re.search(rf"{model.code}.*({_WORDS[fault]})", said), (model, found, said)
    # Pythia rewrites the first channel of its leptoquark.
    if model.is_possible and (model.form, model.code) != ("card", 42):
        assert not found, (model, found, said)
        assert not re.search("is declared with|rejected", said), (model, said)
    total = sum(x for x, _ in model.channels)
    is_partial = total < 0.9 or (total > 1.1 and model.form != "card")
    if is_partial and model.ctau < math.inf and not found:
        assert f"add up to {total:.3g}" in said, (model, said)
    return ("warned" if found else "right"), said


if __name__ == "__main__":
    outcomes = collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, sys.argv[1:])):
            try:
                outcomes[tried(seed, Path(folder))[0]] += 1
            except AssertionError as error:
                outcomes["wrong"] += 1
                print(seed, error, flush=True)
    print(outcomes)
