"""Whether the decays that a card or spectrum declares have the energy that they need."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Sequence

from particle import InvalidParticle, ParticleNotFound

from llpsfs._errors import UnphysicalError
from llpsfs.events import pdg
from llpsfs.events.names import describe
from llpsfs.generator import slha
from llpsfs.generator.commands import Command
from llpsfs.generator.model import Process

# The places of the mass in "new" and "all", and of the first product in a channel.
_MASS, _FIRST_PRODUCT = 5, 3
# Decays go through these far off their mass shell.
_OFF_SHELL = (23, 24)
_MEV_PER_GEV = 1000


def check_decays(process: Process) -> None:
    """Refuse a process in which a particle is too light for every decay that it is given."""
    spectrum = slha.parse(process.slha, "")
    masses: dict[int, float] = spectrum.masses
    channels: dict[int, list[Sequence[int]]] = defaultdict(list)
    for code, decay in spectrum.decays.items():
        channels[code] = [x for fraction, x in decay.channels if fraction and decay.width]
    for command in map(Command.of, process.commands):
        words, setting = command.value.split(), command.name.partition(":")[2]
        # What cannot be read here is for Pythia to refuse.
        with contextlib.suppress(ValueError, IndexError):
            if command.particle and setting in ("m0", "new", "all"):
                masses[command.particle] = float(words[0 if setting == "m0" else _MASS])
            elif command.particle and setting in ("addchannel", "onechannel"):
                others = channels[command.particle] if setting == "addchannel" else []
                channels[command.particle] = [*others, list(map(int, words[_FIRST_PRODUCT:]))]

    def mass_of(code: int) -> float:
        with contextlib.suppress(InvalidParticle, ParticleNotFound):
            return masses.get(code) or (pdg.listed(code).mass or 0.0) / _MEV_PER_GEV
        return 0.0

    for code, own in channels.items():
        needed = [sum(mass_of(abs(x)) for x in xs if abs(x) not in _OFF_SHELL) for xs in own]
        if needed and 0 < mass_of(code) <= min(needed):
            raise UnphysicalError(
                f"the particle {describe(code)} has {mass_of(code):.5g} GeV, but the products of "
                f"its lightest decay have {min(needed):.5g} GeV"
            )
