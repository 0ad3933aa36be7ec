import awkward as ak
import numpy as np
import pytest

import llpsfs
from llpsfs.models.electroweakinos import CHARGINO, NEUTRALINO, higgsino, wino

# These spare Pythia everything but the hard process and the decays.
BARE = ("PartonLevel:ISR = off", "PartonLevel:FSR = off", "PartonLevel:MPI = off")


# The totals that CMS used: github.com/OSU-CMS/DisappTrks, SignalMC/python/signalCrossSecs.py.
@pytest.mark.parametrize(
    ("build", "mass", "xsec_pb"),
    [
        (wino, 100, 34.282),
        (wino, 300, 0.577095),
        (wino, 700, 0.013949),
        (higgsino, 100, 13.53557),
        (higgsino, 700, 0.00572751),
    ],
)
def test_total_cross_section_is_that_of_cms(build, mass, xsec_pb):
    total = sum(process.xsec_pb for process in build(mass, 100).processes)
    assert total == pytest.approx(xsec_pb, rel=1e-3)


@pytest.mark.parametrize(("name", "mass"), [("wino", 50), ("wino", 2500), ("higgsino", 1300)])
def test_mass_outside_the_table_is_refused(name, mass):
    with pytest.raises(llpsfs.InputError, match=f"{name} cross section.*not {mass}"):
        llpsfs.generate(name, mass=mass, ctau=100)


@pytest.mark.parametrize(
    ("name", "pair_fraction", "pion_fraction", "xsec_pb"),
    [("wino", 0.318, 1.0, 0.013949), ("higgsino", 0.220, 0.955, 0.0057275)],
)
def test_generated_events(name, pair_fraction, pion_fraction, xsec_pb):
    pytest.importorskip("pythia8mc")
    events = llpsfs.read(llpsfs.generate(name, mass=700, ctau=200, events=450, commands=BARE))
    particles = events.particles
    charginos = particles[(abs(particles.pdg_id) == CHARGINO) & (particles.flight_length > 0)]
    assert ak.mean(ak.num(charginos) == 2) == pytest.approx(pair_fraction, abs=0.005)
    assert ak.all(ak.num(charginos) >= 1)
    assert ak.all(ak.sum((particles.pdg_id == NEUTRALINO) & (particles.status == 1), axis=1) == 2)
    assert events.xsec_pb[-1] == pytest.approx(xsec_pb, rel=1e-3)

    proper_length = ak.flatten(charginos.flight_length * 700 / charginos.p)
    assert ak.mean(proper_length) == pytest.approx(200, rel=4 / np.sqrt(len(proper_length)))

    from_chargino = abs(particles.pdg_id[np.maximum(particles.mother, 0)]) == CHARGINO
    pions = ak.sum(from_chargino & (abs(particles.pdg_id) == 211))
    assert pions / len(proper_length) == pytest.approx(pion_fraction, abs=0.025)
