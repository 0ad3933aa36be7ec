"""Limits, efficiencies and contours as a HEPData submission."""

from __future__ import annotations

import itertools
import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

from llpsfs._errors import InputError, import_extra
from llpsfs._files import atomic_path, encodable
from llpsfs._version import __version__
from llpsfs.reporting import assumptions, wording
from llpsfs.reporting.files.folder import write_folder
from llpsfs.results.areas import Choice, excluded_area, has_data
from llpsfs.results.points import Points
from llpsfs.results.result import Result, efficiencies_of, limits_of, result_of

_ARCHIVES = {".zip": "zip", ".tar.gz": "gztar", ".tgz": "gztar"}
_OWN_FILE = re.compile(r"submission\.yaml|table_\d+_.*\.yaml")
# HEPData takes 10 MB in a table, and 64 characters in its name.
_MOST_VALUES, _LONGEST_NAME = 50_000, 64
_MISSING = "-"

#: A table's name, description and variables.
_Table = tuple[str, str, list[Any]]


def check(path: Path, *, overwrite: bool) -> None:
    """Refuse a submission that could not be written."""
    _library()
    if path.exists() and not overwrite and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(
            f"{path}: already exists; pass overwrite=True or --overwrite to replace it"
        )
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
    if path.is_file() and not _archive_format(path):
        raise InputError(f"{path}: is a file; name a folder, or a .zip or .tar.gz archive")


def write_submission(points: Points, path: Path, *, overwrite: bool) -> None:
    """Write an archive, or else a folder. It is checked by HEPData's validator first."""
    check(path, overwrite=overwrite)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "submission")
        _write_files(points, folder)
        validator = import_extra("hepdata_validator.full_submission_validator", "hepdata")
        if not (checker := validator.FullSubmissionValidator()).validate(directory=str(folder)):
            found = (x.message for own in checker.get_messages().values() for x in own)
            raise InputError(f"{path}: HEPData's validator refuses it: {next(found)}")
        if kind := _archive_format(path):
            with atomic_path(path, overwrite=overwrite) as target:
                shutil.copyfile(shutil.make_archive(str(folder), kind, folder), target)
        else:
            files = {PurePath(x.name): x.read_text("utf-8") for x in folder.iterdir()}
            whole = path.resolve()
            write_folder(whole.parent, whole.name, files, overwrite=True, is_replaceable=_is_own)


def _library() -> Any:
    return import_extra("hepdata_lib", "hepdata")


def _archive_format(path: Path) -> str | None:
    return next((x for ending, x in _ARCHIVES.items() if path.name.lower().endswith(ending)), None)


def _is_own(file: PurePath) -> bool:
    return bool(_OWN_FILE.fullmatch(file.name))


def _write_files(points: Points, folder: Path) -> None:
    import yaml

    comment = (
        f"{wording.sample_title(points) or 'A model'}, recast with llpsfs {__version__}. "
        f"This is no result of ATLAS or CMS. {assumptions.signal_uncertainty(points)}"
    )
    # The library's own Submission would also leave an archive in the working folder.
    folder.mkdir()
    head = yaml.safe_dump({"comment": encodable(comment)}, explicit_start=True)
    (folder / "submission.yaml").write_text(head, encoding="utf-8")
    energies = {efficiencies_of(result_of(x)).sample.energy for x in points.results.values()}
    for number, (name, description, variables) in enumerate(_tables(points), 1):
        # The library makes a file's name of it.
        table = _library().Table(
            re.sub(r"[^\w ]", "_", f"Table {number:02} {name}", flags=re.ASCII)[:_LONGEST_NAME]
        )
        table.description, table.location = encodable(description), "Written by llpsfs"
        if known := sorted({round(x) for x in energies if x}):
            table.keywords["cmenergies"] = known
        for variable in variables:
            table.add_variable(variable)
        table.write_output(str(folder))


def _tables(points: Points) -> Iterator[_Table]:
    seeing = [
        x for x in points.first if any(limits_of(y[x]).has_signal for y in points.results.values())
    ]
    is_plane = points.is_plane and all(x.xsec_pb for x in points.results.values())
    for search in [None, *seeing] if len(points.first) > 1 else list(points.first):
        whose = search or "the search with the best expected limit"
        yield (
            f"limits {search or ''}".strip(),
            _of_limits(points, search, whose),
            _limits(points, search),
        )
        if is_plane:
            yield from _contours(points.squeezed(), search, whose)
    for search in points.first:
        yield from _efficiencies(points, search)


def _of_limits(points: Points, search: str | None, whose: str) -> str:
    if not has_data(points, search):
        return f"Expected 95% CL limits on the cross section from {whose}, which has no data."
    return (
        f"95% CL upper limits on the cross section from {whose}. A point is excluded only where "
        "the verdict says so. A limit on signal that is not covered is not validated."
    )


def _limits(points: Points, search: str | None) -> list[Any]:
    def column(name: str, value: Callable[[Result], Any], unit: str = "") -> Any:
        return _variable(name, [value(result_of(x, search)) for x in points.results.values()], unit)

    judged = [x if search is None else x[search] for x in points.results.values()]
    found = [*_places(points), column("Model cross section", lambda x: x.xsec_pb or math.inf, "pb")]
    if has_data(points, search):
        found += [
            column("Observed limit", lambda x: x.xsec_limit_pb, "pb"),
            _variable("Verdict", [x.verdict for x in judged]),
        ]
    return [
        *found,
        column("Expected limit", lambda x: x.expected_xsec_limit_pb, "pb"),
        _variable("Covered", ["yes" if x.covered else "no" for x in judged]),
        column("Search", lambda x: x.search),
        column("Region", lambda x: x.best),
    ]


def _efficiencies(points: Points, search: str) -> Iterator[_Table]:
    results = [x[search] for x in points.results.values()]
    if (
        efficiencies_of(results[0]).search.projects
        or efficiencies_of(results[0]).statistics.members
    ):
        return
    columns = []
    for name in (x for x in results[0].regions if any(y.regions[x].efficiency for y in results)):
        regions = [x.regions[name] for x in results]
        columns.append(
            column := _variable("Acceptance times efficiency", [x.efficiency for x in regions])
        )
        column.add_qualifier("Region", encodable(name))
        error = _library().Uncertainty("MC statistics")
        error.values = [x.efficiency_error for x in regions]
        column.add_uncertainty(error)
    description = (
        f"The fraction of the generated events in each region of {search} that any passes."
    )
    size = max(_MOST_VALUES // len(results), 1)
    for start in range(0, len(columns), size):
        yield (
            f"efficiencies {search}",
            description,
            [*_places(points), *columns[start : start + size]],
        )


def _contours(plane: Points, search: str | None, whose: str) -> Iterator[_Table]:
    for kind in ("observed", "expected") if has_data(plane, search) else ("expected",):
        area = excluded_area(plane, Choice(search, expected=kind == "expected"))
        if lines := area.contour(*plane.axes):
            x, y = zip(*itertools.chain(*(line.tolist() for line in lines)), strict=True)
            variables = [
                _parameter(plane, 0, x),
                _parameter(plane, 1, y, is_independent=False),
                _variable("Line", [number for number, line in enumerate(lines) for _ in line]),
            ]
            description = (
                f"The {kind} 95% CL contour of {whose}. Where a search's coverage ends, it follows "
                "that edge, which is no limit."
            )
            yield f"{kind} contour {search or ''}".strip(), description, variables


def _places(points: Points) -> list[Any]:
    if not points.axes:
        return [
            _variable("Model", [wording.sample_title(points) or "the sample"], is_independent=True)
        ]
    return [
        _parameter(points, k, [axis.values[index[k]] for index in points.results])
        for k, axis in enumerate(points.axes)
    ]


def _parameter(
    points: Points, number: int, values: Sequence[Any], *, is_independent: bool = True
) -> Any:
    axis = points.axes[number]
    words = ["stable" if x == math.inf else str(x) if isinstance(x, bool) else x for x in values]
    return _variable(axis.name, words, axis.unit, is_independent=is_independent)


def _variable(
    name: str, values: Sequence[Any], unit: str = "", *, is_independent: bool = False
) -> Any:
    cells = [
        encodable(x) if isinstance(x, str) else x if math.isfinite(x) else _MISSING for x in values
    ]
    return _library().Variable(
        name,
        is_independent=is_independent,
        is_binned=False,
        units=unit,
        values=cells,
        zero_uncertainties_warning=False,
    )
