"""What a sample's long-lived particles would look like, and which of that nothing here seeks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from llpsfs._caveats import UNSEARCHED, Caveat
from llpsfs.analyses.review import LongLivedSpecies
from llpsfs.analyses.validity import CHARGE, DECAY, Validity
from llpsfs.events.census import Census

# These bounds only choose what is said. They change no efficiency or limit.
# A rarer kind of decay is not mentioned.
_SHARE = 0.1
# In GeV: the least mass of ATLAS's dilepton vertices, and half that of the Higgs boson.
_LIGHT_PAIR, _LIGHT_JETS = 12.0, 62.5
# In mm: the c tau beyond which most decays are outside a tracker's fiducial volume, and that
# below which few reach a calorimeter.
_BEYOND_TRACKER, _WITHIN_TRACKER = 300.0, 100.0
_MANY_IN_AN_EVENT = 4
# A decay that releases less, in GeV and as a share of the mass, passes no search's thresholds.
_SOFT, _SOFT_SHARE = 5.0, 0.05


def unsearched(census: Census, species: Sequence[LongLivedSpecies]) -> list[Caveat]:
    """Return a note if the sample has signatures that no built-in search is made for."""
    found = dict.fromkeys(x for each in species for x in _signatures(census, each))
    if not found:
        return []
    kinds = ", or for ".join(found)
    text = f"No built-in search looks for {kinds}, so the LHC may exclude more than this shows."
    return [Caveat(UNSEARCHED, text, text)]


def _signatures(census: Census, species: LongLivedSpecies) -> Iterator[str]:
    flights = census.species[species.code]
    if species.is_r_hadron:
        return
    if species.is_charged:
        if not species.has_unit_charge:
            yield "particles with a charge other than 1"
        return
    if species.ctau == math.inf or not flights.n_decays or _is_soft(census, species):
        return
    least = _SHARE * flights.n_decays
    if flights.n_to_photons >= least:
        yield "displaced or delayed photons"
    if flights.n_decays > _MANY_IN_AN_EVENT * census.n_events:
        yield "emerging jets"
    elif flights.n_to_leptons >= least and species.mass < _LIGHT_PAIR:
        yield "leptons from light particles, such as dark photons or heavy neutral leptons"
    elif flights.n_to_muon_pairs >= least and species.ctau > _BEYOND_TRACKER:
        yield "muon pairs that start beyond the tracker"
    elif (
        2 * (flights.n_to_photons + flights.n_to_leptons) < flights.n_decays
        and species.mass < _LIGHT_JETS
        and species.ctau < _WITHIN_TRACKER
    ):
        yield "soft displaced jets in the tracker"


def lacking(census: Census, species: Sequence[LongLivedSpecies], validity: object) -> str:
    """Return what a search `needs`, if the sample does not have it."""
    needs = validity.needs if isinstance(validity, Validity) and species else None
    if needs == CHARGE and not any(x.is_charged for x in species):
        return CHARGE
    if needs == DECAY and all(x.ctau == math.inf or _is_soft(census, x) for x in species):
        return DECAY
    return ""


def _is_soft(census: Census, species: LongLivedSpecies) -> bool:
    """Say whether a stable neutral particle lies just below it, as for a wino."""
    others = {abs(code) for code in census.stable_neutrals} - {species.code}
    gaps = (species.mass - census.species[x].mass[0] for x in others if x in census.species)
    return any(0 <= gap < min(_SOFT, _SOFT_SHARE * species.mass) for gap in gaps)
