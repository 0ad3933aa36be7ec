import math

import pytest
from support.records import entry, events_of, polar

import llpsfs

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


def electron_efficiency(x):
    return (
        0.924921
        - 0.917957 * x
        + 0.522007 * x**2
        + 2.87189 * x**3
        - 4.9321 * x**4
        + 2.72756 * x**5
        - 0.506107 * x**6
    )


def muon_efficiency(x):
    return (
        0.99067
        - 0.271852 * x
        + 0.743217 * x**2
        - 0.611108 * x**3
        - 0.260292 * x**4
        + 0.423266 * x**5
        - 0.111279 * x**6
    )


def lepton(code, d0, pt=100, eta=0.0, phi=0.0, z=0):
    """Made at its closest approach, so that d0 does not depend on the field."""
    return entry(code, polar(pt, eta, phi), at=(d0 * math.sin(phi), -d0 * math.cos(phi), z))


def efficiencies(*record, **options):
    result = llpsfs.recast(events_of(list(record)), llpsfs.get_search("CMS-EXO-16-022", **options))
    return [region.efficiency for region in result.regions.values()]


MUON = lepton(-13, 5, phi=2)


@pytest.mark.parametrize(
    ("d0", "region"), [(0.19, None), (0.21, 0), (-0.49, 0), (0.51, 1), (1.01, 2), (19, 2)]
)
def test_the_smaller_d0_picks_one_region_and_efficiencies_are_weights(d0, region):
    weight = 0.95 * electron_efficiency(abs(d0) / 10) * muon_efficiency(0.5)
    assert efficiencies(lepton(11, d0), MUON) == pytest.approx(
        [weight * (i == region) for i in range(3)]
    )


def test_beyond_two_centimetres_efficiencies_fall_linearly():
    found = efficiencies(lepton(11, 60), lepton(-13, 40, phi=2), trigger_efficiency=1)
    assert found[2] == pytest.approx((0.15 - 0.01875 * 4) * (0.8 - 0.1 * 2))


@pytest.mark.parametrize(
    ("record", "passes"),
    [
        ([lepton(11, 5, pt=42.1), lepton(-13, 5, pt=40.1, phi=2)], True),
        ([lepton(11, 5, pt=41.9), MUON], False),
        ([lepton(11, 5), lepton(-13, 5, pt=39.9, phi=2)], False),
        ([lepton(11, 5, eta=-1.5), MUON], False),
        ([lepton(11, 5, eta=2.41), MUON], False),
        ([lepton(11, 5), lepton(-13, 5, eta=-2.41)], False),
        ([lepton(-11, 5), MUON], False),
        ([lepton(11, 5, phi=1.55), MUON], False),
        ([lepton(11, 5, z=-301), MUON], False),
        ([entry(11, (100, 0, 0), at=(101, 5, 0)), MUON], False),
        ([lepton(11, 5), MUON, entry(22, polar(3.4, 0.29))], True),
        ([lepton(11, 5), MUON, entry(22, polar(3.6, 0.29))], False),
        ([lepton(11, 5), MUON, entry(22, polar(50, 0.31))], True),
        ([lepton(11, 5, eta=-2), MUON, entry(211, polar(6.4, -2.1))], True),
        ([lepton(11, 5, eta=-2), MUON, entry(211, polar(6.6, -2.1))], False),
        ([lepton(11, 5), MUON, entry(211, polar(14.9, 0.39, 2))], True),
        ([lepton(11, 5), MUON, entry(211, polar(15.1, 0.39, 2))], False),
    ],
)
def test_each_cut_at_its_edge(record, passes):
    assert (efficiencies(*record)[2] > 0) == passes


def test_a_second_electron_must_be_lost():
    near, far = electron_efficiency(0.03), electron_efficiency(1.5)
    found = efficiencies(lepton(11, 0.3), lepton(11, 15, phi=-2), MUON)
    rest = 0.95 * muon_efficiency(0.5)
    assert found == pytest.approx([near * (1 - far) * rest, 0, far * (1 - near) * rest])
