import subprocess
import sys

import pytest

from llpsfs.events import pdg


def test_charges_equal_pythias_for_hadrons_r_hadrons_and_superpartners():
    table = pytest.importorskip("pythia8mc").Pythia("", False)
    data, code, checked = table.particleData, 1, 0
    while code:
        if code < 43 or 100 < code < 4_000_000 or 9_000_000 < code < 9_100_000:
            assert pdg.charge(code) == pytest.approx(data.charge(code)), data.name(code)
            assert pdg.charge(-code) == -pdg.charge(code)
            checked += 1
        code = data.nextId(code)
    assert checked > 400


@pytest.mark.parametrize(
    ("code", "charge"),
    [
        (1000020040, 2),
        (-1000010020, -1),
        (1000822080, 82),
        (9000006, 0),
        (9900015, 0),
        (52, 0),
        (4900211, 0),
    ],
)
def test_nuclei_have_a_charge_and_private_codes_have_none(code, charge):
    assert pdg.charge(code) == charge


@pytest.mark.parametrize(
    ("code", "inside"),
    [
        (1000612, 1000006),
        (-1005211, 1000005),
        (1000993, 1000021),
        (1092214, 1000021),
        (-1000024, 1000024),
    ],
)
def test_an_r_hadron_stands_for_its_constituent_and_is_no_ordinary_hadron(code, inside):
    assert pdg.constituent(code) == inside
    assert pdg.is_new_physics(code)
    assert not pdg.is_hadron(code)


def test_threads_that_start_together_all_know_the_particles():
    program = """
from concurrent.futures import ThreadPoolExecutor
from llpsfs.events import pdg
print(*ThreadPoolExecutor(4).map(pdg.name, [11, 13, 2212, 521]))
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["e-", "mu-", "p", "B+"]
