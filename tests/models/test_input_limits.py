"""Cards and spectra past a stated size are refused, without being worked through."""

import pytest

import llpsfs
from llpsfs.generator import slha


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("BLOCK MASS\n 1000011 " + "7" * 3_000_000 + " 1\n", "line 2: longer than 2,000"),
        ("BLOCK MASS\n" + " 1000011 400\n" * 300_000, "more than 50,000 lines"),
    ],
    ids=["digits", "rows"],
)
def test_an_oversized_spectrum_is_refused(tmp_path, text, message):
    (tmp_path / "large.slha").write_text(text)
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.generate(tmp_path / "large.slha", events=1)


def test_a_long_run_of_digits_is_no_exponent():
    digits = "3" * 500_000
    assert slha.plain(f"# {digits} 1.5D+02 2.5-101") == f"# {digits} 1.5E+02 2.5E-101"


def test_includes_that_multiply_are_refused(tmp_path):
    (tmp_path / "0.cmnd").write_text("HardQCD:all = on\n")
    for level in range(1, 8):
        (tmp_path / f"{level}.cmnd").write_text(f"include = {level - 1}.cmnd\n" * 12)
    with pytest.raises(llpsfs.InputError, match="more than 200 files or 50,000 lines"):
        llpsfs.generate(tmp_path / "7.cmnd", events=1)
