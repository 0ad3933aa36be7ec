"""Saving results and reconstructed events, and loading them back."""

from __future__ import annotations

from pathlib import Path
from typing import Any, TypeAlias

import awkward as ak

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path, check_ending, read_text, wide_encoding, write_text
from llpsfs._json import parse_json
from llpsfs._version import __version__
from llpsfs.io import store
from llpsfs.io.rootfile import ROOT_MAGIC
from llpsfs.io.store.header import RECONSTRUCTED
from llpsfs.reporting.files import hepdata, json_writing, ma5
from llpsfs.reporting.files.csv_table import to_csv
from llpsfs.reporting.files.folder import check_folder, write_folder
from llpsfs.reporting.files.json_parts import FORMAT, VERSION
from llpsfs.reporting.files.json_reading import read_results
from llpsfs.reporting.files.json_tree import Node
from llpsfs.reporting.files.scan_reading import read_scan
from llpsfs.reporting.files.scan_writing import scan_to_json
from llpsfs.results.result import Result, Results
from llpsfs.results.scan import Scan
from llpsfs.results.views import AnyOutcome, GridScan, LifetimeScan, points_of

MAX_JSON_BYTES = 256 * 2**20

Saved: TypeAlias = AnyOutcome | ak.Array

_OF_RESULTS = ("json", "csv", "ma5")
_OF_EVENTS = ("parquet", "root")
_HEPDATA = "hepdata"
_MEANT = {".html": "llpsfs.report", ".bib": "llpsfs.bibtex"} | dict.fromkeys(
    (".yaml", ".zip", ".gz"), 'format="hepdata"'
)
_PARQUET_MAGIC = b"PAR1"
_TRUTH_FIELDS = {"key", "number", "weight", "weights", "xsec_pb", "particles"}
_HEAD_BYTES = 4096


def save(
    thing: Saved, path: PathLike, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write a result, a scan or reconstructed events. An interrupted write leaves nothing.

    Parameters
    ----------
    thing : Result, Results, Scan, LifetimeScan, GridScan or awkward.Array
        What `recast`, a scan or `simulate` returned.
    path : path
        The file, or for "ma5" the folder. For "hepdata", a folder or a .zip or .tar.gz archive.
    format : {"json", "csv", "ma5", "hepdata"}, optional
        For results. JSON holds everything and loads back, CSV is one table of the regions, "ma5"
        is MadAnalysis 5's cutflow and CLs files, and "hepdata" a submission of limits, efficiencies
        and contours, which needs that extra. The default follows the suffix, or else is JSON, with
        a warning. Events are written as ROOT if the name ends in ``.root``, or else as Parquet.
    overwrite : bool, default False
        Replace an existing file, or an earlier "ma5" export.
    """
    path = as_path(path)
    try:
        if isinstance(thing, ak.Array):
            _save_events(thing, path, format, overwrite)
        elif isinstance(thing, Result | Results | Scan | LifetimeScan | GridScan):
            _save_results(thing, path, _format_of(path, format), overwrite)
        else:
            raise InputError(
                f"save takes a result, a scan or an array from simulate, not {type(thing).__name__}"
            )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


def load(path: PathLike) -> Saved:
    """Read what `save` wrote as JSON, Parquet or ROOT. The content tells which it is.

    Returns
    -------
    Result, Results, Scan, LifetimeScan, GridScan or awkward.Array
        What was saved. CLs values and limits are the stored ones, and the search's own code is
        not needed.

    Raises
    ------
    InputError
        If the file is damaged, of a later version, or JSON of over 256 MiB or 32 levels.
    """
    path = as_path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; only results saved as JSON load back")
    if path.is_fifo() or path.is_char_device() or _is_json(path):
        return from_json(read_text(path, MAX_JSON_BYTES), str(path))
    if store.read_header(path).kind != RECONSTRUCTED:
        raise InputError(f"{path}: holds truth events; open it with llpsfs.read")
    import llpsfs.reco.simulation  # noqa: F401 (it gives the records their methods)

    return store.read_reconstructed(path)


def to_json(outcome: AnyOutcome) -> str:
    """Return the text of a file of results."""
    return scan_to_json(outcome) if isinstance(outcome, Scan) else json_writing.to_json(outcome)


def from_json(text: str, source: str) -> AnyOutcome:
    """Return what `to_json` was given. `source` names the file in messages."""
    root = Node(parse_json(text, source), source)
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise InputError(f"{source}: this JSON is not a result that llpsfs saved")
    with root["version"].checking():
        version = checks.count("the version", root["version"].number())
    if version > VERSION:
        raise InputError(
            f"{source}: this result has format version {version}, and llpsfs {__version__} "
            f"reads up to version {VERSION}; upgrade llpsfs"
        )
    return read_scan(root) if root["kind"].value == "scan" else read_results(root, version)


def check_ma5_folder(path: PathLike, *, overwrite: bool) -> None:
    """Refuse the folder of an "ma5" export before the run that would fill it."""
    check_folder(as_path(path), ma5.TOP, overwrite, ma5.is_exported)


def _format_of(path: PathLike, format: str | None) -> str:
    """Return the format in which results would be saved, or refuse the choice."""
    suffix = as_path(path).suffix.lower().removeprefix(".")
    if format is None and suffix in _OF_EVENTS:
        raise InputError(f"{path}: a .{suffix} file is for events; save results as .json or .csv")
    if format is None:
        return suffix if suffix in _OF_RESULTS else "json"
    name = str(format).lower()
    if name not in (known := (*_OF_RESULTS, _HEPDATA)):
        raise InputError(f"results have no format {format!r}. {suggestion(name, known)}")
    return name


def _save_results(thing: Any, path: Path, format: str, overwrite: bool) -> None:
    if format == _HEPDATA:
        hepdata.write_submission(points_of(thing), path, overwrite=overwrite)
        return
    if format == "ma5":
        files = ma5.to_ma5(thing)
        write_folder(path, ma5.TOP, files, overwrite=overwrite, is_replaceable=ma5.is_exported)
        return
    text = to_csv(thing) if format == "csv" else to_json(thing)
    write_text(path, text, overwrite=overwrite)
    meant = _MEANT.get(path.suffix.lower())
    check_ending(
        path, format.upper(), f".{format}", advice=f"Did you mean {meant}?" if meant else ""
    )
    if format == "json" and len(text) > MAX_JSON_BYTES:
        message = f"{path} is too large for llpsfs.load; save each search or mass on its own"
        warn(Caveat("large file", str(path), message))


def _save_events(events: ak.Array, path: Path, format: str | None, overwrite: bool) -> None:
    if "particles" in events.fields and _TRUTH_FIELDS.issuperset(events.fields):
        raise InputError("these are truth events; store them with llpsfs.convert")
    suffix = path.suffix.lower().removeprefix(".")
    container = "root" if suffix == "root" else "parquet"
    if suffix in _OF_RESULTS or str(format or container).lower() != container:
        raise InputError(f"{path}: events are saved by name, as .parquet or .root")
    store.write_reconstructed([events], path, overwrite=overwrite)
    check_ending(path, "Parquet", ".parquet", ".root")


def _is_json(path: Path) -> bool:
    """Tell JSON from a store, and refuse any other file before reading it whole."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if head.startswith((ROOT_MAGIC, _PARQUET_MAGIC)):
        return False
    start = head.decode(wide_encoding(head) or "utf-8-sig", errors="replace").lstrip()
    if not head or start[:1] not in "{[":
        raise InputError(
            f"{path}: {'not a file that llpsfs.load reads' if head else 'the file is empty'}. "
            "Only results saved as JSON and reconstructed events load back; for truth events, "
            "use llpsfs.read"
        )
    if path.stat().st_size > MAX_JSON_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_JSON_BYTES // 2**20} MiB")
    return True
