"""What is printed of a result: the verdict once, and nothing that could be misread."""

import dataclasses
import math
import re

import pytest
from support.cards import heard
from support.records import entry, lepton_pairs, polar
from support.toy_grid import Halves, Window, events, two_searches
from support.truth import NEUTRALINO, decay, joined, pions, recast

import llpsfs
from llpsfs._display import length
from llpsfs.analyses import Dataset, Validity

AT = (50.0, 0, 0)


def row(text, start):
    (line,) = (x for x in str(text).splitlines() if x.startswith(start))
    return re.split(r"\s{2,}", line)


def window(name, **attributes):
    options = {key: attributes.pop(key) for key in ("inner", "outer") if key in attributes}
    return type(name, (Window,), {"name": name, **attributes})(**options)


@pytest.fixture(scope="module")
def leptons():
    return heard(llpsfs.recast, lepton_pairs(300), ctau=10)[0]


def test_the_verdict_comes_once_with_its_search_and_region(leptons):
    text = str(leptons)
    (verdict,) = (line for line in text.splitlines() if "EXCLUDED" in line)
    assert verdict.startswith("EXCLUDED at 95% CL by cms_exo_18_003: CLs")
    assert '"combined"' in verdict
    assert len(text.splitlines()) < 20
    assert leptons._repr_html_().count("EXCLUDED") == 1


def test_searches_that_see_it_are_sorted_and_the_others_share_a_line(leptons):
    seeing = sorted(
        (name for name, x in leptons.items() if math.isfinite(x.xsec_limit_pb)),
        key=lambda name: leptons[name].expected_xsec_limit_pb,
    )
    lines = str(leptons).splitlines()
    assert [x.split()[0] for x in lines if x.startswith(("atlas_", "cms_"))] == seeing
    (others,) = (x for x in lines if x.startswith("No signal"))
    assert "cms_exo_19_010" in others
    assert not any(name in others for name in seeing)
    cms = leptons["cms_exo_16_022"]
    _, signature, _, limit, _, error, caveats = row(leptons, "cms_exo_16_022")
    assert (signature, caveats) == ("displaced e and mu", "approximate maps")
    assert float(limit) == pytest.approx(cms.xsec_limit_pb, rel=0.01)
    assert float(error.removesuffix("%")) == pytest.approx(100 * cms.mc_error, rel=0.05)


def test_versions_of_a_search_share_a_row_only_if_their_numbers_are_the_same():
    a, b = (Dataset(experiment="E", energy=13e3, luminosity_ifb=1, analysis=x) for x in "ab")
    searches = [
        window("a_one", dataset=a),
        window("a_two", dataset=a),
        window("a_three", dataset=a, outer=20),
        window("b_one", dataset=b),
    ]
    text = str(llpsfs.recast(events(200), searches, ctau=10))
    assert [x.split()[0] for x in text.splitlines() if x[:2] in ("a_", "b_")] == [
        "a_one/two",
        "b_one",
        "a_three",
    ]


def test_particles_have_names_and_lengths_have_units():
    assert "Long-lived: stau, 200 GeV, c tau = 1 m" in str(
        llpsfs.recast(events(200, code=1000015), Window(), ctau=1000, charges={1000015: 0})
    )
    assert "particle 9000007, 200 GeV" in str(llpsfs.recast(events(200, code=9000007), Window()))
    sizes = (0.003, 999.9, 31622.8, 2e6, math.inf)
    assert list(map(length, sizes)) == ["0.003 mm", "1 m", "31.6 m", "2 km", "stable"]


def test_what_is_unknown_is_left_blank():
    text = str(heard(llpsfs.recast, events(200), Halves(), ctau=10, xsec_pb=0)[0])
    assert "signal" not in row(text, "region")
    assert "CLs" not in text
    assert "NO VERDICT" in text


def test_few_events_are_pointed_out_without_a_cross_section():
    _, said = heard(llpsfs.recast, events(200, 3), [Window(), Halves()], xsec_pb=0)
    assert said.count("few Monte Carlo events") == 1


def test_without_signal_there_is_no_table_of_zeros():
    text = str(llpsfs.recast(events(200, flight=500.0), Window()))
    assert 'Events that reach the cut "in the tracker": 400. None passes it.' in text
    assert "efficiency" not in text


def test_a_stronger_combination_is_explained(leptons):
    result = leptons["cms_exo_16_022"]
    joint = result.combinations["Combined"].xsec_limit_pb
    text = str(result.with_xsec(math.sqrt(joint * result.xsec_limit_pb)))
    assert f'"Combined" gives {joint:.3g} pb, which would exclude the model. It does not' in text


@pytest.mark.parametrize(
    ("record", "signature"),
    [
        (decay((20.0, 0, 0), [(22, polar(400)), (1000039, polar(400, 0, 3))]), "decay to photons"),
        ([entry(9900041, polar(300), mass=500)], "a charge above 1"),
        (decay(AT, pions(6, 5)), None),
        (decay(AT, [(22, polar(1)), *pions(6, 150)]), None),
    ],
)
def test_a_signature_without_a_search_is_named(record, signature):
    results = recast("all", record, xsec_pb=1e-7)
    last = str(results).splitlines()[-1]
    assert last.startswith("No built-in search is made for") == bool(signature)
    assert (signature or "") in last


def test_a_search_that_cannot_see_a_sample_asks_for_no_more_events():
    def verdict(search, *pieces):
        return recast(search, joined(*pieces), xsec_pb=100).verdict

    wino = decay(AT, [(NEUTRALINO, polar(300), 499.8), (211, polar(0.2))], code=1000024, mass=500)
    heavy = decay(AT, [(NEUTRALINO, polar(300), 100), (11, polar(99))], code=1000024, mass=500)
    assert verdict("atlas_susy_2018_14", wino) == "not excluded"
    assert verdict("atlas_susy_2018_14", heavy) == "inconclusive"
    assert verdict("atlas_susy_2016_06", decay(AT, pions(6, 5))) == "not excluded"
    assert verdict("atlas_susy_2016_06", wino) == "inconclusive"


def test_a_search_without_signal_casts_doubt_only_within_its_validity():
    def verdict(ctau):
        # With so much data, even a rare event would exclude the model.
        region = dataclasses.replace(Window.regions["SR"], luminosity_ifb=1e5)
        far = window("far", inner=1e9, regions={"SR": region}, validity=Validity(ctau=ctau))
        return llpsfs.recast(events(200), [Window(), far], xsec_pb=1e-4).verdict

    assert (verdict((1, 100)), verdict((1000, 1e5))) == ("inconclusive", "not excluded")


def test_a_scan_does_not_call_excluded_what_lies_outside_the_validity():
    search = window("short", validity=Validity(ctau=(0, 30)))
    scan, _ = heard(llpsfs.scan_lifetime, events(200), search, ctau=[3, 10, 30, 100])
    with pytest.warns(llpsfs.InputWarning, match="claims more than the verdicts exclude"):
        assert scan.excluded_ranges == [(3, 100)]
    assert scan.as_scan().excluded_ranges == [(3, 30)]
    assert "EXCLUDED at 95% CL for c tau from 3 mm to 30 mm." in str(scan)
    assert row(scan, "100 mm")[-1] == "outside validity"


def test_a_range_does_not_end_between_the_limits_of_two_searches():
    searches = [window("far", validity=Validity(ctau=(10, 1e3))), window("near", outer=1.01)]
    scan = heard(llpsfs.scan_lifetime, events(200), searches, ctau=[1, 10, 100], xsec_pb=0.1)[0]
    assert (scan[1].most_sensitive, scan[1].excluded) == ("near", False)
    assert scan[1]["far"].excluded
    assert "EXCLUDED at 95% CL for c tau from 10 mm to 100 mm." in str(scan)


def test_a_scan_has_no_notes_from_a_search_that_is_nowhere_near():
    def noted(name, **options):
        return window(name, notes=lambda self, ctau: [f"From {name}."], **options)

    searches = [noted("tail", outer=1.5), noted("main", inner=100, outer=1000)]
    scan = heard(llpsfs.scan_lifetime, events(200), searches, ctau=[0.05, 300], xsec_pb=0.1)[0]
    assert [x.most_sensitive for x in scan.values()] == ["tail", "main"]
    assert re.findall("From (.*)\\.", str(scan)) == ["main"]
    assert "From" not in str(heard(llpsfs.scan_lifetime, events(200), searches, ctau=[1e-9])[0])


def test_a_grid_gives_the_reach_of_each_search():
    grid = two_searches()
    for name in grid.searches:
        printed = int(re.search(r"from 100 GeV up to (\d+) GeV", row(grid, name)[-1])[1])
        assert 0 <= heard(grid.mass_limit, search=name)[0] - printed < 10


def test_many_searches_outside_their_validity_give_one_warning():
    searches = [window(x, validity=Validity(ctau=(0, 1))) for x in "abc"]
    results, said = heard(llpsfs.recast, events(200), searches, ctau=10)
    assert said.count("\n") == 0
    assert "do not decide: a, b, c." in said
    assert results["b"].warnings == ("b is not validated for c tau above 1 mm.",)
