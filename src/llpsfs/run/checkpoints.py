"""The finished masses of a grid, kept in a folder so that a scan can resume.

Each is a file ``v1/mass-<GeV>-<digest>.json``, as `save` writes it. The digest covers all that the
result depends on, so a stale file is never found and nothing has to be deleted.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs._files import PathLike, as_path, check_writable
from llpsfs._version import __version__
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.run.fingerprint import OpaqueError, fingerprint, package_fingerprint
from llpsfs.run.origin import version

LAYOUT_VERSION = 1

_DIGEST_LENGTH = 24
# Their releases change events or jets.
_PHYSICS_PACKAGES = ("pythia8mc", "fastjet", "particle")


@dataclass(frozen=True)
class Checkpoint:
    """The place of one mass. Without a path, nothing is kept."""

    path: Path | None = None

    @classmethod
    def at(cls, folder: PathLike, mass: float, digest: str) -> Checkpoint:
        """Return the place of a mass whose settings have this digest."""
        name = f"mass-{mass:g}-{digest[:_DIGEST_LENGTH]}.json"
        return cls(as_path(folder) / f"v{LAYOUT_VERSION}" / name)

    @classmethod
    def of(cls, folder: PathLike, mass: float, settings: Any) -> Checkpoint:
        """Return the place of a mass with these settings."""
        versions = [__version__, package_fingerprint(), *map(version, _PHYSICS_PACKAGES)]
        try:
            return cls.at(folder, mass, fingerprint((versions, mass, settings)))
        except OpaqueError as error:
            message = f"The scan is not saved in {folder}, as a change could go unnoticed: {error}."
            warn(Caveat("checkpoint not saved", str(folder), message))
            return cls()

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

    def read(self) -> LifetimeScan[Any] | None:
        """Return the saved scan, or None if it has to be computed."""
        if self.path is None or not self.path.is_file():
            return None
        from llpsfs.results.saving import load

        try:
            scan = load(self.path)
            if isinstance(scan, LifetimeScan):
                return scan
            cause = f"{self.path}: not a lifetime scan"
        except InputError as error:
            cause = str(error)
        message = f"A damaged checkpoint is computed again. {cause}"
        warn(Caveat("damaged checkpoint", str(self.path), message))
        return None

    def write(self, scan: LifetimeScan[Any]) -> None:
        """Save a scan atomically."""
        if self.path is not None:
            from llpsfs.results.saving import save

            save(scan, self.path, overwrite=True)
