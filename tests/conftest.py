import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Numba's and Awkward's many lasting objects make every search for garbage slow.
gc.set_threshold(20_000, 20, 50)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_files():
    """Third-party event files and cards, which are not distributed with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "files"
    if not folder.is_dir():
        pytest.skip("the third-party reference files are absent")
    return folder
