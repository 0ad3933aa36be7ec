"""Running one Pythia 8 instance."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import IO

from llpsfs._errors import InputError, import_extra
from llpsfs._quiet import captured_output
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.pythia_arrays import from_pythia
from llpsfs.io.stream import open_stream
from llpsfs.models.model import Process

_DEFAULTS = ("Beams:eCM = 13000", "Next:numberCount = 0", "SLHA:verbose = 0")
_PB_PER_MB = 1e9
_MAX_FAILED_ROUNDS = 20


class Generator:
    """A seeded Pythia that keeps its files in `folder`, and its printing to itself."""

    def __init__(self, process: Process, seed: int, source: str, folder: Path) -> None:
        self._process = process
        self._source = source
        self._pythia = import_extra("pythia8mc", "pythia").Pythia("", False)
        seeding = ("Random:setSeed = on", f"Random:seed = {seed}")
        with captured_output() as log:
            for command in (
                *_DEFAULTS,
                *process.commands,
                *_file_commands(process, folder),
                *seeding,
            ):
                setting, _, place = command.partition(" ! ")
                if not self._pythia.readString(setting):
                    raise InputError(f"{place or source}: Pythia does not understand {setting!r}")
            if not self._pythia.init():
                raise InputError(f"{source}: Pythia could not start. {_complaints(log)}")

    def batches(self, count: int, assembler: Assembler, k_factor: float) -> Iterator[Batch]:
        """Generate `count` events, or fewer where a Les Houches file ends."""
        failed_rounds = 0
        while count > 0 and not self._pythia.infoPython().atEndOfFile():
            with captured_output() as log:
                events = self._pythia.nextBatch(count, "skip")
                failed_rounds = 0 if len(events) else failed_rounds + 1
                if failed_rounds == _MAX_FAILED_ROUNDS:
                    raise InputError(f"{self._source}: Pythia makes no events. {_complaints(log)}")
            if len(events):
                if not len(events["prt"][0]):
                    raise InputError(
                        f"{self._source}: the events are empty, as PartonLevel:all is off"
                    )
                count -= len(events)
                info = self._pythia.infoPython()
                yield from_pythia(
                    events,
                    assembler,
                    weight_names=info.weightNameVector(),
                    xsec_pb=k_factor * (self._process.xsec_pb or info.sigmaGen() * _PB_PER_MB),
                    charge_of=self._pythia.particleData.charge,
                )


def _file_commands(process: Process, folder: Path) -> Iterator[str]:
    """Give Pythia plain copies of its inputs, as it reads no other encoding or compression."""
    if process.slha:
        spectrum = folder / "spectrum.slha"
        spectrum.write_text(process.slha, encoding="ascii", errors="replace")
        yield f"SLHA:file = {spectrum}"
    if process.lhe_path:
        events = folder / "events.lhe"
        with open_stream(process.lhe_path) as stream, events.open("wb") as copy:
            copy.writelines(iter(lambda: stream.read(2**20), b""))
        _check_whole(events, process.lhe_path)
        yield "Beams:frameType = 4"
        yield f"Beams:LHEF = {events}"


def _check_whole(copy: Path, original: str) -> None:
    """Refuse a cut-off Les Houches file, which Pythia would take for a shorter one."""
    with copy.open("rb") as file:
        file.seek(max(0, copy.stat().st_size - 2**16))
        if b"</leshouchesevents>" not in file.read().lower():
            raise InputError(f"{original}: is cut off, as it lacks the closing </LesHouchesEvents>")


def _complaints(log: IO[bytes]) -> str:
    log.seek(0)
    lines = log.read().decode(errors="replace").splitlines()
    return " ".join([line.strip(" |") for line in lines if "Error" in line or "Abort" in line][:4])
