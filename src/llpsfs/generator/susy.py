"""The codes and mixing matrices that supersymmetric spectra share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from llpsfs.events import pdg

CHARGINO, NEUTRALINO, SECOND_NEUTRALINO, GRAVITINO = 1000024, 1000022, 1000023, 1000039
#: In GeV: as good as massless.
GRAVITINO_MASS = 1e-6
DECOUPLED_MASS = 1e5
SQUARKS = [handedness + quark for handedness in (1000000, 2000000) for quark in range(1, 7)]
DECOUPLED = (*SQUARKS, pdg.GLUINO, 1000023, 1000025, 1000035, 1000037)
# Pythia divides by it, though nothing here depends on its value.
TAN_BETA = "BLOCK MINPAR\n 3 5\n"

# The columns of NMIX are bino, wino and the two higgsinos; those of UMIX and VMIX wino, higgsino.
Mixings = Mapping[str, Sequence[Sequence[float]]]
_KEEP, _SWAP, _HALF = [[1, 0], [0, 1]], [[0, 1], [1, 0]], math.sqrt(0.5)
PURE_WINO: Mixings = {
    "NMIX": [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, _HALF, -_HALF], [0, 0, _HALF, _HALF]],
    "UMIX": _KEEP,
    "VMIX": _KEEP,
}
PURE_HIGGSINO: Mixings = {
    # With a positive mass, only this sign gives the first row a vector coupling to the W.
    "NMIX": [[0, 0, _HALF, -_HALF], [0, 0, _HALF, _HALF], [1, 0, 0, 0], [0, 1, 0, 0]],
    "UMIX": _SWAP,
    "VMIX": _SWAP,
}
