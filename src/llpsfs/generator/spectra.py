"""What Pythia must be told so that it produces what an SLHA file describes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from llpsfs._caveats import NOTE, Caveat
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.generator import susy
from llpsfs.generator.model import HBAR_C
from llpsfs.generator.slha import Spectrum, slha_mixings, with_lines, without_decays
from llpsfs.generator.tables import bosons_decay_anew

_NEUTRALINOS, _CHARGINOS = (1000022, 1000023, 1000025, 1000035), (1000024, 1000037)
SLEPTONS = (*range(1000011, 1000017), 2000011, 2000013, 2000015)
SPARTICLES = (*susy.SQUARKS, *SLEPTONS, pdg.GLUINO, *_NEUTRALINOS, *_CHARGINOS)

_STAU = 1000015
# In GeV: the heaviest particle that the LHC could make, and the splitting of one multiplet.
_REACHABLE, _DEGENERATE = 7000.0, 25.0
# In GeV. Pythia's resonance decays fail if they release much less.
_SMALL_SPLITTING = 1.0
# In GeV: the width below which Pythia forms R-hadrons (RHadrons:maxWidth).
_HADRONISING = 0.2
_HALF = math.sqrt(0.5)
_BINO: susy.Mixings = {
    "NMIX": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, _HALF, -_HALF], [0, 0, _HALF, _HALF]],
    "UMIX": [[1, 0], [0, 1]],
    "VMIX": [[1, 0], [0, 1]],
}
_LIGHT_FLAVOURED = [code for code in susy.SQUARKS if code % 10 <= 4]
# Each block, those that can stand for it, and the particles that need it.
_SFERMION_MIXINGS = {
    "STAUMIX": (("SELMIX", "RVLMIX"), SLEPTONS),
    "STOPMIX": (("USQMIX",), _LIGHT_FLAVOURED),
    "SBOTMIX": (("DSQMIX",), _LIGHT_FLAVOURED),
}
_FLAVOUR_BLOCKS = {("USQMIX", "DSQMIX"): (1, 3), ("SELMIX",): (2, 3)}
_MIXING_SIZES = {"USQMIX": 6, "DSQMIX": 6, "SELMIX": 6, "SNUMIX": 3, "VCKM": 3, "UPMNS": 3}
_R_HADRON_SLOTS = {"idStop": 1000006, "idSbottom": 1000005, "idGluino": pdg.GLUINO}


def completed(text: str, spectrum: Spectrum, source: str) -> tuple[str, list[Caveat]]:
    """Add what a supersymmetric spectrum lacks, and say what is assumed in that."""
    masses, text, caveats = spectrum.masses, f"{text}\n", []
    light = reachable(spectrum) & set(SPARTICLES)
    if not light:
        raise InputError(
            f"{source}: holds no supersymmetric particle that the LHC could make, and Pythia has "
            "processes for no other spectrum. Give Les Houches events of this model, as from "
            "MadGraph, or a Pythia command file that switches on a process and names this file"
        )
    for code in light & spectrum.decays.keys():
        for _, products in spectrum.decays[code].channels:
            if lacking := [x for x in map(abs, products) if x in SPARTICLES and x not in masses]:
                raise InputError(f"{source}: {code} decays to {lacking[0]}, which has no mass")
    violation = {row[0]: row[1] for row in spectrum.blocks.get("MODSEL", ())}.get(6, 0)
    needed = [x for xs, values in _FLAVOUR_BLOCKS.items() for x in xs if violation in values]
    if absent := [block for block in needed if block not in spectrum.blocks]:
        raise InputError(
            f"{source}: entry 6 of MODSEL asks for flavour violation, which needs the block "
            f"{absent[0]}. Add the mixing blocks of SLHA2, or remove that entry"
        )
    if not spectrum.has("MODSEL", 1):
        text = with_lines(text, "MODSEL", " 1 0\n")
    if not (spectrum.has("MINPAR", 3) or spectrum.has("HMIX", 2)):
        text = with_lines(text, *susy.TAN_BETA.removeprefix("BLOCK ").split("\n", 1))
    # MadGraph leaves out the rows of the generations that do not mix.
    for block in sorted(_MIXING_SIZES.keys() & spectrum.blocks.keys()):
        unmixed = [i for i in range(1, _MIXING_SIZES[block] + 1) if not spectrum.has(block, i)]
        text = with_lines(text, block, "".join(f" {i} {i} 1\n" for i in unmixed))
    if missing := [code for code in SPARTICLES if code not in masses]:
        text = with_lines(text, "MASS", "".join(f" {x} {susy.DECOUPLED_MASS:g}\n" for x in missing))
        note = f"{len(missing)} sparticles have no mass in {source}, and are left out."
        caveats.append(Caveat(NOTE, f"{source} masses", note))
    lacking_blocks = [x for x in _BINO if not {x, f"RV{x}", f"NM{x}"} & spectrum.blocks.keys()]
    if lacking_blocks and light & {*_NEUTRALINOS, *_CHARGINOS}:
        nature, mixings = _nature(masses)
        text += slha_mixings({name: mixings[name] for name in lacking_blocks})
        message = (
            f"{source} has no {' or '.join(lacking_blocks)}, so the lightest neutralino is taken "
            f"for a pure {nature}. The cross sections of charginos and neutralinos depend on that."
        )
        matters = light & {*_NEUTRALINOS[1:], *_CHARGINOS}
        caveats.append(Caveat("assumed mixing" if matters else NOTE, f"{source} mixing", message))
    # Without these, Pythia gives no generation of such sfermions electroweak couplings.
    for block, (others, codes) in _SFERMION_MIXINGS.items():
        if light & set(codes) and not {block, *others} & spectrum.blocks.keys():
            text += slha_mixings({block: [[1, 0], [0, 1]]})
            if block == "STAUMIX" and _STAU in light:
                message = f"{source} has no STAUMIX, so the lighter stau is taken for left-handed."
                caveats.append(Caveat("assumed mixing", f"{source} stau", message))
    if light & (placeholders := _without_channels(spectrum)):
        text = without_decays(text, placeholders)
        note = f"Pythia computes the decays of the sparticles that have only a width in {source}."
        caveats.append(Caveat(NOTE, f"{source} decays", note))
    return text, caveats


def _without_channels(spectrum: Spectrum) -> set[int]:
    """Return the sparticles with a prompt width and no decays, as in MadGraph's default card."""
    return {
        code
        for code, decay in spectrum.decays.items()
        if code in SPARTICLES and decay.width > HBAR_C / PROMPT_CTAU and not decay.channels
    }


def described_only(spectrum: Spectrum, source: str) -> tuple[list[str], list[Caveat]]:
    """Return the commands that keep Pythia from making what is only a card's placeholder."""
    light = reachable(spectrum) & set(SPARTICLES)
    left_out = light & _without_channels(spectrum)
    decaying = {x for x in light & spectrum.decays.keys() if spectrum.decays[x].channels}
    if not (left_out and decaying & long_lived(spectrum)) or spectrum.sections:
        return [], []
    products = {abs(x) for code in decaying for _, xs in spectrum.decays[code].channels for x in xs}
    listed = ", ".join(map(str, sorted(decaying)))
    message = (
        f"{source}: {len(left_out)} sparticles have a width but no decays, as in MadGraph's "
        f"default card, so each event has one of those with decays: {listed}. "
        'To choose others, with decays from Pythia, give the command "SUSY:idVecA = CODE,CODE".'
    )
    commands = [
        f"SUSY:{name} = {','.join(map(str, sorted(codes)))}"
        for name, codes in (("idVecA", decaying), ("idVecB", decaying | light & products))
    ]
    return commands, [Caveat("placeholders", source, message)]


def _nature(masses: dict[int, float]) -> tuple[str, susy.Mixings]:
    def is_near(code: int) -> bool:
        return abs(masses.get(code, math.inf) - masses.get(_NEUTRALINOS[0], 0)) < _DEGENERATE

    if not is_near(_CHARGINOS[0]):
        return "bino", _BINO
    return (
        ("higgsino", susy.PURE_HIGGSINO) if is_near(_NEUTRALINOS[1]) else ("wino", susy.PURE_WINO)
    )


def reachable(spectrum: Spectrum) -> set[int]:
    """Return the particles that are light enough for the LHC."""
    return {code for code, mass in spectrum.masses.items() if mass < _REACHABLE}


def long_lived(spectrum: Spectrum) -> set[int]:
    """Return the new particles whose widths let them fly before they decay."""
    return {
        code
        for code, decay in spectrum.decays.items()
        if 0 < decay.width < HBAR_C / PROMPT_CTAU
        and (code in spectrum.quantum_numbers or pdg.is_new_physics(code))
    }


def decay_commands(spectrum: Spectrum, present: Collection[int]) -> Iterator[str]:
    """Yield the settings that let the particles of a sample live and decay as their tables say."""
    yield "ResonanceWidths:minWidth = 1e-30"
    yield "RHadrons:allow = on"
    if bosons_decay_anew(spectrum):
        yield "SLHA:minMassSM = 50"
    masses = spectrum.masses
    by_mass = sorted(spectrum.decays.keys() & set(present), key=lambda code: masses.get(code, 0))
    slots: dict[str, int] = {}
    for code in by_mass:
        decay, slot = spectrum.decays[code], r_hadron_slot(code, spectrum)
        if slot and decay.width < HBAR_C / PROMPT_CTAU:
            slots.setdefault(slot, code)
        released = [
            masses.get(code, 0) - sum(masses.get(abs(x), 0) for x in products)
            for _, products in decay.channels
        ]
        if not slot and code in masses and 0 < max(released, default=0) < _SMALL_SPLITTING:
            yield f"{code}:isResonance = off"
    # Pythia would take a stable particle out of its hadron at once, and form another.
    coloured = [code for code in present if r_hadron_slot(code, spectrum)]
    widths = [
        spectrum.decays[x].width if x in spectrum.decays else _HADRONISING / 2 for x in coloured
    ]
    if slots and not any(0 < width < _HADRONISING for width in widths):
        yield "RHadrons:allowDecay = off"
    for slot, code in slots.items():
        if code != _R_HADRON_SLOTS[slot]:
            yield f"RHadrons:{slot} = {code}"


def r_hadron_slot(code: int, spectrum: Spectrum) -> str | None:
    """Name the setting by which Pythia could put a coloured particle into hadrons."""
    numbers = spectrum.quantum_numbers.get(code, {})
    colours = numbers.get(3, 8 if code == pdg.GLUINO else 3 if pdg.is_coloured(code) else 1)
    thirds = numbers.get(1, round(3 * pdg.charge(code)))
    if not pdg.is_new_physics(code):
        return None
    return {(3, 2): "idStop", (3, -1): "idSbottom", (8, 0): "idGluino"}.get(
        (int(colours), int(thirds))
    )
