"""The uncertainty that the members of a PDF set give, by the rule of that set.

Sets are known by the number of their central member in LHAPDF's index, pdfsets.index.
"""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Floats

#: Symmetric eigenvector sets, and how many of their members are not variations of alpha_s.
_SYMMETRIC = {
    **dict.fromkeys((90400, 91400), 30),  # PDF4LHC15
    93300: 40,  # PDF4LHC21
    **dict.fromkeys((303000, 303200), 100),  # NNPDF 3.0
    **dict.fromkeys((*range(304200, 304801, 200), *range(305800, 306401, 200)), 100),  # NNPDF 3.1
    **dict.fromkeys(range(325300, 326301, 200), 100),
    **dict.fromkeys((331500, 331600), 50),  # NNPDF 4.0
}
#: Sets with two members for each eigenvector, and the standard deviations that those stand for.
_PAIRED = {
    range(10_000, 15_000): 1.645,  # CTEQ, at 90% confidence
    range(25_000, 28_000): 1.0,  # MMHT and MSHT
}
_NNPDF = range(200_000, 400_000)
# Replica sets come in hundreds, and those called "pdfas" add two variations of alpha_s.
_REPLICAS, _ALPHA_S_MEMBERS = 100, 2


def pdf_error(central_id: int, values: Floats) -> Floats | None:
    """Return one standard deviation, or None for a set whose rule is not known.

    `values` has a row for the central member and then one for each of the others, in order.
    """
    central, members = values[0], values[1:]
    if central_id in _SYMMETRIC:
        count = _SYMMETRIC[central_id]
        return np.linalg.norm(members[:count] - central, axis=0) if len(members) >= count else None
    if central_id in _NNPDF:
        has_alpha_s = len(members) == _REPLICAS + _ALPHA_S_MEMBERS
        return (members[:_REPLICAS] if has_alpha_s else members).std(axis=0, ddof=1)
    for ids, sigmas in _PAIRED.items():
        if central_id in ids and len(members) % 2 == 0:
            return np.linalg.norm(members[0::2] - members[1::2], axis=0) / (2 * sigmas)
    return None
