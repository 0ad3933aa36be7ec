"""The contours of a plane as one CSV table."""

from __future__ import annotations

import csv
import io
from typing import Any

from llpsfs._caveats import gathering, warn
from llpsfs._files import PathLike, check_ending, csv_text, write_text
from llpsfs.results.areas import has_data
from llpsfs.results.scan import Scan, plane_of
from llpsfs.results.views import GridScan, points_of

#: The first line starts so. Format 1 is at face value, and format 2 keeps to the verdicts.
CONTOURS_HEADER = "# llpsfs contours, format"


def write_contours(
    scan: Scan | GridScan[Any], path: PathLike, k_factor: float, overwrite: bool
) -> None:
    """Write the observed and expected contours of each search and combination."""
    plane = plane_of(points_of(scan))
    choices: list[tuple[str | None, str | None]] = [(None, None)] if len(plane.first) > 1 else []
    for search, result in plane.first.items():
        choices += [(search, region) for region in (None, *result.combinations)]
    if isinstance(scan, GridScan):
        version, columns = 1, ["mass_gev", "ctau_mm"]
    else:
        version, columns = 2, [csv_text(axis.name) for axis in plane.axes]
    text = io.StringIO()
    text.write(f"{CONTOURS_HEADER} {version}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["search", "region", "limit", "line", *columns])
    with gathering() as caveats:
        for name, region in choices:
            labels = [csv_text(name or "most sensitive"), csv_text(region or "best")]
            for limit in ("observed", "expected") if has_data(plane, name) else ("expected",):
                expected = limit == "expected"
                lines = scan.contour(name, region=region, expected=expected, k_factor=k_factor)
                writer.writerows(
                    [*labels, limit, number, f"{x:.6g}", f"{y:.6g}"]
                    for number, line in enumerate(lines)
                    for x, y in line
                )
    write_text(path, text.getvalue(), overwrite=overwrite)
    check_ending(path, "CSV", ".csv")
    warn(*caveats)
