"""Watching what an example computes, since running without an error proves little."""

import contextlib
import math
import re
import warnings
from itertools import product
from unittest import mock

import llpsfs

ENTRY_POINTS = ("recast", "scan", "scan_lifetime", "scan_grid")
# Examples use few events, and scan beyond a search's validity on purpose.
HARMLESS = re.compile(
    "Monte Carlo events|not validated|Fast events|highest scanned|counts every limit"
)


class Outcomes(list):
    """The results and scans of an example, and its warnings."""

    caught = ()


@contextlib.contextmanager
def recording():
    outcomes = Outcomes()

    def recorded(function):
        def call(*arguments, **options):
            outcomes.append(function(*arguments, **options))
            return outcomes[-1]

        return call

    with contextlib.ExitStack() as stack:
        outcomes.caught = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always", llpsfs.InputWarning)
        for name in ENTRY_POINTS:
            stack.enter_context(mock.patch.object(llpsfs, name, recorded(getattr(llpsfs, name))))
        yield outcomes


def points_of(outcome):
    if hasattr(outcome, "verdict"):
        return [outcome]
    if isinstance(outcome, llpsfs.Scan):
        places = (dict(zip(outcome.axes, x, strict=True)) for x in product(*outcome.axes.values()))
        return list(filter(None, (outcome.at(**place) for place in places)))
    return [point for inner in outcome.values() for point in points_of(inner)]


def problems(outcomes):
    """List the results without any signal, and the warnings that a reader should not meet."""
    blank = [x for x in outcomes if all(math.isinf(p.xsec_limit_pb) for p in points_of(x))]
    said = [str(x.message) for x in outcomes.caught if x.category is llpsfs.InputWarning]
    return [*map(str, blank), *(text for text in said if not HARMLESS.search(text))]
