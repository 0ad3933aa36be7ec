import numpy as np
import pytest
from support.decays import assert_fractions, assert_lifetime, generated, long_lived

import llpsfs


# The widths are those of ATLAS's samples, from S. Che's thesis (Ohio State, 2018).
@pytest.mark.parametrize(
    ("channel", "mass", "width", "fractions"),
    [
        ("ee", 100, 2.8, {(-11, 11): 1}),
        ("emu", 250, 6.9, {(-13, 11): 0.5, (-11, 13): 0.5}),
        ("mumu", 1000, 31, {(-13, 13): 1}),
    ],
)
def test_decays_lifetime_and_width(channel, mass, width, fractions):
    decays = long_lived(generated("zprime", mass=mass, ctau=250, channel=channel), [32])
    assert len(decays) == 499
    assert_lifetime(decays, 250)
    assert_fractions(decays, fractions)
    # Half of a Breit-Wigner lies within half a width of its peak.
    within = np.abs(np.asarray(decays.generated_mass) - mass) < width / 2
    assert within.mean() == pytest.approx(0.5, abs=0.08)


def test_every_channel_has_the_cross_section_of_pythias_own_electron_channel(tmp_path):
    pytest.importorskip("pythia8mc")
    card = tmp_path / "sequential.cmnd"
    card.write_text(
        "Tune:pp = 14\nNewGaugeBoson:ffbar2gmZZprime = on\nZprime:gmZmode = 3\n32:m0 = 1000\n"
        "32:onMode = off\n32:onIfAny = 11\n"
    )
    expected = generated(card).xsec_pb[-1]
    for channel in ("emu", "mumu"):
        events = generated("zprime", mass=1000, ctau=1, channel=channel)
        assert events.xsec_pb[-1] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mass": 500, "channel": "mue"}, "Did you mean 'emu'|Choose from"),
        ({"mass": 500}, "needs the option 'channel'"),
        ({"mass": 5, "channel": "ee"}, "at least 15 GeV"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.generate("zprime", ctau=1, **options)
