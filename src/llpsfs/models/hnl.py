"""A heavy neutral lepton from the decay of a W boson, the benchmark of ATLAS-EXOT-2019-29."""

from __future__ import annotations

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnphysicalError
from llpsfs.events.facts import Facts, XsecOrigin
from llpsfs.generator.model import Model, Process
from llpsfs.models import decay_tables as tables
from llpsfs.models.building import A14_TUNE, lifetime
from llpsfs.models.decay_tables import CODES, Channel, Decays

# Pythia has data of its own for the usual codes, 9900012 and up.
LEPTON = 9000012
#: In pb: W -> l nu at 13 TeV for one flavour and both charges, as ATLAS takes it, from its
#: measurement in arXiv:1603.09222, and the relative error of that.
W_XSEC_PB, W_XSEC_ERROR = 20_600.0, 0.034
XSEC_ORIGIN = XsecOrigin(
    "a measured rate, for a narrow W boson",
    "ATLAS's cross section for W -> l nu (arXiv:1603.09222)",
    W_XSEC_ERROR,
)

# In GeV (Review of Particle Physics, 2020).
_W_MASS, _LEPTON_MASSES = 80.379, {"e": 0.000511, "mu": 0.10566, "tau": 1.77686}
_NARROW_W_FAILS = 70.0
_NATURES = {"majorana": 2, "dirac": 1}
# ATLAS names the prompt lepton and then the two displaced ones, with u for a muon.
_ATLAS_CHANNELS = {
    "uuu": ("mu", "nu mu mu"),
    "uue": ("mu", "mu e nu"),
    "uee": ("mu", "nu e e"),
    "eee": ("e", "nu e e"),
    "eeu": ("e", "e mu nu"),
    "euu": ("e", "nu mu mu"),
}
# Only one decay in seven gives two light leptons, which is what searches see best.
_DILEPTON_SHARE = 0.6
_SOURCE = "The widths are at tree level, with the W and Z propagators and a QCD factor for quarks."
_NOTES = (
    "The heavy neutral lepton comes from W decays alone. Production in the decays of Z bosons, B "
    "and D mesons and taus is missing.",
    "The mixing sets both the lifetime and the rate, so the cross section goes as 1 / c tau. "
    "Decays are V - A and unpolarised.",
)


def build(
    mass: float,
    ctau: float | None,
    *,
    mixing: float | None = None,
    flavour: str | None = None,
    nature: str = "majorana",
    channel: str | None = None,
) -> Model:
    """A W boson decays to a lepton and a heavy neutral lepton, which mixes with that flavour."""
    found = decays(mass, ctau, mixing=mixing, flavour=flavour, nature=nature, channel=channel)
    flavour, forced = _flavour_and_decay(flavour, channel)
    nature = checks.choice("nature", nature, _NATURES)
    fractions = {forced: found.fractions[forced]} if forced else found.fractions
    channels = tables.within_reach(mass, [_channel(*x, flavour) for x in fractions.items()])
    if nature == "majorana":
        channels += [x._replace(products=tuple(-code for code in x.products)) for x in channels]
    dileptons = [x for x in channels if _n_light_leptons(x) == 2]
    others = [x for x in channels if x not in dileptons]
    total, names = sum(x.fraction for x in channels), "N void" if nature == "majorana" else "N Nbar"
    processes = tuple(
        Process(
            (
                *A14_TUNE,
                *tables.particle_commands(LEPTON, names, 2, mass, found.ctau, own),
                "WeakSingleBoson:ffbar2W = on",
                "24:onMode = off",
                # The fraction adds to the W boson's width, so it has to be small.
                f"24:addChannel = 1 1e-4 103 {-CODES[flavour]} {LEPTON}",
            ),
            xsec_pb=xsec_pb(mass, flavour) * sum(x.fraction for x in own) / total,
            share=share if others else None,
        )
        for own, share in ((dileptons, _DILEPTON_SHARE), (others, 1 - _DILEPTON_SHARE))
        if own
    )
    notes = [*_NOTES, found.uncertainty]
    if forced:
        notes.append(f"Only the decay to {forced} is made; the cross section holds its fraction.")
    if mass > _NARROW_W_FAILS:
        notes.append(f"Above {_NARROW_W_FAILS:g} GeV, the rate from a narrow W boson is too low.")
    kind = f"{nature.capitalize()}, {flavour}" + (f", to {forced}" if forced else "")
    return Model(
        f"heavy neutral lepton ({kind}), {mass:g} GeV, {lifetime(found.ctau)}",
        processes,
        (LEPTON,),
        found.coupling * sum(fractions.values()),
        tuple(notes),
        facts=Facts(rate_lifetimes=(found.ctau,)),
        title=f"W boson to a heavy neutral lepton ({kind})",
        llp_name="heavy neutral lepton",
        xsec_origin=XSEC_ORIGIN,
    )


def decays(
    mass: float,
    ctau: float | None,
    *,
    mixing: float | None = None,
    flavour: str | None = None,
    nature: str = "majorana",
    channel: str | None = None,
) -> Decays:
    """Return the decays, given c tau in mm or the mixing. `channel` only sets the flavour."""
    flavour, _ = _flavour_and_decay(flavour, channel)
    table = tables.data("hnl")
    own = {name: x[table["flavour"] == flavour] for name, x in table.items() if name != "flavour"}
    width, shares = tables.at_mass(own, mass, "a heavy neutral lepton")
    width *= _NATURES[checks.choice("nature", nature, _NATURES)]
    fractions = {name.replace("l ", f"{flavour} "): x for name, x in shares.items()}
    return Decays(
        *tables.solved("mixing", mixing, ctau, width, 1), fractions, _SOURCE, _uncertainty(mass)
    )


def xsec_pb(mass: float, flavour: str) -> float:
    """Return the cross section at a mixing of 1, which is a neutrino's times a factor for mass."""
    if mass + _LEPTON_MASSES[flavour] >= _W_MASS:
        raise UnphysicalError(f"a W boson is too light to give a {flavour} and {mass:g} GeV")
    x, y = (mass / _W_MASS) ** 2, (_LEPTON_MASSES[flavour] / _W_MASS) ** 2
    momentum = float(((1 - x - y) ** 2 - 4 * x * y) ** 0.5)
    return W_XSEC_PB * momentum * (1 - (x + y) / 2 - (x - y) ** 2 / 2)


def _flavour_and_decay(flavour: str | None, channel: str | None) -> tuple[str, str | None]:
    given = None if flavour is None else checks.choice("flavour", flavour, _LEPTON_MASSES)
    if channel is None:
        return given or "mu", None
    own, decay = _ATLAS_CHANNELS[checks.choice("channel", channel, _ATLAS_CHANNELS)]
    if given not in (None, own):
        raise InputError(f"the channel {channel!r} needs the flavour {own!r}, not {flavour!r}")
    return own, decay


def _channel(name: str, fraction: float, flavour: str) -> Channel:
    """Return a decay that keeps the lepton number, with the antifermion first."""
    lepton, (first, second, third) = CODES[flavour], name.split()
    if first == "nu":
        products = (-CODES[second], CODES[second], lepton + 1)
    elif third == "nu":
        products = (-CODES[second], lepton, CODES[second] + 1)
    else:
        products = (-CODES[third], CODES[second], lepton)
    has_quarks = abs(products[0]) <= CODES["b"]
    return Channel(fraction, tables.WEAK_QUARKS if has_quarks else tables.WEAK_LEPTONS, products)


def _n_light_leptons(channel: Channel) -> int:
    return sum(abs(code) in (CODES["e"], CODES["mu"]) for code in channel.products)


def _uncertainty(mass: float) -> str:
    if mass < 3:
        return (
            "Below 3 GeV quarks stand in for mesons, so the lifetime is uncertain by 15%, and the "
            "hadrons of a decay are unreliable."
        )
    spread = "up to 10%" if mass <= 20 else "about 15%"
    return f"Calculations of this lifetime, with its hadronic width, differ by {spread}."
