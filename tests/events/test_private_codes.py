"""What a particle is comes from its declaration and its decays before its code."""

import awkward as ak
import numpy as np
import pytest
from support.cards import heard, pair_events, qnumbers, written
from support.records import entry, events_of

import llpsfs

DARK = (622, 666, 3000001, 1072000, 521)


def decay(mother, product, other):
    """A particle of 300 GeV decays at rest to one of 100 GeV and a massless one."""
    p = (300**2 - 100**2) / 600
    return [
        entry(mother, (0, 0, 0), to=(0, 0, 0), mass=300),
        entry(product, (p, 0, 0), mother=0, mass=100),
        entry(other, (-p, 0, 0), mother=0, mass=0),
    ]


def without_charges(record):
    return heard(events_of, record)[0]


@pytest.mark.parametrize("code", DARK)
def test_a_dark_particle_gives_the_same_result_whatever_its_code(tmp_path, code):
    def outcomes(code):
        path = written(tmp_path, f"{code}.lhe", pair_events(20, codes=(code, code)))
        result, said = heard(llpsfs.recast, path, "cms_exo_16_022")
        scan, _ = heard(llpsfs.scan_lifetime, path, "cms_exo_16_022", ctau=[10])
        assert "displaced decay" not in said
        return [x.regions["SR3"].signal for x in (result, scan[10])]

    found = outcomes(code)
    assert min(found) > 0
    assert found[0] == outcomes(9000007)[0]


@pytest.mark.parametrize("code", [3000001, 3000002, 4000001, 622, 1072000])
def test_a_product_of_a_neutral_decay_is_neutral_and_can_be_made_invisible(code):
    events = without_charges(decay(1000023, code, 22))
    assert events.particles.charge.tolist() == [[0, 0, 0]]
    seen = heard(llpsfs.simulate, events, llpsfs.Detector())[0]
    assert ak.num(seen.tracks).tolist() == [0]
    assert f"invisible=[{code}]" in heard(llpsfs.recast, events, "cms_exo_19_010", xsec_pb=1)[1]
    unseen = llpsfs.simulate(events, llpsfs.Detector(invisible=[code]))
    assert unseen.met.pt[0] == pytest.approx(400 / 3, rel=1e-3)


@pytest.mark.parametrize(
    ("record", "charges"),
    [
        (decay(9000006, 1000022, 11), [-1, 0, -1]),
        (decay(-9000006, 1000022, -13), [1, 0, 1]),
        (decay(1000024, 9000006, 12), [1, 1, 0]),
        (decay(1000024, 9000006, -11), [1, 0, 1]),
        (decay(32, 1000022, 13), [-1, 0, -1]),
    ],
)
def test_charges_follow_from_conservation(record, charges):
    assert without_charges(record).particles.charge.tolist() == [charges]


def test_a_declared_charge_wins_and_a_contradiction_is_pointed_out(tmp_path):
    text = pair_events(5, codes=(77, -77), slha=qnumbers(77, thirds=6, has_anti=1))
    events, _ = heard(llpsfs.read, written(tmp_path, "a.lhe", text))
    assert np.unique(events.particles.charge[events.particles.pdg_id == 77]).tolist() == [2]
    _, said = heard(llpsfs.recast, tmp_path / "a.lhe", "cms_exo_19_010")
    assert "code 77 count as charged, and leave a track, but their products" in said
