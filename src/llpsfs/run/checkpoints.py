"""The finished samples of a scan, kept in a folder so that it can resume.

Each is a file as `save` writes it, whose name has a digest of all that the result depends on. So a
stale file is never found, and nothing has to be deleted.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs._files import PathLike, as_path, check_writable
from llpsfs._version import __version__
from llpsfs.reporting.saving import load, save
from llpsfs.results.axes import lifetime_axis
from llpsfs.results.points import along
from llpsfs.results.scan import Scan
from llpsfs.results.views import points_of
from llpsfs.run.fingerprint import OpaqueError, fingerprint, package_fingerprint
from llpsfs.run.job import Job
from llpsfs.run.measuring import Measured, outcome_of
from llpsfs.run.origin import version

_DIGEST_LENGTH = 24
# Their releases change events or jets.
_PHYSICS_PACKAGES = ("pythia8mc", "fastjet", "particle")


@dataclass(frozen=True)
class Checkpoint:
    """The place of one sample. Without a path, nothing is kept."""

    path: Path | None = None
    #: Whether it is written as the `LifetimeScan` of a mass, and not as a `Scan`.
    is_of_grid: bool = False

    @classmethod
    def of(cls, folder: PathLike, settings: Any, grid_mass: float | None) -> Checkpoint:
        """Return the place of a sample with these settings."""
        versions = [__version__, package_fingerprint(), *map(version, _PHYSICS_PACKAGES)]
        try:
            digest = fingerprint((versions, settings))[:_DIGEST_LENGTH]
        except OpaqueError as error:
            message = f"The scan is not saved in {folder}, as a change could go unnoticed: {error}."
            warn(Caveat("checkpoint not saved", str(folder), message))
            return cls()
        if grid_mass is None:
            return cls(as_path(folder) / "v2" / f"sample-{digest}.json")
        return cls(as_path(folder) / "v1" / f"mass-{grid_mass:g}-{digest}.json", is_of_grid=True)

    def prepare(self) -> None:
        """Make the folder, and refuse it now if the result could not be written."""
        if self.path is None:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.path.parents[1]}: cannot be the checkpoint folder ({error.strerror})"
            ) from error
        check_writable(self.path, overwrite=True)

    def read(self) -> Measured | None:
        """Return the saved results, or None if they have to be computed."""
        if self.path is None or not self.path.is_file():
            return None
        try:
            points = points_of(load(self.path))
        except InputError as error:
            message = f"A damaged checkpoint is computed again. {error}"
            warn(Caveat("damaged checkpoint", str(self.path), message))
            return None
        return {points.parameters(index).get("ctau"): x for index, x in points.results.items()}

    def write(self, job: Job, measured: Measured) -> None:
        """Save results atomically."""
        if self.path is None:
            return
        if self.is_of_grid:
            outcome = outcome_of(job, measured)
        elif job.lifetimes:
            outcome = Scan(along(lifetime_axis(job.lifetimes), measured.values()))
        else:
            outcome = Scan(points_of(measured[None]))
        save(outcome, self.path, overwrite=True)
