import pytest
from support.decays import assert_fractions, assert_lifetime, generated, long_lived

import llpsfs
from llpsfs.models.cross_sections import tabulated_xsec_pb
from llpsfs.models.vll import NEUTRAL
from llpsfs.run.scanning import prepared


def test_decays_lifetime_and_cross_section():
    events = generated("vll", mass=700, ctau=30, k_factor=1.5)
    decays = long_lived(events, NEUTRAL)
    assert_lifetime(decays, 30)
    assert_fractions(decays, {(11, 24): 0.5, (-24, -11): 0.5})

    # Neutral pairs are about as frequent as charged pairs, for which the table has a column.
    mixed, pairs = (tabulated_xsec_pb(f"higgsino_{x}", 700) for x in ("c1n1", "c1c1"))
    assert len(decays) / len(events) == pytest.approx(1 + pairs / (mixed + pairs), abs=0.06)
    # The table is at NLO+NLL, some 25% above leading order.
    assert events.xsec_pb[-1] / 1.5 == pytest.approx((mixed + pairs) / 1.25, rel=0.12)


def test_the_stand_in_is_declared():
    notes = llpsfs.generate("vll", mass=500, ctau=10, k_factor=1.5).model.notes
    assert "higgsino" in notes[0]
    assert "k_factor" in notes[0]


def test_an_axis_of_k_factors_needs_one_sample():
    scan = prepared(
        "vll",
        "all",
        {"llp": None, "checkpoint": None},
        {"mass": 500, "ctau": 10, "k_factor": [1, 1.5]},
    )
    (task,) = scan.plan.tasks
    assert [point.xsec_factor for point in task.points] == [1, 1.5]


@pytest.mark.parametrize("options", [{"mass": 80}, {"mass": 500, "k_factor": 0}])
def test_bad_options(options):
    with pytest.raises(llpsfs.InputError, match=r"at least 100 GeV|k_factor"):
        llpsfs.generate("vll", ctau=1, **options)
