import bz2
import gzip
import lzma
import os
import threading

import numpy as np
import pytest
import zstandard

from llpsfs._errors import TruncatedError
from llpsfs.io.stream import open_stream

TEXT = "\n".join(map(str, np.random.default_rng(1).integers(0, 10**9, 60_000))).encode()
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": zstandard.compress,
}


def content(path):
    with open_stream(path) as stream:
        return b"".join(iter(lambda: stream.read(50_001), b"")), stream.compression


@pytest.mark.parametrize("name", PACKERS)
def test_joined_members_are_read_and_a_cut_is_noticed(tmp_path, name):
    path, packed = tmp_path / "data", PACKERS[name](TEXT)
    path.write_bytes(packed + packed)
    assert content(path) == (TEXT + TEXT, name)
    path.write_bytes(packed + packed[:-3])
    with pytest.raises(TruncatedError, match=f"{name} data is cut off"):
        content(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_other_encodings_become_utf8_also_under_compression(tmp_path, encoding):
    path = tmp_path / "data"
    path.write_bytes(gzip.compress(TEXT.decode().encode(encoding), 1))
    assert content(path)[0] == TEXT


def test_a_fifo_is_read_once_from_its_first_byte(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    writer = threading.Thread(target=path.write_bytes, args=(gzip.compress(TEXT),))
    writer.start()
    assert content(path) == (TEXT, "gzip")
    writer.join()
