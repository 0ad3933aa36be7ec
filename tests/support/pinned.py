"""Each search's cutflows on frozen events. `python tests/support/pinned.py SEARCH` writes them.

The events are our own: stops, winos, Z' bosons and RPV neutralinos from Pythia, thinned to their
harder particles, enriched in events that pass, and given weights of both signs.
"""

import json
import sys
import warnings
from pathlib import Path

import llpsfs

TESTS = Path(__file__).parents[1]
EVENTS = TESTS / "fixtures" / "pinned_events.parquet"
FOLDER = TESTS / "searches" / "pinned"


def cutflows(search):
    """Return the entries and the sum of weights, by cutflow and cut."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", llpsfs.InputWarning)
        result = llpsfs.recast(EVENTS, search, xsec_pb=1)
    return [
        [name, cut, int(entries), float(f"{weight:.12g}")]
        for name, cutflow in result.cutflows.items()
        for cut, entries, weight in zip(
            cutflow.names, cutflow.entries, cutflow.sum_of_weights, strict=True
        )
    ]


def write(name, options):
    """Pin a search. Its options, given as JSON, become part of the file's name."""
    rows = ",\n".join(map(json.dumps, cutflows(llpsfs.get_search(name, **options))))
    head = json.dumps({"search": name, "options": options})[:-1]
    stem = "-".join([name, *(f"{key}-{value}" for key, value in options.items())])
    (FOLDER / f"{stem}.json").write_text(f'{head}, "cutflows": [\n{rows}\n]}}\n')


if __name__ == "__main__":
    write(sys.argv[1], json.loads(sys.argv[2]) if sys.argv[2:] else {})
