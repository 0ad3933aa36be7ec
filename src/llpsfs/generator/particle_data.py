"""Making Pythia's particle data what the input declares. This runs in Pythia's process."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from llpsfs.events import pdg
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.generator.model import Declared

# From this meMode on, a channel is a resonance's, with the fraction that it is given.
_FIXED_FRACTION = 100
# In GeV: a width that leaves no mark on masses, and a mass at which SLHA tables are not ignored.
_NARROW, _HEAVY = 1e-8, 1000.0
_Z, _W = 23, 24
_TAIL = 10
_OTHER_LIMITS = [f"ParticleDecays:limit{what}" for what in ("Tau", "Radius", "Cylinder")]


def introduce(pythia: Any, declared: Sequence[Declared]) -> None:
    """Add particles that only QNUMBERS blocks declare, so that commands can name them."""
    for x in declared:
        code, name = x.properties.code, f"particle{x.properties.code}"
        if not pythia.particleData.isParticle(code):
            anti = f"{name}bar" if x.properties.has_antiparticle else "void"
            thirds = round(3 * (x.properties.charge or 0))
            pythia.particleData.addParticle(code, name, anti, 0, thirds, x.colour_type or 0, _HEAVY)


@contextlib.contextmanager
def as_declared(
    pythia: Any, declared: Sequence[Declared], explicit: Collection[int]
) -> Iterator[None]:
    """Keep particles as they are declared while Pythia starts.

    The user has said of the `explicit` codes whether they are resonances.
    """
    _prepare(pythia, declared, explicit)
    data = pythia.particleData
    # For a code that it knows as a resonance, Pythia computes the fractions even if it is none.
    codes = (x.properties.code for x in declared if x.properties.channels)
    entries = (data.particleDataEntryPtr(x) for x in codes if data.isParticle(x))
    given = {
        x.id(): [channel.bRatio() for channel in _channels(x)]
        for x in entries
        if x.hasChanged() and not x.isResonance()
    }
    yield
    for code, fractions in given.items():
        channels = _channels(data.particleDataEntryPtr(code))
        if not any(x.bRatio() for x in channels):
            for channel, fraction in zip(channels, fractions, strict=False):
                channel.bRatio(fraction)
    _enforce(pythia, declared)


def _prepare(pythia: Any, declared: Sequence[Declared], explicit: Collection[int]) -> None:
    """Clear away what would keep particles from decaying."""
    data = pythia.particleData
    decaying = [x.properties for x in declared if x.properties.ctau != math.inf]
    if pythia.flag("ParticleDecays:limitTau0"):
        # Experiments leave the later decays to Geant4. Here only known particles stay undecayed.
        pythia.readString("ParticleDecays:limitTau0 = off")
        longest = pythia.parm("ParticleDecays:tau0Max")
        for code in _codes(data):
            if data.tau0(code) > longest and not pdg.is_new_physics(code):
                data.particleDataEntryPtr(code).setMayDecay(False)
    if any((x.ctau or 0) > PROMPT_CTAU for x in decaying):
        for name in _OTHER_LIMITS:
            pythia.readString(f"{name} = off")
    for code in (x.code for x in decaying if x.channels and data.isParticle(x.code)):
        entry = data.particleDataEntryPtr(code)
        if entry.isResonance() and entry.hasChanged():
            _make_decayable(data, entry, must_stay=code in explicit)


def _enforce(pythia: Any, declared: Sequence[Declared]) -> None:
    """Set what Pythia has overruled while it started."""
    data = pythia.particleData
    for x in (x for x in declared if data.isParticle(x.properties.code)):
        wanted, entry = x.properties, data.particleDataEntryPtr(x.properties.code)
        if wanted.has_antiparticle and not entry.hasAnti():
            entry.setAntiName(f"{entry.name()}bar")
        if wanted.charge is not None:
            entry.setChargeType(round(3 * wanted.charge))
        if x.colour_type is not None:
            entry.setColType(x.colour_type)
        if wanted.ctau == math.inf:
            entry.setMayDecay(False)
        elif wanted.ctau is not None:
            entry.setTau0(wanted.ctau)
            is_open = any(x.onMode() and x.bRatio() for x in _channels(entry))
            if is_open and (wanted.channels or wanted.ctau > PROMPT_CTAU):
                entry.setMayDecay(True)
        if not entry.isResonance() and pdg.is_new_physics(wanted.code):
            # Other than a resonance, it would pass over its channels with quarks.
            for channel in _channels(entry):
                if channel.meMode() >= _FIXED_FRACTION and any(
                    map(data.colType, _products(channel))
                ):
                    channel.meMode(0)
    if pythia.parm("SLHA:minMassSM") < data.m0(_W):
        # These start before the new particles, and so find no way to decay to them.
        for code in (_W, _Z):
            data.resInit(code)


def closed_channels(pythia: Any, code: int) -> list[tuple[float, list[int], bool]]:
    """Return the fraction and products of each channel that is off, and if it lacks the energy."""
    data, closed = pythia.particleData, []
    entry = data.particleDataEntryPtr(code)
    for channel in _channels(entry):
        products = _products(channel)
        lightest = sum(data.mMin(x) if data.useBreitWigner(x) else data.m0(x) for x in products)
        # The tail of a broad resonance reaches channels that its pole does not.
        is_too_heavy = lightest > entry.m0() + _TAIL * entry.mWidth()
        if channel.bRatio() > 0 and (is_too_heavy or not channel.onMode()):
            closed.append((channel.bRatio(), products, is_too_heavy))
    return closed


def _make_decayable(data: Any, entry: Any, *, must_stay: bool) -> None:
    """Pythia takes any heavy particle of a card for a resonance, and then needs a width for it."""
    if entry.mWidth() > 0 or not (channels := [x for x in _channels(entry) if x.onMode()]):
        return
    products = [code for channel in channels for code in _products(channel)]
    is_plain = not must_stay and all(channel.meMode() < _FIXED_FRACTION for channel in channels)
    if is_plain and not any(map(data.isResonance, (x for x in products if abs(x) < 26))):
        entry.setIsResonance(False)
        return
    entry.setMWidth(_NARROW)
    entry.setMayDecay(True)
    for channel in _channels(entry):
        channel.meMode(max(channel.meMode(), _FIXED_FRACTION))


def _codes(data: Any) -> Iterator[int]:
    code = 1
    while code := data.nextId(code):
        yield code


def _channels(entry: Any) -> list[Any]:
    return list(map(entry.channel, range(entry.sizeChannels())))


def _products(channel: Any) -> list[int]:
    return list(map(channel.product, range(channel.multiplicity())))
