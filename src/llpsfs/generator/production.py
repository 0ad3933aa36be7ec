"""Which pairs a spectrum makes, and how its XSECTION blocks weight them."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass

from llpsfs._caveats import NOTE, OWN_CROSS_SECTION, Caveat
from llpsfs._errors import InputError
from llpsfs.generator import slha
from llpsfs.generator.model import Process
from llpsfs.generator.pythia_setup import started
from llpsfs.generator.spectra import SLEPTONS

FinalState = tuple[int, ...]

# Enough for 2% on the cross section, in a fraction of a second.
_EVENTS = 4000
HARD_ONLY = ("PartonLevel:all = off", "ProcessLevel:resonanceDecays = off")
_NEGLIGIBLE = 0.02
_MAX_NAMED = 3


@dataclass(frozen=True)
class Production:
    """The outcome of a survey of the hard processes."""

    xsec_pb: float
    caveats: tuple[Caveat, ...]
    #: With XSECTION blocks: the weight of each final state to keep, and commands that favour those.
    weights: Mapping[FinalState, float] | None = None
    commands: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Survey:
    xsec_pb: dict[FinalState, float]
    energy: float
    names: dict[int, str]


@functools.lru_cache(maxsize=64)
def survey(process: Process, source: str) -> Production:
    """Run the hard processes alone, with a seed of their own so that all blocks agree."""
    spectrum = slha.parse(process.slha, source)
    everything = _survey(process, source, ())
    listed = spectrum.cross_sections_pb(everything.energy)
    total = sum(everything.xsec_pb.values())
    if not any(listed.values()):
        origin = "Pythia's, at leading order"
        if spectrum.sections:
            origin += f", as no XSECTION block is for {everything.energy:g} GeV"
        note = _note(source, origin, everything.xsec_pb, everything.names)
        return Production(total, (note, *_slepton_warnings(source, everything.xsec_pb)))

    codes = ",".join(map(str, sorted({abs(code) for final in listed for code in final})))
    commands = (f"SUSY:idVecA = {codes}", f"SUSY:idVecB = {codes}")
    narrow = _survey(process, source, commands)
    made = {final: xsec for final, xsec in listed.items() if xsec and final in narrow.xsec_pb}
    if not made:
        raise InputError(f"{source}: Pythia makes none of the final states of the XSECTION blocks")
    names = everything.names | narrow.names
    caveats = [_note(source, "that of the XSECTION blocks", made, names)]
    unmade = {final: xsec for final, xsec in listed.items() if final not in made}
    is_whole = sum(unmade.values()) < _NEGLIGIBLE * sum(listed.values())
    if not is_whole:
        message = (
            f"{source}: {sum(unmade.values()):.3g} pb of the XSECTION blocks are left out, as "
            f"Pythia does not make them with these settings: {_leading(unmade, names)}."
        )
        caveats.append(Caveat("unmade processes", source, message))
    unlisted = {final: x for final, x in everything.xsec_pb.items() if final not in listed}
    if sum(unlisted.values()) > 5 * _NEGLIGIBLE * total:
        message = (
            f"{source}: about {sum(unlisted.values()):.2g} pb are left out, as they have no "
            f"XSECTION block: {_leading(unlisted, names)}."
        )
        caveats.append(Caveat("unlisted processes", source, message))
    k_factor = sum(made.values()) / sum(narrow.xsec_pb[final] for final in made)
    weights = {final: xsec / narrow.xsec_pb[final] / k_factor for final, xsec in made.items()}
    xsec_pb = sum((listed if is_whole else made).values())
    return Production(xsec_pb, tuple(caveats), weights, commands)


def _survey(process: Process, source: str, first: tuple[str, ...]) -> _Survey:
    with started(process, source, seed=1, first=first, last=HARD_ONLY) as (pythia, _):
        counts = pythia("final_states", _EVENTS)
        if not counts:
            raise InputError(f"{source}: Pythia makes no events. {pythia.reasons()}")
        facts = pythia("facts")
        known = pythia("particles", sorted({code for final in counts for code in final}))
    xsec_pb = {final: facts["xsec_pb"] * n / counts.total() for final, n in counts.items()}
    return _Survey(xsec_pb, facts["energy"], {code: x["name"] for code, x in known.items()})


def _slepton_warnings(source: str, xsec_pb: Mapping[FinalState, float]) -> list[Caveat]:
    """Compared are the LHC SUSY working group's values at 13 TeV, from 100 to 500 GeV."""
    sleptons = sum(x for final, x in xsec_pb.items() if set(map(abs, final)) <= set(SLEPTONS))
    if sleptons < 5 * _NEGLIGIBLE * sum(xsec_pb.values()):
        return []
    message = (
        f"{source}: Pythia's cross section for charged slepton pairs is only 0.3 to 0.45 of the "
        "NLO+NLL value, so too little is excluded. Add XSECTION blocks, or pass xsec_pb= or "
        "--xsec-pb."
    )
    return [Caveat(OWN_CROSS_SECTION, source, message)]


def _note(
    source: str, origin: str, xsec_pb: Mapping[FinalState, float], names: Mapping[int, str]
) -> Caveat:
    text = f"{source} makes mostly {_leading(xsec_pb, names)}. Its own cross section is {origin}."
    return Caveat(NOTE, f"{source} production", text)


def _leading(xsec_pb: Mapping[FinalState, float], names: Mapping[int, str]) -> str:
    ranked = sorted(xsec_pb, key=lambda final: -xsec_pb[final])[:_MAX_NAMED]
    total = sum(xsec_pb.values())
    return ", ".join(
        " ".join([*(names.get(x, str(x)) for x in final[::-1]), f"({xsec_pb[final] / total:.0%})"])
        for final in ranked
        if xsec_pb[final] > _NEGLIGIBLE * total or final == ranked[0]
    )
