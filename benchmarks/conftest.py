"""The samples that benchmarks read, and the table of ratios that ends a run."""

import gzip
import os
import shutil
from pathlib import Path

import numpy as np
import pyhepmc
import pytest

import llpsfs
from llpsfs._display import rounded, text_table

N_EVENTS = 2000
FOLDER = Path(os.environ.get("LLPSFS_SAMPLES", "~/.cache/llpsfs/samples")).expanduser()

_rows = []


def write_hepmc(events, path, version):
    with pyhepmc.open(path, "w", format=f"hepmc{version}") as file:
        for number, particles in enumerate(events.particles):
            columns = particles.to_numpy()
            event = pyhepmc.GenEvent()
            event.from_hepevt(
                number,
                *(
                    columns[name]
                    for name in ("px", "py", "pz", "E", "generated_mass", "pdg_id", "status")
                ),
                np.column_stack([columns["mother"] + 1] * 2),
                None,
                *(columns[f"production_{axis}"] for axis in "xyzt"),
            )
            file.write(event)


@pytest.fixture(scope="session")
def stops():
    """A folder with the same 700 GeV stop events in every form. It is made once."""
    folder = FOLDER / f"benchmark-{N_EVENTS}"
    if not folder.exists():
        scratch = folder.with_suffix(".partial")
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        events = llpsfs.read(llpsfs.generate("stop", mass=700, ctau=10, events=N_EVENTS))
        for version in (2, 3):
            write_hepmc(events, scratch / f"stop.hepmc{version}", version)
        with (
            (scratch / "stop.hepmc2").open("rb") as text,
            gzip.open(scratch / "stop.hepmc2.gz", "wb", 6) as packed,
        ):
            shutil.copyfileobj(text, packed)
        llpsfs.convert(scratch / "stop.hepmc2", scratch / "slim.parquet", slim=True)
        scratch.rename(folder)
    return folder


@pytest.fixture(scope="session")
def report():
    """Add a row to the table."""
    return lambda work, value, target="": _rows.append([work, rounded(value, 3), target])


def pytest_terminal_summary(terminalreporter):
    if _rows:
        terminalreporter.write_line(text_table(["", "measured", "target"], _rows))
