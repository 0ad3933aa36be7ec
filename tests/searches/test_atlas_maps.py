import pickle

import numpy as np
import pytest
from support.dileptons import final, pair, write_maps

import llpsfs
from llpsfs.searches.atlas_susy_2017_04 import ThreeBody, TwoBody
from llpsfs.searches.atlas_susy_2017_04.maps import default_veto

CHANNELS = {"ee": (11, -11), "emu": (11, -13), "mumu": (13, -13)}
R_PT = {"r": [0, 100, 300], "pt": [0, 50, 1000]}
R_PT_M = R_PT | {"m": [12, 300, 2000]}
VETOES = {
    "disabled_modules": ({"r": [0, 300], "z": [-300, 0, 300]}, [[0.1, 0.2]]),
    "material": ({"r": [0, 100, 300], "abs_z": [0, 300]}, [[0.5], [0.75]]),
}


def three_body(value=0.5):
    return {f"three_body_{channel}": (R_PT_M, value) for channel in CHANNELS}


@pytest.mark.parametrize(("name", "share"), [("material", 0.42), ("disabled_modules", 0.023)])
def test_default_vetoes_cover_the_published_share_of_the_volume(name, share):
    middles = (np.arange(1200) + 0.5) / 1200
    points = {"r": 300 * np.sqrt(middles)[:, None], "z": 600 * middles - 300}
    veto = default_veto(name)
    vetoed = veto(**{axis: points[axis] for axis in veto.edges})
    assert vetoed.mean() == pytest.approx(share, rel=0.015)


def test_three_body_maps_replace_the_model_and_the_vetoes(tmp_path):
    values = np.arange(1, 9).reshape(2, 2, 2) / 10
    maps = VETOES | three_body(values) | {"three_body_emu": (R_PT_M, 0.25)}
    search = llpsfs.get_search("atlas_susy_2017_04_3body", maps=write_maps(tmp_path, maps))
    events = [
        pair(at=(15.0, 0.0, -5.0)),  # pT 28 GeV, mass 399 GeV
        pair(11, -11, pt=(200, 60), at=(150.0, 0.0, 5.0)),  # pT 141 GeV, mass 219 GeV
        pair(11, -13, at=(15.0, 0.0, -5.0)),
    ]
    expected = [0.9 * 0.2, 0.8 * 0.25 * 0.7, 0.9 * 0.5 * 0.25]
    assert final(search, *events) == pytest.approx(expected)
    assert final(pickle.loads(pickle.dumps(search)), *events) == pytest.approx(expected)
    assert not any("approximate" in note for note in search.notes({}))


def test_two_body_maps_are_interpolated_in_mass(tmp_path):
    maps = {
        f"two_body_{channel}_{mass}": (R_PT, value)
        for channel in CHANNELS
        for mass, value in ((250, 0.2), (1000, 0.8), (500, 0.4))
    }
    search = TwoBody(maps=write_maps(tmp_path, maps))
    masses = np.array([150, 250, 375, 750, 2000])
    events = [pair(pt=(pt, pt)) for pt in masses / (2 * np.sin(1.5))]
    assert final(search, *events) == pytest.approx([0.2, 0.2, 0.3, 0.6, 0.8])


def test_what_is_not_given_stays_approximate_and_says_so(tmp_path):
    search = TwoBody(maps=write_maps(tmp_path, {"material": VETOES["material"]} | three_body()))
    event = pair(11, -11)
    assert final(search, event) == pytest.approx(0.5 * final(TwoBody(), event))
    assert "efficiencies are approximate" in search.notes({})[0]
    assert not any("material map" in note for note in search.notes({}))
    assert "no two_body maps" in search.warnings({})[0]


def test_only_selected_vertices_can_be_outside_a_map(tmp_path):
    search = ThreeBody(maps=write_maps(tmp_path, three_body()))
    assert final(search, pair(at=(250.0, 250.0, 0.0))).tolist() == [0]
    with pytest.raises(llpsfs.InputError, match=r"three_body_mumu.*outside the map"):
        final(search, pair(pt=(1500, 1500)))
    clamped = ThreeBody(maps=write_maps(tmp_path, three_body(), outside='"clamp"'))
    assert final(clamped, pair(pt=(1500, 1500))).tolist() == [0.5]


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        ({"materials": VETOES["material"]}, "Did you mean 'material'"),
        ({"three_body_ee": (R_PT_M, 0.5)}, "none for emu and mumu"),
        (three_body() | {"three_body_ee": (R_PT, 0.5)}, "needs the axes"),
        (three_body(50), "must be fractions"),
        ({"material": ({"r": [0, 300], "z": [0, 300]}, 0.5)}, "call it abs_z"),
    ],
)
def test_bad_maps_are_refused_at_once(tmp_path, maps, message):
    with pytest.raises(llpsfs.InputError, match=rf"maps\.toml.*{message}"):
        ThreeBody(maps=write_maps(tmp_path, maps))


def test_maps_must_be_a_path():
    with pytest.raises(llpsfs.InputError, match="path of a TOML file"):
        TwoBody(maps=3)
