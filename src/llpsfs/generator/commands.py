"""Pythia commands from a file or a list, read as Pythia's own `readFile` reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from llpsfs._caveats import Caveat
from llpsfs._errors import InputError
from llpsfs._files import read_text
from llpsfs.generator import slha
from llpsfs.generator.placeholders import Filler, names_in

#: The place of what the user passed as `commands`.
ARGUMENT = "commands"
SLHA_FILE, LHE_FILE = "slha:file", "beams:lhef"

_COMMAND = re.compile(r"(\w[^\s=]*)[\s=]*(.*)", re.DOTALL)
_COMMENT = re.compile(r"(?:[!#]|\s//).*")
# These steer main programs, such as MadGraph's, and mean nothing to Pythia itself. The last two
# would leave it to the main program to drop the events that merging rejects.
_OF_DRIVERS = re.compile(
    r"(hepmcoutput|hepmc|syscalc|lhefinputs|internalanalysis|main):"
    r"|jetmatching:doveto|merging:applyveto"
)
# MadGraph's shower card holds these where MadGraph is to choose the value.
_PLACEHOLDER = re.compile(r"(jetmatching|merging):\w+ (-1(\.0*)?(e\+0+)?|<set_by_user>)")
_TRUE, _FALSE = ("on", "true", "yes", "ok", "1"), ("off", "false", "no", "0")
# How deep files may include each other, and how many files and lines are read in all.
_MAX_INCLUDES, _MAX_FILES, _MAX_LINES = 8, 200, 50_000


class Command(NamedTuple):
    """One setting, and where it was written."""

    #: In lower case.
    name: str
    value: str
    place: str = ""

    @classmethod
    def of(cls, text: str) -> Command:
        """Read what `text` gives."""
        setting, _, place = text.partition(" ! ")
        match = _COMMAND.match(setting.strip())
        assert match
        return cls(re.sub(":+", ":", match[1].lower()), match[2].strip(), place)

    @property
    def word(self) -> str:
        """The first word of the value, in lower case. Pythia ignores what follows it."""
        return (*self.value.lower().split(), "")[0]

    @property
    def is_on(self) -> bool:
        """Whether Pythia takes the value for true."""
        return self.word in _TRUE

    @property
    def is_switch(self) -> bool:
        """Whether the value is a proper spelling of true or false."""
        return self.word in (*_TRUE, *_FALSE)

    @property
    def particle(self) -> int | None:
        """The code of the particle whose data this changes, if any."""
        code = self.name.partition(":")[0]
        return int(code) if code.isdigit() else None


@dataclass
class Card:
    """Commands for Pythia, and beside them those that llpsfs carries out."""

    #: Each is followed by " ! " and its place.
    commands: list[str] = field(default_factory=list)
    events: int | None = None
    caveats: list[Caveat] = field(default_factory=list)
    filler: Filler = field(default_factory=lambda: Filler({}))
    #: The codes of the particles whose lifetime is the placeholder {ctau}.
    llp: set[int] = field(default_factory=set)
    _subrun: Command | None = None
    # A file is looked for only when it is needed, since a later command may name another.
    _files: dict[str, Path | tuple[Path, Command]] = field(default_factory=dict)
    _lines_of_files: list[int] = field(default_factory=list)

    @property
    def slha(self) -> Path | None:
        """The file of masses and decays."""
        return self._file(SLHA_FILE)

    @property
    def lhe(self) -> Path | None:
        """The file of events to shower."""
        return self._file(LHE_FILE)

    def spectrum(self, path: Path) -> str:
        """Return the text of an SLHA file, with the values of its placeholders."""
        return self.filler.fill_spectrum(slha.read(path), str(path))

    def name_file(self, setting: str, path: Path) -> None:
        """Set `SLHA_FILE` or `LHE_FILE`."""
        self._files[setting] = path

    def _file(self, setting: str) -> Path | None:
        named = self._files.get(setting)
        return _beside(*named) if isinstance(named, tuple) else named

    def last(self, name: str) -> Command | None:
        """Return the command that decides a setting."""
        found = [x for x in map(Command.of, self.commands) if x.name == name.lower()]
        return found[-1] if found else None

    def read_file(self, path: Path, *, own_events: bool = False, depth: int = 0) -> None:
        """Add a file's commands. With `own_events`, the events that it names are not looked for."""
        if depth > _MAX_INCLUDES:
            raise InputError(f"{path}: files include each other more than {_MAX_INCLUDES} deep")
        content = read_text(path)
        self._lines_of_files.append(content.count("\n"))
        if len(self._lines_of_files) > _MAX_FILES or sum(self._lines_of_files) > _MAX_LINES:
            raise InputError(
                f"{path}: with all includes, the commands come to more than {_MAX_FILES} files or "
                f"{_MAX_LINES:,} lines"
            )
        for text in _statements(content, str(path)):
            if not (own_events and Command.of(text).name in (LHE_FILE, "main:numberofevents")):
                self._add(text, path.parent, depth)

    def read_arguments(self, commands: Iterable[object]) -> None:
        """Add the commands that the user passed."""
        for command in commands:
            if not isinstance(command, str):
                raise InputError(f"a Pythia command is text, not {command!r}")
            if re.match(r"\s*-\d+:", command):
                message = (
                    f"Pythia takes {command!r} for a comment. Leave out the sign: a particle "
                    "shares its data with its antiparticle."
                )
                self.caveats.append(Caveat("ignored setting", command, message))
        for text in _statements("\n".join(map(str, commands)), None):
            self._add(text, Path(), 0)

    def _add(self, text: str, folder: Path, depth: int) -> None:
        setting, _, place = text.partition(" ! ")
        if "ctau" in names_in(setting) and (code := Command.of(text).particle):
            self.llp.add(code)
        if names_in(setting := self.filler.fill(setting, place)):
            return
        command = Command.of(text := f"{setting} ! {place}")
        name = command.name
        # Pythia finds the tunes and set-ups that it ships by itself.
        if name == "include" and not command.value.startswith(("tunes/", "setups/")):
            self.read_file(_beside(folder, command), depth=depth + 1)
        elif name in (SLHA_FILE, LHE_FILE):
            self._files[name] = folder, command
            if command.word in ("void", "none"):
                del self._files[name]
        elif name == "main:numberofevents":
            if not re.fullmatch(r"[-+]?[0-9]+", command.word):
                raise InputError(f"{place}: {command.value!r} is not a number of events")
            self.events = int(command.word) if int(command.word) > 0 else None
        elif name == "main:subrun":
            if self._subrun and self._subrun.word != command.word:
                raise InputError(
                    f"{place}: a second subrun starts here, and llpsfs runs one at a time. Put "
                    'each in a file of its own; recast adds them with combine="sum"'
                )
            self._subrun = command
        elif name in ("random:seed", "random:setseed"):
            if place == ARGUMENT:
                message = f"The command {command.name} is ignored; pass seed= or --seed."
                self.caveats.append(Caveat("ignored setting", "random", message))
        elif not (_OF_DRIVERS.match(name) or _PLACEHOLDER.fullmatch(f"{name} {command.word}")):
            self.commands.append(text)


def _statements(text: str, file: str | None) -> Iterator[str]:
    """Yield each command with its place, joining the lines of a list in braces."""
    is_commented, pending, place, n_open = False, "", ARGUMENT, 0
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.startswith(("/*", "*/")) or is_commented:
            is_commented = "*/" not in line
        elif pending or line[:1].isalnum():
            place = f"{file}, line {number}" if file and not pending else place
            words = re.sub(r"\s", " ", _COMMENT.sub("", line)).rstrip()
            pending += f" {words}"
            if (n_open := max(n_open + words.count("{") - words.count("}"), 0)) == 0:
                yield f"{pending.strip()} ! {place}"
                pending = ""
    if pending:
        raise InputError(f"{place}: this {{ is never closed")


def _beside(folder: Path, command: Command) -> Path:
    """Find a file as Pythia does, in the working folder, or else beside the command file."""
    for name in (command.value, *command.value.split()[:1]):
        for candidate in (Path(name).expanduser(), folder / name, folder / f"{name}.gz"):
            if candidate.is_file():
                return candidate
    raise InputError(f"{command.place}: the file {command.value} does not exist")
