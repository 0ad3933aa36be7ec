"""Cut and damaged files give the right events or an InputError, and nothing else."""

import gzip
import re
import struct
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import event_files as files

from llpsfs import InputError, InputWarning

EVENTS = files.make_events()
STREAMS = [*files.TEXT_FORMATS, "stdhep"]
STORES = ["parquet store", "root store"]
#: With neither a count of events nor a footer, a cut between two events cannot be seen.
OPEN_ENDED = [name for name in files.TEXT_FORMATS if name.startswith("hep")]


class Original:
    def __init__(self, format, folder):
        self.path = folder / "events.dat"
        files.WRITERS[format](self.path, EVENTS)
        self.format, self.data, self.batch = format, self.path.read_bytes(), files.read(self.path)

    def read(self, data, **options):
        """Return the events in other bytes, or None if they are refused."""
        self.path.write_bytes(data)
        try:
            with np.errstate(all="ignore"):
                return files.read(self.path, **options)
        except InputError as error:
            message = str(error)
        assert self.path.name in message
        return None


@pytest.fixture(scope="module", params=list(files.WRITERS))
def original(request, tmp_path_factory):
    return Original(request.param, tmp_path_factory.mktemp("damage"))


def only(formats):
    return pytest.mark.parametrize("original", formats, indirect=True)


def positions(data):
    """Hypothesis favours small integers, so spread them over the file."""
    return st.integers(0, 2**32).map(lambda n: (n * 2654435761 - 1) % len(data))


@settings(max_examples=25)
@given(data=st.data())
def test_a_cut_file_is_refused_unless_nothing_is_lost(original, data):
    size = data.draw(positions(original.data))
    batch = original.read(original.data[:size])
    if batch is not None:
        files.assert_same_particles(batch, original.batch.slice(0, len(batch)))
        assert len(batch) == len(EVENTS) or original.format in OPEN_ENDED


@only(["lhe", "hepevt", "hepevt long", "hepevt whizard", "stdhep"])
def test_every_cut_near_the_end_of_an_event(original):
    last = original.data.rindex(b"e+") if original.format != "stdhep" else len(original.data) - 150
    for size in range(last - 30, len(original.data)):
        if (batch := original.read(original.data[:size])) is not None:
            files.assert_identical(batch, original.batch)


@only(["lhe", "stdhep"])
def test_a_cut_between_events_is_seen(original):
    start = b"<event>" if original.format == "lhe" else struct.pack(">3i", 4, 0, 4) + b"2.00"
    cuts = [found.start() for found in re.finditer(re.escape(start), original.data)]
    assert len(cuts) >= len(EVENTS)
    assert all(original.read(original.data[:size]) is None for size in cuts)


@only(STREAMS)
@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_whole_events_are_kept_on_request(original, compress):
    data = compress(original.data)
    data = data[: len(data) * 2 // 3]
    original.path.write_bytes(data)
    with pytest.raises(InputError, match=r"cut off.*allow_truncated"):
        files.read(original.path)
    with pytest.warns(InputWarning, match="Only its whole events"):
        batch = original.read(data, allow_truncated=True)
    assert 0 < len(batch) < len(EVENTS)
    files.assert_identical(batch, original.batch.slice(0, len(batch)))


@settings(max_examples=25)
@given(data=st.data(), junk=st.binary(min_size=1, max_size=4))
def test_overwritten_bytes_never_crash_or_lose_events(original, data, junk):
    at = data.draw(positions(original.data))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        batch = original.read(original.data[:at] + junk + original.data[at + len(junk) :])
    if batch is not None:
        # Only checksums can show that one digit has become another.
        np.testing.assert_array_equal(batch.offsets, original.batch.offsets)
        if original.format in STORES:
            files.assert_identical(batch, original.batch)


@only(files.TEXT_FORMATS)
@pytest.mark.parametrize("copies", [0, 2])
def test_a_lost_or_doubled_line_is_harmless_or_refused(original, copies):
    lines = original.data.splitlines(keepends=True)
    for i in range(len(lines) // 2, len(lines)):
        batch = original.read(b"".join(lines[:i] + lines[i : i + 1] * copies + lines[i + 1 :]))
        if batch is not None:
            files.assert_same_particles(batch, original.batch)


@only(["lhe"])
@pytest.mark.parametrize("remains", [b"", b"<rwgt></rwgt>"])
def test_two_events_that_lost_the_tags_between_them_are_refused(original, remains):
    assert original.read(original.data.replace(b"</event>\n<event>", remains, 1)) is None


@only(["parquet store"])
def test_an_unknown_codec_in_the_footer_does_not_end_the_process(original):
    codec = b"particles_px\x04list\x07element\x15\x00"
    assert codec in original.data
    assert original.read(original.data.replace(codec, codec[:-1] + b"\x20")) is None


def peak_bytes_to_refuse(path, match):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=match):
            files.read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@only(["lhe", "hepevt", "hepevt long", "stdhep"])
@pytest.mark.parametrize("count", [2_000_000_000, -5])
def test_an_absurd_particle_count_is_refused_in_little_memory(original, count):
    old, new = {
        "lhe": (b"\n 9 1 ", b"\n %d 1 " % count),
        "hepevt": (b"E 1 9", b"E 1 %d" % count),
        "hepevt long": (b"\n9\n", b"\n%d\n" % count),
        "stdhep": (struct.pack(">3i", 1, 9, 9), struct.pack(">3i", 1, count, count)),
    }[original.format]
    original.path.write_bytes(original.data.replace(old, new, 1))
    assert peak_bytes_to_refuse(original.path, "1,000,000") < 2**24


@only(["lhe", "hepevt"])
def test_an_endless_line_is_refused_in_bounded_memory(original):
    endless = gzip.compress(b"7" * 2**24, compresslevel=1) * 64
    original.path.write_bytes(gzip.compress(original.data[:3000]) + endless)
    assert peak_bytes_to_refuse(original.path, "a line is longer than") < 2**27


@only(["lhe"])
def test_an_endless_event_is_refused_in_bounded_memory(original):
    endless = gzip.compress((b"x" * 1023 + b"\n") * 2**14, compresslevel=1) * 64
    original.path.write_bytes(gzip.compress(original.data[:3000]) + endless)
    assert peak_bytes_to_refuse(original.path, "an event is longer than") < 2**27


def test_endless_blank_lines_after_a_hepevt_event_are_refused(tmp_path):
    blank = gzip.compress(b"\n" * 2**24)
    (tmp_path / "a.gz").write_bytes(
        gzip.compress(files.hepevt_text(EVENTS[:1]).encode()) + blank * 256
    )
    with pytest.raises(InputError, match=r"a.gz.*MiB of blank or comment lines"):
        files.read(tmp_path / "a.gz")
