import math

import pytest
from support.toy_search import MuonSearch, quietly, toy_events

import llpsfs
from llpsfs import InputError
from llpsfs.analyses import Dataset, Region, Validity, read_table
from llpsfs.searches.registry import built_in

TABLE = """# Made up, é.
region,luminosity_ifb,observed,background,stat_error,syst_error,remark
1,36.1,12,9.5,3,4,"low, wide"
high,36.1,0,1.5,0,0.5,
"""
REGIONS = {
    "1": Region(observed=12, background=9.5, background_error=5, luminosity_ifb=36.1),
    "high": Region(observed=0, background=1.5, background_error=0.5, luminosity_ifb=36.1),
}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace("\n", "\r\n"), "utf-16"),
        (TABLE.replace("observed", "Observed").replace(",", " , ", 4), "latin-1"),
        (TABLE.replace(",", ";").replace(".", ","), "utf-8"),
        (TABLE.replace(",", "\t") + "\n\n", "utf-8"),
    ],
    ids=range(5),
)
def test_regions_come_from_a_table_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "regions.csv").write_bytes(text.encode(encoding))
    assert Region.from_csv(tmp_path / "regions.csv") == REGIONS
    assert read_table(tmp_path / "regions.csv")["background"].tolist() == [9.5, 1.5]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12", "many", "line 3: observed must be .* not 'many'"),
        ("1.5", "-1", "line 4: background must be"),
        ("high", "1", "line 4: each region needs a name of its own"),
        ("stat_error,syst_error", "a,b", "no column 'background_error'"),
        (",0.5,", "", "line 4: 5 cells under 7 headers"),
    ],
)
def test_faults_name_the_line(tmp_path, old, new, message):
    (tmp_path / "regions.csv").write_text(TABLE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"regions\.csv.*{message}"):
        Region.from_csv(tmp_path / "regions.csv")


class Checked(MuonSearch):
    validity = Validity(ctau=(2, 3000), reason="Nobody looked.")


@pytest.mark.parametrize(
    ("ctau", "said"),
    [
        ({}, None),
        ({1: 1.9}, None),
        ({1: 3200, 2: 0.1}, None),
        ({1: 1.7}, "below 2 mm"),
        ({1: 10, 2: 3400}, "above 3 m"),
    ],
)
def test_the_longest_lifetime_decides_with_a_margin(ctau, said):
    expected = [f"muons is not validated for c tau {said}. Nobody looked."] if said else []
    assert Checked().warnings(ctau) == expected


@pytest.mark.parametrize("calls_base", [False, True])
def test_validity_warns_once_beside_a_searchs_own_warnings(calls_base):
    class Own(Checked):
        def warnings(self, ctau):
            return [*super().warnings(ctau) * calls_base, "Mine."]

    scan = quietly(llpsfs.scan_lifetime, toy_events(), Own, ctau=[10, 1e4])
    for ctau, count in {10: 0, 1e4: 1}.items():
        assert sum("not validated" in text for text in scan[ctau].warnings) == count
        assert "Mine." in scan[ctau].warnings


def test_another_kind_of_validity_is_pointed_out():
    class Plain(MuonSearch):
        validity = (1, 10)

    assert any("not a Validity" in x for x in quietly(llpsfs.recast, toy_events(), Plain).warnings)


@pytest.mark.parametrize("ctau", [(10, 1), (1,), 5, (-1, 2), (0, math.nan)])
def test_a_range_is_checked(ctau):
    with pytest.raises(InputError, match="ctau"):
        Validity(ctau=ctau)


def test_each_built_in_search_declares_the_dataset_of_its_regions():
    searches = {name: kind() for name, kind in built_in().items()}
    for name, search in searches.items():
        data = search.dataset
        periods = {region.luminosity_ifb for region in search.regions.values()}
        # Regions are either for one period each, or for all that their channel has.
        whole = [pytest.approx(x(periods), rel=0.005) for x in (sum, max)]
        assert data.luminosity_ifb in whole, name
        assert name.startswith(data.analysis.lower().replace("-", "_"))
        assert data.analysis.startswith(data.experiment)
        assert data.energy == search.collision_energy == 13_000
        assert set(data.overlaps or ()) <= set(searches)


def test_a_dataset_is_checked():
    with pytest.raises(llpsfs.InputError, match="luminosity_ifb must be a positive number"):
        Dataset(experiment="CMS", energy=13_000, luminosity_ifb=0)


HEADER = "region;luminosity_ifb;observed;background;background_error\n"


def regions_in(tmp_path, text):
    (tmp_path / "regions.csv").write_text(text)
    return Region.from_csv(tmp_path / "regions.csv")


@pytest.mark.parametrize("start", ["", "sep=;\n", '"sep=;"\r\n', "\ufeffsep=;;;;\n"])
@pytest.mark.parametrize("total", ["", "Total;139;1210;1193,5;40\n", "SUM:;;1210;;\n"])
def test_a_spreadsheets_extras_change_nothing(tmp_path, start, total):
    found = regions_in(tmp_path, f"{start}{HEADER}a;139;1204;1190,125;35\nb;139;6;3,375;1\n{total}")
    assert {k: (x.observed, x.background) for k, x in found.items()} == {
        "a": (1204, 1190.125),
        "b": (6, 3.375),
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a;139;1.204;1190,5;35\n", "line 2: 1.204 may be a fraction, or 1204"),
        ("a;139;1.204;1190;35\n", "line 2: 1.204 may be"),
        ("a;139;1,204;1190;35\n", "line 2: 1,204 may be"),
        ("a;139;1204;1.190;35,5\n", "line 2: 1.190 may be"),
        ("a;139;4;3;1\nTotal;139;9;3;1\n", "line 3: the row 'Total' does not sum"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        regions_in(tmp_path, HEADER + rows)
