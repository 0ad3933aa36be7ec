"""Writes the README's table of searches, from the accuracy that pages.py has recorded."""

from __future__ import annotations

from samples import DOCS, fill

from llpsfs.searches.registry import built_in
from llpsfs.validation.overview import overview

HEADER = ("Search", "Signature", "Data", "Maps", "Compared", "llpsfs", "Best public recast")


def write_table() -> None:
    rows = [HEADER, ("---",) * len(HEADER)]
    for name, kind in sorted(built_in().items()):
        x = overview(kind())
        page = "-".join(name.split("_")[:4])
        link, ours = f"[`{name}`](docs/searches/{page}.md)", x.ours.replace("*", r"\*")
        rows.append((link, x.signature, x.luminosity, x.map_origin, x.compared, ours, x.theirs))
    fill(DOCS.parent / "README.md", "searches", "\n".join(f"| {' | '.join(x)} |" for x in rows))


if __name__ == "__main__":
    write_table()
