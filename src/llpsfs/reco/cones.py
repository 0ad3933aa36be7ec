"""Isolation cones, summed on a grid in η and φ so that each looks only at its neighbours."""

from __future__ import annotations

import math

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._jit import helper, kernel
from llpsfs.reco.lists import close_pairs
from llpsfs.reco.table import Table

SUMS = ("sum_pt", "sum_et", "sum_charged_pt", "n_tracks")

_ETA_CELLS, _PHI_CELLS = 96, 16
# With fewer in an event, it pays to drop the far inputs before their columns are gathered.
_FEW_CENTRES = 6
_ETA_RANGE = 6.0
_ETA, _PHI, _IDENTITY, _FIRST_SUM = range(4)


def cone_sums(centres: Table, radii: Floats, inputs: Table) -> dict[str, Array]:
    """Sum the inputs within each radius of each centre, leaving out the centre's own particle.

    `radii` and the results have the shape (centres, radii). Inputs with ``muon_like`` set leave
    no energy in a calorimeter, so they enter the charged sums alone.
    """
    if len(centres) < _FEW_CENTRES * len(np.unique(centres["event"])):
        inputs = _in_any_cone(centres, radii.max(), inputs)
    deposits, is_charged = ~inputs["muon_like"], inputs["charge"] != 0
    summands = (inputs.pt * deposits, inputs.et * deposits, inputs.pt * is_charged, is_charged)
    input_offsets = inputs.offsets
    largest = np.diff(input_offsets).max(initial=0)
    sums = np.zeros((*radii.shape, len(SUMS)))
    _sum_cones(
        np.searchsorted(centres["event"], np.arange(len(input_offsets))),
        np.array([centres.eta, centres.phi, centres["truth_index"]], np.float64),
        frozen(radii, np.float64),
        input_offsets,
        np.array([inputs.eta, inputs.phi, inputs["truth_index"], *summands], np.float64),
        sums,
        np.empty((largest, _FIRST_SUM + len(SUMS))),
        np.empty(_ETA_CELLS * _PHI_CELLS + 2, np.int64),
    )
    named = {name: np.ascontiguousarray(sums[..., i]) for i, name in enumerate(SUMS)}
    return named | {"n_tracks": named["n_tracks"].astype(np.int32)}


def _in_any_cone(centres: Table, radius: float, inputs: Table) -> Table:
    offsets, event = inputs.offsets, centres["event"]
    angles = (centres.eta, centres.phi), (inputs.eta, inputs.phi)
    is_near = np.zeros(len(inputs), np.bool_)
    is_near[close_pairs(*angles, offsets[event], offsets[event + 1], 1.001 * radius)[1]] = True
    return inputs[is_near]


@helper
def _eta_cell(eta: float) -> int:
    return int(min(max((eta / _ETA_RANGE + 1) * 0.5 * _ETA_CELLS, 0.0), _ETA_CELLS - 1.0))


@helper
def _phi_cell(phi: float) -> int:
    """Count on past ±π; `& (_PHI_CELLS - 1)` wraps the result."""
    return math.floor(phi * (_PHI_CELLS / (2 * math.pi)))


@helper
def _cell(eta: float, phi: float) -> int:
    return (_phi_cell(phi) & (_PHI_CELLS - 1)) * _ETA_CELLS + _eta_cell(eta)


@kernel
def _sum_cones(
    centre_offsets: Ints,
    centres: Floats,
    radii: Floats,
    input_offsets: Ints,
    inputs: Floats,
    sums: Floats,
    grid: Floats,
    starts: Ints,
) -> None:
    for event in range(len(centre_offsets) - 1):
        if centre_offsets[event] == centre_offsets[event + 1]:
            continue
        # A counting sort, after which cell c runs from starts[c] to starts[c + 1].
        for cell in range(len(starts)):
            starts[cell] = 0
        for i in range(input_offsets[event], input_offsets[event + 1]):
            starts[_cell(inputs[_ETA, i], inputs[_PHI, i]) + 2] += 1
        for cell in range(1, len(starts)):
            starts[cell] += starts[cell - 1]
        for i in range(input_offsets[event], input_offsets[event + 1]):
            cell = _cell(inputs[_ETA, i], inputs[_PHI, i]) + 1
            for column in range(grid.shape[1]):
                grid[starts[cell], column] = inputs[column, i]
            starts[cell] += 1

        for k in range(centre_offsets[event], centre_offsets[event + 1]):
            eta, phi, identity = centres[_ETA, k], centres[_PHI, k], centres[_IDENTITY, k]
            for size in range(radii.shape[1]):
                radius = radii[k, size]
                pt = et = charged_pt = n_tracks = 0.0
                low, high = _eta_cell(eta - radius), _eta_cell(eta + radius) + 1
                reach = min(radius, math.pi)
                first = _phi_cell(phi - reach)
                for strip in range(first, min(_phi_cell(phi + reach) + 1, first + _PHI_CELLS)):
                    row = (strip & (_PHI_CELLS - 1)) * _ETA_CELLS
                    for j in range(np.uint64(starts[row + low]), np.uint64(starts[row + high])):
                        turn = abs(grid[j, _PHI] - phi)
                        squared = (grid[j, _ETA] - eta) ** 2 + min(turn, 2 * math.pi - turn) ** 2
                        inside = (squared < radius * radius) & (grid[j, _IDENTITY] != identity)
                        pt += inside * grid[j, _FIRST_SUM]
                        et += inside * grid[j, _FIRST_SUM + 1]
                        charged_pt += inside * grid[j, _FIRST_SUM + 2]
                        n_tracks += inside * grid[j, _FIRST_SUM + 3]
                sums[k, size, 0], sums[k, size, 1] = pt, et
                sums[k, size, 2], sums[k, size, 3] = charged_pt, n_tracks
