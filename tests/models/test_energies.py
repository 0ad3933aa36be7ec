"""Built-in models at other collision energies."""

import pytest
from support.cards import heard

import llpsfs

pytest.importorskip("pythia8mc")


@pytest.fixture(scope="module")
def results():
    sample = llpsfs.generate("scalar", mass=15, ctau=1e5, energy=14_000, events=300, fast=True)
    return heard(llpsfs.recast, sample, ["cms_exo_20_015", "mathusla40"])[0]


def test_the_higgs_boson_gets_the_published_cross_section(results):
    # MATHUSLA's files of Higgs decays have 54.6 pb for gluon fusion at 14 TeV.
    assert results.xsec_pb == pytest.approx(54.6, rel=0.02)
    assert results.branching_limit == pytest.approx(results.strength_limit)
    assert any("leading-order ratio" in note for note in results["mathusla40"].notes)


def test_mathusla_has_its_published_reach(results):
    # Figure 1 of arXiv:2504.01999, which is for 58.87 pb.
    assert results["mathusla40"].xsec_limit_pb == pytest.approx(2.35e-4 * 58.87, rel=0.25)
    assert results["mathusla40"].mc_error < 0.05 * (2000 / 300) ** 0.5


def test_only_a_projection_may_use_the_sample(results):
    assert results.decision.reasons[0].cause == llpsfs.Cause.DOUBTFUL_CROSS_SECTION
    future = results["cms_exo_20_015"].project(3000, background="zero")
    assert not any("Give the cross section" in text for text in future.warnings)
    assert "signal is at 14 TeV" in str(future)
    assert "Give the cross section" not in str(future)


def test_a_command_changes_the_cross_section_as_the_argument_does():
    plain, by_name, by_command = (
        sum(
            x.xsec_pb
            for x in llpsfs.generate("hnl", mass=5, ctau=1, channel="uue", **how).model.processes
        )
        for how in ({}, {"energy": 13_600}, {"commands": ["Beams:eCM = 13600"]})
    )
    assert by_name == pytest.approx(by_command)
    # The W boson's cross section goes about as the energy.
    assert by_name / plain == pytest.approx(13.6 / 13, abs=0.015)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"energy": 14}, "is in GeV"),
        ({"energy": 14e3, "commands": "Beams:eCM = 8e3"}, "not as both"),
    ],
)
def test_a_doubtful_energy_is_refused(settings, words):
    with pytest.raises(llpsfs.InputError, match=words):
        llpsfs.generate("stop", mass=700, ctau=1, **settings)
