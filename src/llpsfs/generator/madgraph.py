"""The folders that MadGraph writes: a run, or a process with one run or a scan of runs."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from llpsfs._display import first_few
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.generator import slha, spectra
from llpsfs.io.lhe.header import tagged
from llpsfs.io.stream import open_stream

_SHOWERED = ("*.hepmc", "*.hepmc.gz", "*.hepmc[23]", "*.hepmc[23].gz", "*.hep", "*.hep.gz")
_UNSHOWERED = ("unweighted_events.lhe", "unweighted_events.lhe.gz", "events.lhe", "events.lhe.gz")
_DECAYED = re.compile(r"(.*)_decayed_\d+")
# What nsplit_jobs adds to the name of a file, and multi_run to that of a run.
_JOB, _PART = re.compile(r"__\d+(?=\.)"), re.compile(r"(.*)_\d+")
_HEADER_BYTES = 2**22


@dataclass(frozen=True)
class Run:
    """One run's folder."""

    folder: Path

    @property
    def showered(self) -> list[Path]:
        """The events, if MadGraph showered the run. A shower in several jobs has a file of each."""
        files = {
            path.name: path for x in _SHOWERED for path in self.folder.glob(x) if path.is_file()
        }
        # An unpacked copy stands for its original.
        found = sorted(
            path
            for name, path in files.items()
            if name.removesuffix(".gz") == name or name.removesuffix(".gz") not in files
        )
        if len({_JOB.sub("", path.name.removesuffix(".gz")) for path in found}) > 1:
            names = ", ".join(path.name for path in found)
            raise InputError(f"{self.folder}: was showered more than once; give one of {names}")
        return found

    @property
    def unshowered(self) -> Path | None:
        """The Les Houches file, if there is one."""
        return next((self.folder / x for x in _UNSHOWERED if (self.folder / x).is_file()), None)

    @property
    def shower_card(self) -> Path | None:
        """The process's own settings for Pythia, if it has any."""
        card = self.folder.resolve().parent.parent / "Cards" / "pythia8_card.dat"
        return card if card.is_file() else None

    @property
    def parameter_card(self) -> str:
        """The SLHA text that the run was made with."""
        source = self.unshowered or max(self.folder.glob("*_banner.txt"), default=None)
        if source is None:
            raise InputError(f"{self.folder}: has neither a banner nor Les Houches events")
        with open_stream(source) as stream:
            header = stream.read(_HEADER_BYTES).decode(errors="replace")
        return tagged(header, "slha") or ""


def runs_in(folder: Path) -> list[Run]:
    """Return the runs of a run, Events or process folder.

    MadSpin's output replaces its input, and the union that multi_run makes replaces its parts.
    """
    for candidates in ([folder], sorted(folder.glob("Events/*")), sorted(folder.glob("*"))):
        runs = [run for run in map(Run, candidates) if run.unshowered or run.showered]
        decayed = {x[1] for run in runs if (x := _DECAYED.fullmatch(run.folder.name))}
        names = {run.folder.name for run in runs}
        parts = {name for name in names if {_whole(name), f"{_whole(name)}_0"} <= names}
        if runs:
            return [run for run in runs if run.folder.name not in decayed | parts]
    raise InputError(
        f"{folder}: is a folder, but no MadGraph run or process with events. For other files in a "
        f"folder, give a pattern such as {folder / '*.lhe'}"
    )


def _whole(name: str) -> str:
    return found[1] if (found := _PART.fullmatch(name)) else ""


def only_run(folder: Path) -> Run:
    """Return the run of a folder that has one."""
    first, *others = runs = runs_in(folder)
    if others:
        raise InputError(
            f"{folder}: holds {len(runs)} runs ({_names(runs)}). Give the folder of one, or for a "
            "scan over masses give this folder to scan_grid or llpsfs scan"
        )
    return first


def runs_by_mass(folder: Path, llp: Collection[int]) -> dict[float, list[Run]]:
    """Sort runs by the mass of the long-lived particle, or else by the one mass that is scanned."""
    cards = {
        run: slha.parse(run.parameter_card, f"the card of {run.folder}") for run in runs_in(folder)
    }
    masses = [
        {
            x: m
            for x, m in card.masses.items()
            if x in llp or x in card.quantum_numbers or pdg.is_new_physics(x)
        }
        for card in cards.values()
    ]
    columns = {code: tuple(of_run.get(code, 0.0) for of_run in masses) for code in masses[0]}
    varied = [code for code, values in columns.items() if len(set(values)) > 1]
    flying = set(llp) or {code for card in cards.values() for code in spectra.long_lived(card)}
    chosen = (
        [code for code in varied if code in flying] or varied or sorted(flying & columns.keys())
    )
    choices = {columns[code] for code in chosen}
    if len(choices) != 1:
        which = f", that of {' or '.join(map(str, chosen))}" if chosen else ""
        raise InputError(
            f"{folder}: cannot tell which mass to sort its runs by{which}. Name the long-lived "
            "particle with llp= or --llp, or give each run as MASS=FOLDER"
        )
    by_mass: dict[float, list[Run]] = {}
    for run, mass in zip(cards, choices.pop(), strict=True):
        by_mass.setdefault(mass, []).append(run)
    for mass, runs in by_mass.items():
        if len({run.parameter_card for run in runs}) > 1:
            raise InputError(
                f"{folder}: the runs {_names(runs)} are all at {mass:g} GeV, but differ in other "
                "parameters. Give one run for each mass, as MASS=FOLDER or in a mapping"
            )
    return dict(sorted(by_mass.items()))


def title(path: Path) -> str:
    """Name a source. MadGraph's files are all called alike, so they go by process and run."""
    full = path.absolute() if path.is_file() else path.resolve()
    run = full.parent if full.is_file() else full
    return f"{run.parents[1].name}/{run.name}" if run.parent.name == "Events" else full.name


def _names(runs: list[Run]) -> str:
    return first_few([run.folder.name for run in runs], 5)
