import pytest
from support.decays import assert_fractions, assert_lifetime, generated, long_lived

import llpsfs
from llpsfs.models.rpv import NEUTRALINO

LAMBDA_121 = [(-11, 11, 14), (-14, -11, 11), (-11, 12, 13), (-13, -12, 11)]
LAMBDA_122 = [(-13, 12, 13), (-13, -12, 13), (-13, 11, 14), (-14, -11, 13)]
SAME_FLAVOUR = LAMBDA_121[:2] + LAMBDA_122[:2]


@pytest.mark.parametrize(
    ("coupling", "fractions"),
    [
        ("lambda121", dict.fromkeys(LAMBDA_121, 1 / 4)),
        ("lambda122", dict.fromkeys(LAMBDA_122, 1 / 4)),
        (
            "equal",
            dict.fromkeys(LAMBDA_121 + LAMBDA_122, 1 / 12) | dict.fromkeys(SAME_FLAVOUR, 1 / 6),
        ),
    ],
)
def test_decays_lifetime_and_cross_section(coupling, fractions):
    events = generated("rpv", mass=1300, squark_mass=1600, ctau=30, coupling=coupling)
    decays = long_lived(events, [NEUTRALINO])
    assert len(decays) == 2 * len(events)
    assert_lifetime(decays, 30)
    assert_fractions(decays, fractions)
    # ATLAS's cutflows start from 21 events in 32.8/fb: the 5/9 with a decay in one channel.
    assert events.xsec_pb[-1] * 32_800 * 5 / 9 == pytest.approx(21.0, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"squark_mass": 700, "coupling": "lambda_121"}, "Did you mean 'lambda121'"),
        ({"squark_mass": 400}, "above mass"),
        ({"squark_mass": float("nan")}, "finite number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.generate("rpv", mass=500, ctau=1, **options)
