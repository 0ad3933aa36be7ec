"""Models from the user's own files: Pythia commands, an SLHA spectrum or Les Houches events."""

from __future__ import annotations

import re
from pathlib import Path

from llpsfs._errors import InputError
from llpsfs._files import read_text
from llpsfs.io.stream import open_stream
from llpsfs.models.model import Model, Process

_SLHA_STATEMENT = re.compile(r"^\s*(block|decay)\s+\w", re.IGNORECASE | re.MULTILINE)
_BLOCK_COMMENT = re.compile(r"^\s*/\*.*?^[^\n]*?\*/", re.DOTALL | re.MULTILINE)
_COMMAND = re.compile(r"(\w+(?::+\w+)*)\s*=?\s*([^!#]*)")


def from_file(path: Path) -> tuple[Model, int | None]:
    """Recognise a file by content. Also return the number of events it asks for, if any."""
    with open_stream(path) as stream:
        is_lhe = b"<leshouchesevents" in stream.head.lower()
    if is_lhe:
        process = Process((), lhe_path=str(path.resolve()))
        return Model(f"{path}, showered by Pythia", (process,)), None
    text = read_text(path)
    if _SLHA_STATEMENT.search(text):
        return Model(str(path), (Process(("SUSY:all = on", "RHadrons:allow = on"), text),)), None
    return _from_commands(path, text)


def _from_commands(path: Path, text: str) -> tuple[Model, int | None]:
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    commands, slha, lhe_path, events = [], "", None, None
    for number, line in enumerate(text.split("\n"), start=1):
        command = _COMMAND.match(line.strip())
        if command is None:
            continue
        setting, value = command[1].lower(), command[2].strip()
        place = f"{path}, line {number}"
        if setting == "slha:file":
            slha = read_text(_beside(path, value, place))
        elif setting == "beams:lhef":
            lhe_path = str(_beside(path, value, place).resolve())
        elif setting == "main:numberofevents":
            if not re.fullmatch(r"-?[0-9]+", value):
                raise InputError(f"{place}: {value!r} is not a number of events")
            events = int(value) if int(value) > 0 else None
        else:
            # Pythia skips comments, and an error that quotes the command now gives its place.
            commands.append(f"{command[0].strip()} ! {place}")
    if not commands and lhe_path is None:
        raise InputError(f"{path}: holds no Pythia commands, SLHA blocks or Les Houches events")
    return Model(str(path), (Process(tuple(commands), slha, lhe_path=lhe_path),)), events


def _beside(command_file: Path, name: str, place: str) -> Path:
    """Find a file as Pythia does, in the working folder, or else beside the command file."""
    for candidate in (Path(name), command_file.parent / name):
        if candidate.is_file():
            return candidate
    raise InputError(f"{place}: the file {name} does not exist")
