import math

import pytest
from support.records import entry, polar
from support.truth import joined, prompt, recast

import llpsfs

NAME = "atlas_susy_2018_14"


def lepton(code, pt=100, eta=0.0, d0=10.0, *, phi=0.0, r=None, z=0):
    ahead = math.sqrt(r**2 - d0**2) if r else 0
    x, y = (ahead * math.cos(phi) - d0 * math.sin(phi), ahead * math.sin(phi) + d0 * math.cos(phi))
    return [entry(code, polar(pt, eta, phi), at=(x, y, z))]


def found(*pieces, **options):
    regions = recast(llpsfs.get_search(NAME, **options), joined(*pieces)).regions
    return {name: x.efficiency for name, x in regions.items() if x.efficiency}


E, MU = lepton(11, phi=2), lepton(13, phi=2)


@pytest.mark.parametrize(
    ("pieces", "region"),
    [
        ([E], None),
        ([E, lepton(11, 65.1, 2.46, 3.01)], "ee"),
        ([E, lepton(11, 64.9)], None),
        ([E, lepton(11, eta=2.48)], None),
        ([E, lepton(11, d0=2.99)], None),
        ([E, lepton(11, d0=301)], None),
        ([E, lepton(11, r=372)], None),
        ([E, lepton(11, z=-750)], None),
        ([E, lepton(11, phi=2.19)], None),
        ([E, lepton(11, phi=2.21)], "ee"),
        ([E, lepton(13, eta=1.06)], "emu"),
        ([E, lepton(13, eta=1.08)], None),
        ([lepton(11, 161, phi=2), lepton(13, eta=2.49)], "emu"),
        ([MU, lepton(-13, eta=2.49)], "mumu"),
        ([lepton(13, eta=1.1, phi=2), lepton(13, eta=1.1)], None),
        ([MU, lepton(13), prompt(11, 99)], "mumu"),
        ([MU, lepton(13), prompt(11, 101)], None),
        (
            [
                MU,
                lepton(13),
                [entry(521, polar(300), to=(5, 0, 0)), entry(11, polar(200), mother=0)],
            ],
            "mumu",
        ),
    ],
)
def test_the_acceptance(pieces, region):
    assert list(found(*pieces)) == [region] * bool(region)


def test_the_plain_map_is_atlas_s_and_has_no_upper_end_in_pt():
    pair = (lepton(11, 900, d0=60), lepton(13, 150, phi=2))
    assert found(*pair, efficiency="map") == pytest.approx({"emu": 0.029867 * 0.60167})


def test_the_fitted_efficiency_falls_with_the_radius_and_is_called_fitted():
    near, far = (found(MU, lepton(11, r=r))["emu"] for r in (69, 219))
    assert near / far == pytest.approx(2)
    result = recast(NAME, joined(MU, lepton(11)))
    assert "fitted" in result.notes[0]
    assert result.xsec_limit_pb * result.combinations["combined"].signal == pytest.approx(3, 0.01)


def test_an_unknown_efficiency_is_refused():
    with pytest.raises(llpsfs.InputError, match="'fitted' or 'map'"):
        llpsfs.get_search(NAME, efficiency="official")
