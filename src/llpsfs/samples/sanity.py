"""Checks of a sample against known physics, which show a wrong unit or a missing step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs._caveats import Caveat, warn
from llpsfs.events import pdg
from llpsfs.events.batch import FINAL, Batch, concatenate

# The muon, charged pion and kaon, and proton serve as standard masses.
_STANDARD_MASSES = (13, 211, 321, 2212)
# D+, D0 and B+ serve as standard lifetimes. Generators often leave longer-lived hadrons undecayed.
_STANDARD_LIFETIMES = (411, 421, 521)
_MEV_PER_GEV = 1000
# Units and the stage of generation are the same throughout a file.
_EVENTS_TO_CHECK = 50
_PB_PER_MB = 1e9
# Rounding spoils the invariant mass of fast particles, so only some need to be near a value.
_MIN_SHARE, _MASS_TOLERANCE = 0.25, 0.02
# Enough for the median of an exponential to be right within a factor of three.
_MIN_DECAYS = 20
# Twice the collision energy of the largest collider proposed.
_MAX_ENERGY = 200_000


class FirstEvents:
    """Warns of what the first events of each part show of units and showering.

    Parts with fewer events than the checks need are checked together.
    """

    def __init__(self) -> None:
        self._pending: list[Batch] = []

    def checked(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Pass on the batches of one part."""
        wanted = _EVENTS_TO_CHECK
        for batch in batches:
            if wanted:
                if len(batch) >= _EVENTS_TO_CHECK:
                    self.finish()
                self._pending.append(batch.slice(0, wanted) if len(batch) > wanted else batch)
                wanted -= len(self._pending[-1])
                if sum(map(len, self._pending)) >= _EVENTS_TO_CHECK:
                    self.finish()
            yield batch

    def finish(self) -> None:
        """Check the events that are still waiting."""
        if len(batch := concatenate(self._pending)):
            warn(*_momentum_warnings(batch) or _length_warnings(batch), *_shower_warnings(batch))
        self._pending = []


def checked(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Pass on the batches of a lone part, and check its first events."""
    first = FirstEvents()
    yield from first.checked(batches)
    first.finish()


def _momentum_warnings(batch: Batch) -> list[Caveat]:
    """Point out momenta that are not in the unit they were read in."""
    p = batch.particles
    index, standard = _standards(batch, _STANDARD_MASSES, "mass")
    squared = p.E[index] ** 2 - p.px[index] ** 2 - p.py[index] ** 2 - p.pz[index] ** 2
    ratios = np.sqrt(np.maximum(squared, 0)) * _MEV_PER_GEV / standard

    def are_off_by(factor: float) -> bool:
        return bool((abs(ratios / factor - 1) < _MASS_TOLERANCE).sum() > _MIN_SHARE * len(ratios))

    if are_off_by(1 / _MEV_PER_GEV):
        message = (
            "The momenta contradict the declared unit: known particles come out 1,000 times too "
            "light, so momenta in GeV were labelled MeV. Correct the unit in the file."
        )
        return [Caveat("momentum unit", "", message)]
    if are_off_by(_MEV_PER_GEV) or p.E.max(initial=0) > _MAX_ENERGY:
        message = (
            "The momenta contradict the declared or assumed unit: masses or energies are far too "
            "large, so momenta in MeV were read as GeV. Correct the unit in the file."
        )
        return [Caveat("momentum unit", "", message)]
    return []


def _length_warnings(batch: Batch) -> list[Caveat]:
    """Point out vertices that are missing, or not in the unit they were read in."""
    p = batch.particles
    index, ctau = _standards(batch, _STANDARD_LIFETIMES, "ctau")
    with np.errstate(all="ignore"):
        flight = np.hypot(p.decay_x - p.production_x, p.decay_y - p.production_y)[index]
        ratios = flight * p.generated_mass[index] / np.hypot(p.px, p.py)[index] / ctau
    ratios = ratios[np.isfinite(ratios)]
    flown = ratios[ratios > 1e-4]
    if len(ratios) >= _MIN_DECAYS and not len(flown):
        message = "Even charm and bottom hadrons do not fly, so the file has no vertex positions."
        return [Caveat("no vertices", "", message)]
    ratio = np.median(flown) / np.log(2) if len(flown) >= _MIN_DECAYS else 1.0
    if not 0.3 < ratio < 3.2:
        message = (
            f"Charm and bottom hadrons fly about {10 ** round(np.log10(ratio)):g} times as far as "
            "they should. Check the file's unit of length."
        )
        return [Caveat("length unit", "", message)]
    return []


def _shower_warnings(batch: Batch) -> list[Caveat]:
    """Point out quarks and gluons in the final state."""
    coloured = batch.where(lambda code: 1 <= abs(code) <= 6 or code == pdg.GLUON)
    if not (batch.particles.status[coloured] == FINAL).any():
        return []
    message = (
        "Quarks or gluons are in the final state, so the events are unshowered or not hadronised, "
        "and jets and isolation will be wrong."
    )
    return [Caveat("unshowered", "", message)]


def normalisation_warnings(xsec_pb: float, sum_of_weights: float, n_events: int) -> list[Caveat]:
    """Point out a sample's own cross section, if it cannot normalise a signal."""
    if not xsec_pb:
        message = (
            "The sample states no cross section, so there are limits but no verdict. "
            "Pass xsec_pb= or --xsec-pb."
        )
        return [Caveat("no cross section", "", message)]
    if any(abs(sum_of_weights / n * _PB_PER_MB / xsec_pb - 1) < 0.01 for n in (1, n_events)):
        message = (
            "The cross section is 1e9 times what the weights give, so one of them is in mb and the "
            "other in pb. Check it, and give it with xsec_pb= or --xsec-pb."
        )
        return [Caveat("cross-section unit", "", message)]
    return []


def weight_warnings(sum_of_weights: float, passing: float = 0.0) -> list[Caveat]:
    """Point out weights that give no efficiency between 0 and 1."""
    if sum_of_weights > 0 and passing <= (1 + 1e-9) * sum_of_weights:
        return []
    message = (
        "Negative weights dominate this sample: its weights do not add up to a positive number, or "
        "to less than those of the events that pass. Generate more events."
    )
    return [Caveat("negative weights", "", message)]


def _standards(batch: Batch, codes: tuple[int, ...], quantity: str) -> tuple[Ints, Floats]:
    """Find particles of some species, with their PDG mass in MeV or their c tau in mm."""
    values = batch.species.map(
        lambda code: getattr(pdg.listed(abs(code)), quantity) if abs(code) in codes else 0,
        np.float64,
    )
    return np.flatnonzero(values), values[values > 0]
