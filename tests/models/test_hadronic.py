import math

import awkward as ak
import pytest
from support.decays import assert_fractions, assert_lifetime, generated, long_lived
from support.truth import truth_in

import llpsfs

GLUINO, N1, N2, C1 = 1000021, 1000022, 1000023, 1000024
pytest.importorskip("pythia8mc")


@pytest.mark.parametrize(
    ("model", "settings", "published_fb"),
    [
        ("gluino", {"mass": 2000}, 1.01),
        ("udd_gluino", {"mass": 50, "gluino_mass": 2400}, 0.128),
        ("udd_higgsino", {"mass": 1300}, 0.18363),
    ],
)
def test_cross_sections_are_those_that_atlas_compared_with(model, settings, published_fb):
    (process,) = llpsfs.generate(model, ctau=1, **settings).model.processes
    assert 1000 * process.xsec_pb == pytest.approx(published_fb)


def test_neutralinos_from_gluinos():
    decays = long_lived(generated("udd_gluino", mass=450, gluino_mass=2000, ctau=30), [N1, GLUINO])
    decays = decays[decays.flight_length > 1e-6]
    assert set(decays.pdg_id.tolist()) == {N1}
    assert_lifetime(decays, 30)
    assert_fractions(
        decays, dict.fromkeys([(1, 2, 3), (1, 3, 4), (-3, -2, -1), (-4, -3, -1)], 0.25)
    )


def test_all_higgsinos_have_the_lifetime_and_decay_to_heavy_quarks():
    events = generated("udd_higgsino", mass=700, ctau=30, decay="heavy")
    for code in (N1, N2, C1):
        assert_lifetime(long_lived(events, [code]), 30)
    assert_fractions(long_lived(events, [N1, N2]), {(3, 5, 6): 0.5, (-6, -5, -3): 0.5})
    charginos = long_lived(events, [C1])
    assert_fractions(charginos[charginos.pdg_id > 0], {(-5, -5, -3): 1})


def test_a_gluino_s_quarks_make_as_many_hadrons_as_at_lep():
    """LEP counted about 27 charged particles at 200 GeV (Review of Particle Physics)."""
    sample = llpsfs.generate(
        "gluino", mass=1400, neutralino_mass=1000, ctau=1, events=60, fast=True
    )
    products = truth_in(llpsfs.read(sample)).long_lived.products
    assert products[~products.is_invisible].invariant_mass().mean() > 200
    assert 26 < products.count(products.charge != 0).mean() < 34


def test_stable_gluinos():
    events = llpsfs.read(llpsfs.generate("gluino", mass=1400, ctau=math.inf, events=10, fast=True))
    llps = truth_in(events).long_lived
    assert (len(llps), llps.is_r_hadron.all(), llps.decays.any()) == (20, True, False)
    assert not ak.any(events.particles.pdg_id == N1)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("gluino", {"mass": 100}, "neutralino_mass"),
        ("udd_gluino", {"mass": 900, "gluino_mass": 900}, "gluino_mass"),
        ("udd_higgsino", {"mass": 150, "decay": "heavy"}, "at least 200"),
        ("udd_higgsino", {"mass": 500, "decay": "top"}, "decay"),
    ],
)
def test_impossible_spectra_are_refused(model, settings, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.generate(model, ctau=1, **settings)
