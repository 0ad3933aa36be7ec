"""What Pythia changed or gave up on while it generated, which it says only in its log."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from llpsfs._caveats import Caveat
from llpsfs.events import pdg
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.events.names import describe
from llpsfs.generator import slha
from llpsfs.generator.commands import Command
from llpsfs.generator.model import HBAR_C, Process
from llpsfs.generator.pythia_link import Link

#: A smaller share of events or decays is not worth a warning. Pythia always fails on a few.
NEGLIGIBLE = 0.01

_LIMITS = [f"ParticleDecays:limit{what}" for what in ("Tau0", "Tau", "Radius", "Cylinder")]


def n_rejected(pythia: Link) -> int:
    """Count the events that Pythia gave up on, which are not those that jet matching vetoes."""
    pythia("print_errors")
    return sum(
        count
        for text, count in pythia.errors().items()
        if text.startswith("Abort from Pythia::next") and "reached end of" not in text
    )


def why_rejected(pythia: Link, process: Process, n_undecayed: int) -> str:
    """Quote Pythia, and add the cause where its words leave that open."""
    codes = sorted(process.lhe.codes) if process.lhe else []
    unknown = [code for code in codes if code not in pythia("particles", codes)]
    causes = [pythia.reasons()]
    if unknown:
        causes.append(f"It does not know the code {unknown[0]}; add a QNUMBERS block for it.")
    if n_undecayed:
        causes.append(f"It left the R-hadrons of {n_undecayed:,} events undecayed.")
    return " ".join(filter(None, causes)) or "It gives no reason; a decay may lack the energy."


def decay_caveats(
    pythia: Link, process: Process, seen: Collection[int], final: Collection[int]
) -> Iterator[Caveat]:
    """Point out new particles of the events that do not decay as the user's tables say."""
    tables = slha.parse(process.slha or (process.lhe.slha if process.lhe else ""), "").decays
    commands = list(map(Command.of, process.commands))
    changed = {x.particle for x in commands if ":on" in x.name}
    stopped = {x.particle for x in commands if x.name.endswith(":maydecay") and not x.is_on}
    limits = [name for name, is_on in pythia("flags", _LIMITS).items() if is_on]
    for code, data in pythia("particles", sorted(seen), True).items():
        name, table = f"{pythia.source}: particles with code {describe(code)}", tables.get(code)
        share = sum(fraction for fraction, _ in data["closed"])
        if table and table.channels and share > NEGLIGIBLE and code not in changed:
            products = " ".join(map(str, max(data["closed"])[1]))
            message = (
                f"{name} lose {share:.0%} of their decays, such as that to {products}, as Pythia "
                "closes channels whose products are too heavy, with at least 0.33 GeV for each "
                "quark. For a small splitting, list decays to hadrons."
            )
            yield Caveat("closed channels", str(code), message)
        if code not in final:
            continue
        if data["maydecay"] and data["candecay"] and limits:
            message = (
                f"{name} are left undecayed, as {limits[0]} is on. Unless they are meant to leave "
                "the detector, switch it off."
            )
            yield Caveat("left stable", str(code), message)
        elif code in stopped:
            continue
        elif not table and data["tau0"] and data["candecay"] and not data["maydecay"]:
            settings = ["mayDecay = on"]
            if data["isresonance"] and data["needs_resonance"]:
                settings += ["mWidth = 1e-8", "tauCalc = off"]
            elif data["isresonance"]:
                settings.append("isResonance = off")
            remedy = " and ".join(f"{code}:{setting}" for setting in settings)
            message = (
                f"{name} have a lifetime and decays, but Pythia keeps them stable, as it does "
                f"resonances without a width and lifetimes above 1 m. Add {remedy}."
            )
            yield Caveat("left stable", str(code), message)
        elif table and table.width > 0 and not (data["maydecay"] and data["candecay"]):
            # MadGraph's default cards give the lightest neutralino a width that means nothing.
            is_meant = table.channels or table.width < HBAR_C / PROMPT_CTAU
            if is_meant or code not in pdg.DEFAULT_INVISIBLE:
                cause = "no channel that is open" if table.channels else "no channels"
                cause = "a width that Pythia sets to 0" if table.width < 1e-30 else cause
                message = f"{name} are forced stable, as their DECAY table has {cause}."
                yield Caveat("left stable", str(code), message)
