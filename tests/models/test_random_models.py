"""Random models give events that match their declaration, or a message with the difference."""

import pytest
from support.random_models import tried

pytest.importorskip("pythia8mc")

# These failed once: known codes in cards, and particles too light for their decays.
ONCE_WRONG = (17, 36, 56, 182, 230)


@pytest.mark.parametrize("seed", [*range(9), *ONCE_WRONG])
def test_events_are_as_declared_or_the_difference_is_named(tmp_path, seed):
    outcome, said = tried(seed, tmp_path)
    assert outcome == "right" or said
