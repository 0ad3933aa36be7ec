"""Giving Pythia a process, and checking that it took the settings."""

from __future__ import annotations

import contextlib
import importlib.metadata
import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs.events.batch import Batch
from llpsfs.generator import les_houches, slha
from llpsfs.generator.commands import ARGUMENT, Command
from llpsfs.generator.model import Process
from llpsfs.generator.pythia_complaints import why_undecayable, why_unproduced
from llpsfs.generator.pythia_link import Link, linked

#: In GeV: the default collision energy, at which the built-in cross sections are tabulated.
ENERGY = 13_000

_DEFAULTS = (
    f"Beams:eCM = {ENERGY}",
    # Pythia's default up to 8.313. The later one loses a third of a gluino decay's hadrons.
    "TimeShower:recoilStrategyRF = 1",
)
# Pythia's messages must reach its log, whatever a card says, and nothing else need.
_PRINTING = (
    "Print:quiet = off",
    "Print:errors = on",
    "SLHA:verbose = 1",
    "Stat:showErrors = on",
    *(f"Stat:show{level}Level = off" for level in ("Process", "Parton")),
    *(f"Next:number{what} = 0" for what in ("Count", "ShowInfo", "ShowProcess", "ShowEvent")),
)
# Settings that llpsfs replaces, or checks on their own.
_SET_HERE = ("next:", "init:show", "slha:verbose", "beams:")
_MAX_REFUSED = 5
_QUANTITIES = {"m0": "GeV", "mwidth": "GeV", "tau0": "mm"}


@contextlib.contextmanager
def started(
    process: Process,
    source: str,
    *,
    seed: int,
    block: range = range(0),
    first: Sequence[str] = (),
    last: Sequence[str] = (),
) -> Iterator[tuple[Link, Batch | None]]:
    """Yield an initialised Pythia, and the block of Les Houches events that it is to shower."""
    with linked(source) as pythia:
        # Pythia keeps its files open, so they can go as soon as it has started.
        with tempfile.TemporaryDirectory(prefix="llpsfs-") as folder:
            commands = [*_DEFAULTS, *first, *process.commands, *last, *_PRINTING]
            commands += ["Random:setSeed = on", f"Random:seed = {seed}"]
            offered = None
            if process.slha:
                spectrum = Path(folder, "spectrum.slha")
                spectrum.write_text(slha.for_pythia(process.slha), "ascii", errors="replace")
                commands.append(f"SLHA:file = {spectrum}")
            if process.lhe:
                events = Path(folder, "events.lhe")
                offered = les_houches.write_block(process.lhe, block, events)
                commands += ["Beams:frameType = 4", f"Beams:LHEF = {events}"]
            lines = [x for x in map(Command.of, process.commands) if x.particle]
            named = {x.particle for x in lines}
            pythia(
                "introduce",
                [
                    x
                    for x in process.declared
                    if x.properties.code in named and x.colour_type is not None
                ],
            )
            refused = pythia("read", [command.partition(" ! ")[0] for command in commands])
            if refused:
                raise _not_understood([commands[i] for i in refused], pythia)
            if process.recoil and block:
                pythia("favour_recoil", process.recoil, seed)
            explicit = {x.particle for x in lines if x.name.endswith(":isresonance")}
            if not pythia("start", process.declared, explicit):
                raise _not_started(pythia, process)
        _check_settings(pythia, process)
        yield pythia, offered


def _not_understood(refused: list[str], pythia: Link) -> InputError:
    """Name all such lines at once, as a card for another version of Pythia has several."""
    lines = []
    for text, _, place in (command.partition(" ! ") for command in refused[:_MAX_REFUSED]):
        where = pythia.source if place in ("", ARGUMENT) else place
        lines.append(f"{where}: Pythia does not understand {text!r}.")
    reasons = pythia.reasons()
    if "not found in settings" in reasons:
        version = importlib.metadata.version("pythia8mc")
        reasons = f"Version {version} has no such setting: it is misspelt, or for another version."
    return InputError(" ".join([*lines, reasons]).strip())


def _not_started(pythia: Link, process: Process) -> InputError:
    reasons, remedy = pythia.reasons(), ""
    if "lhapdf" in reasons.lower():
        remedy = " Pythia's wheel has no LHAPDF; choose one of its own sets, such as PDF:pSet = 13."
    elif "no process switched on" in reasons and not pythia.has_dropped_spectrum():
        remedy = (
            ' A card for supersymmetry needs "SLHA:file = FILE", and one for showering '
            '"Beams:LHEF = FILE"; either can be added with commands= or --pythia-command.'
        )
    elif "vanishing cross sections" in reasons:
        remedy = " " + (
            why_undecayable(pythia, process)
            or why_unproduced(process)
            or "Check that the chosen particles have masses and couplings, and that a decay is on."
        )
    reasons = reasons or "It gives no reason; check the SLHA card, if there is one."
    return InputError(f"{pythia.source}: Pythia could not start. {reasons}{remedy}")


def _check_settings(pythia: Link, process: Process) -> None:
    """Refuse `commands` that did not take effect, and warn of such lines of a card."""
    given = {x.name: x for x in map(Command.of, process.commands) if x.place}
    for name, value in pythia("numbers", list(given)).items():
        if not (_is(given[name], value) or name.startswith(_SET_HERE)):
            cause = f"Pythia uses {value:g}, as a later tune or another setting decides it"
            warn(_does_not_hold(given[name], cause))
    for command, cause in _ignored(pythia, given, process):
        caveat = _does_not_hold(command, cause)
        if command.place == ARGUMENT:
            raise InputError(caveat.text.removesuffix("."))
        warn(caveat)


def _does_not_hold(command: Command, cause: str) -> Caveat:
    message = f"{command.place}: {command.name} = {command.value} does not hold: {cause}."
    return Caveat("ignored setting", command.name, message)


def _ignored(
    pythia: Link, given: dict[str, Command], process: Process
) -> Iterator[tuple[Command, str]]:
    for name in pythia("flags", list(given)):
        if not given[name].is_switch:
            yield given[name], "Pythia takes that word for off"
    energy = pythia("facts")["energy"]
    if process.lhe and (command := given.get("beams:ecm")) and not _is(command, energy):
        yield command, f"the Les Houches events are at {energy:g} GeV"
    particles = pythia("particles", [x.particle for x in given.values() if x.particle])
    for command in given.values():
        quantity, code = command.name.partition(":")[2], command.particle
        if (
            quantity not in _QUANTITIES
            or code not in particles
            or _is(command, particles[code][quantity])
        ):
            continue
        tables = slha.parse(process.slha or (process.lhe.slha if process.lhe else ""), "")
        if (
            code in (tables.masses if quantity == "m0" else tables.decays)
            and command.place != ARGUMENT
        ):
            remedy = "the SLHA tables win unless SLHA:allowUserOverride = on"
        elif quantity == "tau0":
            continue  # It is stable, or a later line sets its lifetime.
        elif quantity == "mwidth":
            remedy = f"it computes the width unless {code}:doForceWidth = on"
        else:
            remedy = "another setting decides it"
        yield (
            command,
            f"Pythia uses {particles[code][quantity]:.4g} {_QUANTITIES[quantity]}, as {remedy}",
        )


def _is(command: Command, value: float) -> bool:
    try:
        return math.isclose(float(command.word.replace("d", "e")), value, rel_tol=2e-3)
    except ValueError:
        return False
