"""What Pythia changed or gave up on while it generated, which it says only in its log."""

from __future__ import annotations

from llpsfs.events.names import describe
from llpsfs.generator.commands import Command
from llpsfs.generator.differences import NEGLIGIBLE, TOO_HEAVY
from llpsfs.generator.model import Process
from llpsfs.generator.pythia_link import Link

_Z_AND_W, _HEAVY_NEUTRINOS = (23, 24), ("9900012", "9900014", "9900016")


def n_rejected(pythia: Link) -> int:
    """Count the events that Pythia gave up on, which are not those that jet matching vetoes."""
    pythia("print_errors")
    return sum(
        count
        for text, count in pythia.errors().items()
        if text.startswith("Abort from Pythia::next") and "reached end of" not in text
    )


def why_undecayable(pythia: Link, process: Process) -> str:
    """Name a particle that is too light for all its decays, if there is one."""
    codes = [x.properties.code for x in process.declared if x.properties.channels]
    for code, held in pythia("particles", codes, True).items():
        if sum(fraction for fraction, _, is_heavy in held["closed"] if is_heavy) > 1 - NEGLIGIBLE:
            return f"The products of every decay of {describe(code)} are too heavy, {TOO_HEAVY}"
    return ""


def why_unproduced(process: Process) -> str:
    """Name a heavy neutrino that a card wants from a W or Z boson, if there is one."""
    lines = (x for x in map(Command.of, process.commands) if x.particle in _Z_AND_W)
    for code in (word.lstrip("-") for x in lines for word in x.value.split()):
        if code in _HEAVY_NEUTRINOS:
            return (
                f"Pythia starts the W and Z bosons before its own particle {code}, and so finds "
                "no way to decay to it. Give that another code, such as 9000012, or use the "
                "built-in model hnl."
            )
    return ""


def why_rejected(pythia: Link, process: Process, n_undecayed: int) -> str:
    """Quote Pythia, and add the cause where its words leave that open."""
    codes = sorted(process.lhe.codes) if process.lhe else []
    unknown = [code for code in codes if code not in pythia("particles", codes)]
    causes = [pythia.reasons()]
    if unknown:
        causes.append(f"It does not know the code {unknown[0]}; add a QNUMBERS block for it.")
    if "decay channel" in causes[0]:
        causes.append(why_undecayable(pythia, process))
    if n_undecayed:
        causes.append(f"It left the R-hadrons of {n_undecayed:,} events undecayed.")
    return " ".join(filter(None, causes)) or "It gives no reason; a decay may lack the energy."
