"""The weights and running sums that MadGraph's interface to Pythia writes."""

import gzip

import pytest
from support.cards import heard
from support.event_files import make_events, to_pyhepmc

import llpsfs

COUNT, BEFORE_PB = 10, 2.0
VETOED = (1, 4, 5, 8)
AFTER_PB = BEFORE_PB * 0.6


def write(path, weights_of, *, scale=1.0):
    import pyhepmc

    run_info = pyhepmc.GenRunInfo()
    run_info.weight_names = list(weights_of(0))
    with pyhepmc.open(path, "w", format="hepmc2") as file:
        for number, made in enumerate(make_events(COUNT)):
            event = to_pyhepmc(made)
            event.run_info = run_info
            event.weights = list(weights_of(number).values())
            event.cross_section = pyhepmc.GenCrossSection()
            event.cross_section.set_cross_section(scale * BEFORE_PB * (number + 1) / COUNT, 0.0)
            file.write(event)
    return path


def merged(number):
    return 0.0 if number in VETOED else 7.0


LAYOUTS = {
    "alone": lambda i: {"Weight_MERGING=45.000": merged(i)},
    "beside the plain weight": lambda i: {"Weight": 0.2, "Weight_MERGING=45.000": merged(i)},
    "among other scales": lambda i: {
        "MUF=2.0_MUR=1.0_PDF=247000_MERGING=45.000": 0.5 * merged(i),
        "Weight": 0.2,
        "Weight_MERGING=30.000": 7.0,
        "Weight_MERGING=45.000": merged(i),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_vetoed_events_have_no_weight_and_lower_the_cross_section(tmp_path, layout):
    path = write(tmp_path / "merged.hepmc", LAYOUTS[layout])
    events, _ = heard(llpsfs.read, path)
    assert [number for number in range(COUNT) if not events.weight[number]] == list(VETOED)
    for batch_size in (3, None):
        result, _ = heard(llpsfs.recast, path, "cms_exo_16_022", batch_size=batch_size)
        assert result.xsec_pb == pytest.approx(AFTER_PB)


def test_a_central_scale_that_must_be_guessed_is_named(tmp_path):
    path = write(
        tmp_path / "a.hepmc", lambda i: {f"Weight_MERGING={x}": 1.0 for x in (120, 30, 60)}
    )
    assert "scales 30, 60, 120 GeV, and does not say which" in heard(llpsfs.read, path)[1]


def test_madgraphs_table_of_merged_cross_sections_is_used(tmp_path):
    path = write(tmp_path / "tag_1_pythia8_events.hepmc", LAYOUTS["alone"])
    table = (
        "Merging scale  Cross-section [pb]  MC uncertainty [pb]\n30.0 1.4e+00 0.1\n45.0 1.25 0.1"
    )
    (tmp_path / "tag_1_merged_xsecs.txt").write_text(table)
    assert heard(llpsfs.read, path)[0].xsec_pb[-1] == 1.25


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_the_first_events_of_a_running_sum_have_the_whole_cross_section(tmp_path, pack):
    path = write(tmp_path / "sum.hepmc", lambda i: {"Weight": 1.0})
    path.write_bytes(pack(path.read_bytes()))
    events, said = heard(llpsfs.read, path, max_events=3)
    assert events.xsec_pb[-1] == pytest.approx(BEFORE_PB)
    assert "running sum" not in said


def test_a_running_sum_without_its_end_is_said_to_be_too_low(tmp_path):
    path = write(tmp_path / "sum.hepmc", lambda i: {"Weight": 1.0})
    path.write_text(path.read_text().partition("E 4 ")[0])
    assert "running sum" in heard(llpsfs.recast, path, "cms_exo_16_022")[1]


def test_a_cross_section_in_the_wrong_unit_is_pointed_out_unless_it_is_replaced(tmp_path):
    path = write(tmp_path / "a.hepmc", lambda i: {"Weight": BEFORE_PB / COUNT}, scale=1e9)
    result, said = heard(llpsfs.recast, path, "cms_exo_16_022")
    assert "1e9 times what the weights give" in said
    assert any("1e9 times" in text for text in result.warnings)
    assert "1e9" not in heard(llpsfs.recast, path, "cms_exo_16_022", xsec_pb=2)[1]


def test_vetoed_events_count_the_same_through_pyhepmc(tmp_path):
    import pyhepmc

    path = write(tmp_path / "merged.hepmc", LAYOUTS["beside the plain weight"])
    with pyhepmc.open(path) as file:
        events = heard(llpsfs.read, file)[0]
    assert events.xsec_pb[0] == pytest.approx(AFTER_PB)
    assert [i for i, weight in enumerate(events.weight) if not weight] == list(VETOED)
