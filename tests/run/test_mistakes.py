"""Slips that users make, which must work, warn or be refused in words."""

import awkward as ak
import numpy as np
import pytest
from support.records import entry, events_of, lepton_pairs

import llpsfs
from llpsfs.cli import main

LEPTONS = "cms_exo_16_022"
pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


@pytest.fixture(scope="module")
def events():
    return lepton_pairs(20)


def test_a_declared_charge_is_not_called_neutral():
    result = llpsfs.recast(events_of([entry(9000006, (90, 0, 0))]), LEPTONS, charges={9000006: 1})
    assert not any("stable neutral" in warning for warning in result.warnings)


def test_mixing_processes_is_pointed_out_wherever_it_happens(events, tmp_path):
    other = lepton_pairs(20, seed=2, xsec_pb=np.full(20, 2.0))
    for mix in (
        lambda: llpsfs.read([events, other]),
        lambda: llpsfs.convert([events, other], tmp_path / "mixed.parquet"),
        lambda: llpsfs.recast(ak.concatenate([events, other]), LEPTONS),
    ):
        with pytest.warns(llpsfs.InputWarning, match="from 0.01 to 2 pb"):
            mix()


def test_a_file_given_twice_and_dominant_negative_weights_are_pointed_out(events, tmp_path):
    llpsfs.convert(ak.with_field(events, -events.weight, "weight"), tmp_path / "a.parquet")
    found = " ".join(llpsfs.recast([tmp_path / "a.*", tmp_path / "a.parquet"], LEPTONS).warnings)
    assert "given 2 times" in found
    assert "Negative weights dominate" in found


def test_lone_values_and_the_home_folder_work(events, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    llpsfs.convert(events, "~/a.parquet")
    scan = llpsfs.scan_lifetime(
        "~/a.parquet", LEPTONS, ctau=np.array(10.0), invisible=np.int64(9000006)
    )
    assert scan == llpsfs.scan_lifetime(events, LEPTONS, ctau=[10], invisible=[9000006])
    with pytest.raises(KeyError, match=r"5 is not among \[10.0\]"):
        scan[5]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda events: llpsfs.recast(llpsfs.simulate(events)), "already reconstructed"),
        (
            lambda events: llpsfs.recast(events, invisible=["9000006"]),
            "'9000006' is not a PDG code",
        ),
        (lambda events: llpsfs.recast(events, charges=[1]), "charges must be a mapping"),
        (lambda events: llpsfs.recast("stop"), "use llpsfs.generate"),
        (lambda events: llpsfs.scan_lifetime(events, ctau=1, llp=6), "no partons"),
        (lambda events: llpsfs.convert("a.parquet", events), "a path was expected"),
        (lambda events: llpsfs.convert(events, "a.hepmc"), "Parquet or ROOT"),
        (lambda events: llpsfs.generate("stop", mass="700", ctau=1), "mass"),
    ],
)
def test_other_slips_are_refused(events, slip, message):
    with pytest.raises(llpsfs.InputError, match=message):
        slip(events)


def test_an_output_never_replaces_an_input(events, tmp_path, capsys):
    path = str(tmp_path / "a.parquet")
    llpsfs.convert(events, path)
    assert main(["run", path, "--json", path, "--overwrite"]) == 1
    assert "is an input" in capsys.readouterr().err
    assert len(llpsfs.read(path)) == 20
