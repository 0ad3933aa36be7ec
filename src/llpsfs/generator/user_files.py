"""Models from the user's own files, and the user's commands on top of any model."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from llpsfs._caveats import NOTE, Caveat
from llpsfs._errors import InputError
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.events.facts import NO_FACTS, XsecOrigin
from llpsfs.generator import les_houches, madgraph, slha, spectra
from llpsfs.generator.commands import ARGUMENT, LHE_FILE, SLHA_FILE, Card, Command
from llpsfs.generator.declaration import declared_in
from llpsfs.generator.matching import shower_settings
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.generator.placeholders import Filler
from llpsfs.generator.tables import tidied
from llpsfs.generator.thresholds import check_decays
from llpsfs.io import lhe
from llpsfs.io.stream import open_stream

_FRAGMENT = re.compile(
    r"^ *+(?:import FWCore\b|from Configuration\.|\w++ *+= *+cms\.)", re.MULTILINE
)


def with_commands(model: Model, commands: Sequence[object]) -> tuple[Model, int | None]:
    """Add commands to a built-in model. Also return the number of events they ask for, if any."""
    card = Card()
    card.read_arguments(commands)
    _refuse_main_programs(card)
    if card.slha or card.lhe:
        raise InputError(
            "a built-in model takes no SLHA:file or Beams:LHEF; generate from that file"
        )
    processes = []
    for x in model.processes:
        own = _in_order(x.commands, card) if card.commands else x.commands
        declared = declared_in(slha.parse(x.slha, ""), own, {})
        processes.append(dataclasses.replace(x, commands=own, declared=declared))
    caveats = (*model.caveats, *card.caveats)
    return dataclasses.replace(model, processes=tuple(processes), caveats=caveats), card.events


def from_file(
    path: Path, commands: Sequence[object], values: Mapping[str, Any]
) -> tuple[Model, int | None]:
    """Return the model of a file or folder with the values of its placeholders, and its events."""
    card = Card(filler=Filler(values))
    description, is_spectrum = _read(card, path, commands)
    _refuse_main_programs(card)
    if card.lhe:
        process, caveats = _shower(card, card.lhe)
    else:
        process, caveats = _production(card, description, is_spectrum)
    card.filler.check_all_used(path)
    if values:
        check_decays(process)
    facts = process.lhe.facts if process.lhe else NO_FACTS
    said, title = (*card.caveats, *caveats), madgraph.title(path)
    llp = tuple(sorted(card.llp))
    model = Model(description, (process,), llp, caveats=said, facts=facts, title=title)
    if process.lhe:
        model = dataclasses.replace(model, xsec_origin=XsecOrigin("", "the Les Houches file"))
    elif process.is_spectrum and slha.parse(process.slha, description).sections:
        source = "the spectrum's XSECTION blocks, or Pythia 8 if none is for this energy"
        model = dataclasses.replace(model, xsec_origin=XsecOrigin("", source))
    return model, card.events


def placeholders_of(path: Path, commands: Sequence[object]) -> list[str]:
    """Return the names of the placeholders in a file, in those that it names, and in commands."""
    card = Card(filler=Filler({}, is_surveying=True))
    _read(card, path, commands)
    if card.slha:
        card.spectrum(card.slha)
    return list(card.filler.seen)


def _read(card: Card, path: Path, commands: Sequence[object]) -> tuple[str, bool]:
    """Recognise a file or folder by content. Return its description, and if it is a spectrum."""
    description, is_spectrum = str(path), False
    if path.is_dir():
        run = madgraph.only_run(path)
        if not run.unshowered:
            raise InputError(f"{run.folder}: has no Les Houches events to shower")
        if run.shower_card:
            card.read_file(run.shower_card, own_events=True)
        path = run.unshowered
    if _is_lhe(path):
        card.name_file(LHE_FILE, path)
        description = f"{path}, showered by Pythia"
    elif _FRAGMENT.search(text := slha.read(path)):
        raise InputError(
            f"{path}: is a CMSSW fragment, which is Python. Put its quoted Pythia settings in a "
            "command file, one to a line, and any SLHA table in a file that SLHA:file names"
        )
    elif is_spectrum := bool(slha.STATEMENT.search(text)):
        card.name_file(SLHA_FILE, path)
    else:
        card.read_file(path)
        if not (card.commands or card.lhe or card.slha):
            raise InputError(f"{path}: holds no Pythia commands, SLHA blocks or Les Houches events")
    card.read_arguments(commands)
    return description, is_spectrum


def _refuse_main_programs(card: Card) -> None:
    """Refuse the settings that do nothing without the user's own C++."""
    if (line := card.last("ProcessLevel:all")) and not line.is_on:
        raise InputError(
            f"{line.place}: with ProcessLevel:all = off, a main program must fill the events, as "
            "for a particle gun. Give the events that it writes"
        )
    if (line := card.last("ResonanceDecayFilter:filter")) and line.is_on:
        raise InputError(
            f"{line.place}: ResonanceDecayFilter needs a hook, which is not installed. Choose "
            'decays with lines such as "32:onMode = off" and "32:onIfAny = 13"'
        )


def _is_lhe(path: Path) -> bool:
    with open_stream(path) as stream:
        return lhe.recognises(stream)


def _shower(card: Card, path: Path) -> tuple[Process, list[Caveat]]:
    if not _is_lhe(path):
        raise InputError(f"{path}: is named as Beams:LHEF, but is no Les Houches file")
    events, caveats = les_houches.survey(path)
    source = str(card.slha or f"the parameter card in {path}")
    text, sums = _tables(card.spectrum(card.slha) if card.slha else events.slha, source, card)
    spectrum = slha.parse(text, source)
    events = events if card.slha else dataclasses.replace(events, slha=text)
    defaults, of_matching = shower_settings(events, card)
    defaults += spectra.decay_commands(spectrum, _with_products(events.codes, spectrum))
    declared = declared_in(spectrum, _in_order(defaults, card), sums, events)
    if lacking := [
        x.code
        for x, *_ in declared
        if x.code in events.codes | events.decayed
        and PROMPT_CTAU < (x.ctau or 0) < math.inf
        and (x.code not in events.flying or x.code in _stated_lifetimes(card))
    ]:
        defaults.append("LesHouches:setLifetime = 2")
        note = f"The lifetimes of {lacking[0]} in {path} are drawn from its declared c tau."
        caveats.append(Caveat(NOTE, note, note))
        facts = dataclasses.replace(events.facts, drops_lifetimes="")
        events = dataclasses.replace(events, facts=facts)
    process = Process(
        _in_order(defaults, card), text if card.slha else "", lhe=events, declared=declared
    )
    return process, caveats + of_matching


def _production(card: Card, source: str, is_spectrum: bool) -> tuple[Process, list[Caveat]]:
    if _is_shower_card(card):
        raise InputError(
            f"{source}: is a card for showering, but names no events. Add them with "
            '--pythia-command "Beams:LHEF = FILE", or give the folder of the MadGraph run'
        )
    if card.slha is None:
        own = _in_order((), card)
        return Process(own, declared=declared_in(slha.Spectrum(), own, {})), []
    text, sums = _tables(card.spectrum(card.slha), str(card.slha), card)
    spectrum = slha.parse(text, str(card.slha))
    defaults = ["SUSY:all = on"] if is_spectrum else []
    defaults += spectra.decay_commands(spectrum, spectra.reachable(spectrum))
    switches = map(Command.of, card.commands)
    is_susy = is_spectrum or any(x.name.startswith("susy:") and x.is_on for x in switches)
    text, caveats = spectra.completed(text, spectrum, str(card.slha)) if is_susy else (text, [])
    if is_spectrum and not any(Command.of(x).name.startswith("susy:") for x in card.commands):
        chosen, of_choice = spectra.described_only(spectrum, str(card.slha))
        defaults, caveats = defaults + chosen, caveats + of_choice
    own = _in_order(defaults, card)
    return Process(
        own, text, is_spectrum=is_susy, declared=declared_in(spectrum, own, sums)
    ), caveats


def _tables(text: str, source: str, card: Card) -> tuple[str, dict[int, float]]:
    """Tidy a spectrum. A command's lifetime needs a width with which it decays and hadronises."""
    spectrum = slha.parse(text, source)
    widths = {
        code: HBAR_C / ctau
        for code, ctau in _stated_lifetimes(card).items()
        if code in spectrum.decays
        and (not spectrum.decays[code].width or spectra.r_hadron_slot(code, spectrum))
    }
    return tidied(text, source, widths)


def _stated_lifetimes(card: Card) -> dict[int, float]:
    """Return the c tau in mm that the user's commands give to some codes."""
    own = [text for text in card.commands if Command.of(text).place == ARGUMENT]
    found = (x.properties for x in declared_in(slha.Spectrum(), own, {}))
    return {x.code: x.ctau for x in found if x.ctau and x.ctau < math.inf}


def _is_shower_card(card: Card) -> bool:
    frame, merge = card.last("Beams:frameType"), card.last("JetMatching:merge")
    return bool((frame and frame.word == "4") or (merge and merge.is_on))


def _with_products(codes: frozenset[int], spectrum: slha.Spectrum) -> set[int]:
    """Add all that some particles can decay to."""
    found, pending = set(codes), list(codes)
    while pending:
        decay = spectrum.decays.get(pending.pop(), slha.Decay(0))
        products = {abs(code) for _, codes in decay.channels for code in codes}
        pending += products - found
        found |= products
    return found


def _in_order(defaults: Sequence[str], card: Card) -> tuple[str, ...]:
    """Put the user's commands last, and make those on particles win over the tables."""
    commands = [*defaults, *card.commands]
    ours = [x for x in map(Command.of, commands) if x.particle and x.place in ("", ARGUMENT)]
    return ("SLHA:allowUserOverride = on", *commands) if ours else tuple(commands)
