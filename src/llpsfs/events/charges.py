"""The charges of new particles, from charge conservation at their decays.

Each event is solved by itself, so that the answer does not depend on the batches.
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._jit import helper, kernel
from llpsfs.events import pdg
from llpsfs.events.species import Species

# How well a species' charge is known. A decay in which one of the first kind appears says nothing.
_UNUSABLE, _UNKNOWN, _FROM_CODE, _CERTAIN = range(4)
# Records may leave out soft particles, so only a decay that conserves energy overrules a code.
_ENERGY_TOLERANCE = 1e-6
_MAX_GENERATIONS = 8
_N_SUMS = 7
_COUNT, _UNKNOWNS, _LAST_UNKNOWN, _GUESSES, _LAST_GUESS, _CHARGE, _ENERGY = range(_N_SUMS)


def conserve_charge(
    offsets: Ints, columns: Mapping[str, Array], species: Species, declared: Collection[int]
) -> None:
    """Correct ``columns["charge"]`` in place, for new particles whose charge is not declared."""

    known = species.table(_certainty, np.int64)
    is_declared = np.isin(np.abs(species.codes), np.abs([*declared]))
    known[is_declared & (known != _UNUSABLE)] = _CERTAIN
    if not np.isin(known, (_UNKNOWN, _FROM_CODE)).any():
        return
    is_new = species.table(pdg.is_new_physics) & (known != _UNUSABLE)
    place = {code: kind for kind, code in enumerate(species.codes)}
    largest = int(np.diff(offsets).max())
    _solve(
        offsets,
        species.index,
        (columns["mother"], columns["second_mother"]),
        frozen(columns["E"], np.float64),
        np.array([known, is_new, species.table(lambda code: place.get(-code, -1), np.int64)]),
        columns["charge"],
        np.zeros((2, len(known))),
        np.empty((largest, _N_SUMS)),
        np.empty(largest, np.int64),
    )


@functools.lru_cache(maxsize=4096, typed=True)
def _certainty(code: int) -> int:
    if pdg.is_r_hadron(code) or (pdg.is_parton(code) and abs(code) > pdg.GLUON):
        return _UNUSABLE
    # Models do not reuse sparticles' codes, so a mismatch there is the record's fault.
    if pdg.is_supersymmetric(code) or not pdg.is_new_physics(code):
        return _CERTAIN
    return _FROM_CODE if pdg.encodes_charge(code) else _UNKNOWN


@helper
def _settle(state: Floats, partner: Ints, kind: int, charge: float) -> None:
    state[0, kind], state[1, kind] = _CERTAIN, charge
    if partner[kind] >= 0:
        state[0, partner[kind]], state[1, partner[kind]] = _CERTAIN, 0.0 - charge


@kernel
def _solve(
    offsets: Ints,
    kind: Ints,
    mothers: tuple[Ints, Ints],
    energy: Floats,
    tables: Ints,
    charge: Array,
    state: Floats,
    sums: Floats,
    products: Ints,
) -> None:
    """`state` holds each species' certainty and charge, and `sums` those over each decay."""
    (mother, second_mother), known, is_new, partner = mothers, tables[0], tables[1], tables[2]
    for event in range(len(offsets) - 1):
        start, stop, n_products = offsets[event], offsets[event + 1], 0
        for i in range(start, stop):
            if mother[i] >= 0 and second_mother[i] < 0 and is_new[kind[start + mother[i]]]:
                products[n_products] = i
                n_products += 1
                for j in (i, start + mother[i]):
                    state[0, kind[j]], state[1, kind[j]] = known[kind[j]], charge[j]
        is_changed = assumes_neutral = False
        for _ in range(2 * _MAX_GENERATIONS):
            for k in range(n_products):
                for column in range(_N_SUMS):
                    sums[mother[products[k]], column] = 0.0
            for k in range(n_products):
                i = products[k]
                row, certainty = mother[i], state[0, kind[i]]
                is_useless = certainty == _UNUSABLE or kind[i] == kind[start + row]
                sums[row, _COUNT] += -np.inf if is_useless else 1.0
                sums[row, _ENERGY] += energy[i]
                if certainty == _UNKNOWN:
                    sums[row, _UNKNOWNS] += 1
                    sums[row, _LAST_UNKNOWN] = kind[i]
                else:
                    sums[row, _CHARGE] += state[1, kind[i]]
                if certainty == _FROM_CODE:
                    sums[row, _GUESSES] += 1
                    sums[row, _LAST_GUESS] = kind[i]
            has_learnt = False
            # Going backwards meets the last decays of a chain first.
            for k in range(n_products - 1, -1, -1):
                row = mother[products[k]]
                parent, unknowns = kind[start + row], sums[row, _UNKNOWNS]
                certainty, total = state[0, parent], round(3 * sums[row, _CHARGE]) / 3
                deficit = abs(sums[row, _ENERGY] - energy[start + row])
                is_whole = deficit <= _ENERGY_TOLERANCE * energy[start + row]
                if sums[row, _COUNT] < 1:
                    continue
                if certainty == _UNKNOWN and (unknowns == 0 or assumes_neutral):
                    _settle(state, partner, parent, total)
                elif certainty != _UNKNOWN and unknowns == 1 and is_whole:
                    rest = round(3 * (state[1, parent] - total)) / 3
                    _settle(state, partner, int(sums[row, _LAST_UNKNOWN]), rest)
                elif certainty == _FROM_CODE and unknowns == 0 and is_whole:
                    if sums[row, _COUNT] < 2 or abs(total - state[1, parent]) < 0.1:
                        continue
                    _settle(state, partner, parent, total)
                elif certainty == _CERTAIN and (unknowns, sums[row, _GUESSES]) == (0.0, 1.0):
                    guess, gap = int(sums[row, _LAST_GUESS]), state[1, parent] - total
                    if not is_whole or sums[row, _COUNT] < 2 or abs(gap) < 0.1:
                        continue
                    _settle(state, partner, guess, round(3 * (state[1, guess] + gap)) / 3)
                else:
                    continue
                has_learnt = is_changed = True
                break
            if not has_learnt and assumes_neutral:
                break
            assumes_neutral = not has_learnt
        if is_changed:
            for i in range(start, stop):
                if is_new[kind[i]] and known[kind[i]] != _CERTAIN == state[0, kind[i]]:
                    charge[i] = state[1, kind[i]]
        for species in range(len(known)):
            state[0, species] = _UNUSABLE
