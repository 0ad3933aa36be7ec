"""The same events give the same particles in every format and variant."""

import bz2
import codecs
import functools
import gzip
import json
import lzma
import os
import re
import threading

import numpy as np
import pytest
import zstandard
from support import event_files as files

import llpsfs
from llpsfs import InputError
from llpsfs.events.batch import concatenate
from llpsfs.io import batching
from llpsfs.io.formats import read_batches
from llpsfs.io.options import ReadOptions
from llpsfs.io.pyhepmc_events import from_pyhepmc

EVENTS = files.make_events()
UNWEIGHTED = ("hepevt", "hepevt long", "hepevt numbered")
VARIANTS = {
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "BOM": lambda data: codecs.BOM_UTF8 + data,
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "D exponents": lambda data: re.sub(rb"(?<=\d)e(?=[-+])", b"D", data),
    "no last line feed": bytes.rstrip,
    "trailing blanks": lambda data: data.replace(b"\n", b" \n") + b"\n\n",
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.compress,
}


@pytest.fixture(scope="module")
def expected():
    return files.to_batch(EVENTS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events.dat"


@pytest.mark.parametrize("format", files.WRITERS)
def test_every_format_gives_the_same_events(format, path, expected):
    files.WRITERS[format](path, EVENTS)
    batch = files.read(path)
    files.assert_same_particles(batch, expected)
    np.testing.assert_array_equal(batch.key, expected.key)
    np.testing.assert_allclose(batch.weight, 1 if format in UNWEIGHTED else expected.weight)
    assert (expected.weight < 0).any()


@pytest.mark.parametrize("format", files.TEXT_FORMATS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_of_text_change_nothing(format, variant, path):
    files.WRITERS[format](path, EVENTS)
    plain = files.read(path)
    path.write_bytes(VARIANTS[variant](path.read_bytes()))
    files.assert_identical(files.read(path), plain)


@pytest.mark.parametrize("units", [{"mev": True}, {"cm": True}, {"mev": True, "cm": True}])
def test_units_are_converted(units, path, expected):
    for version in (2, 3):
        files.write_hepmc(path, EVENTS, version=version, **units)
        files.assert_same_particles(files.read(path), expected)
    files.write_tree(path, "hepmc3_tree", files.hepmc_tree_branches(EVENTS, **units))
    files.assert_same_particles(files.read(path), expected)
    (batch,) = from_pyhepmc(files.to_pyhepmc(event, **units) for event in EVENTS)
    files.assert_same_particles(batch, expected)
    assert (batch.weight_names, batch.xsec_pb[-1]) == (("Weight",), files.XSEC_PB)


@pytest.mark.parametrize("format", ["lhe", "hepevt", "stdhep"])
def test_a_pipe_is_read_once(format, path, tmp_path, expected):
    files.WRITERS[format](path, EVENTS)
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=pipe.write_bytes, args=(gzip.compress(path.read_bytes()),))
    writer.start()
    files.assert_same_particles(files.read(pipe), expected)
    writer.join()


@pytest.mark.parametrize("format", ["lhe", "hepevt", "hepevt long", "stdhep"])
def test_events_that_straddle_chunks(format, path, monkeypatch):
    events = files.make_events(40)
    files.WRITERS[format](path, events)
    monkeypatch.setattr("llpsfs.io.text._CHUNK_BYTES", 1000)
    monkeypatch.setattr("llpsfs.io.stdhep._EVENTS_PER_BATCH", 3)
    files.assert_same_particles(files.read(path), files.to_batch(events))


@pytest.mark.filterwarnings("ignore:.*unshowered")
@pytest.mark.parametrize("format", files.WRITERS)
def test_batches_keep_to_their_size(format, path):
    files.WRITERS[format](path, EVENTS)
    assert [len(batch) for batch in read_batches(path, ReadOptions(batch_size=3))] == [3, 1]


def test_regrouping_joins_small_batches_and_cuts_large_ones():
    regroup = functools.partial(batching.regroup, max_particles=100)
    whole = files.to_batch(files.make_events(40))
    singles = [whole.slice(i, i + 1) for i in range(40)]
    for batches, sizes in ((singles, [8] * 5), ([whole], [10] * 4)):
        regrouped = list(regroup(batches))
        assert list(map(len, regrouped)) == sizes
        files.assert_identical(concatenate(regrouped), whole)


@pytest.mark.parametrize("content", [b"a,b\n1,2\n", b"1 2 3\n4 5 6\n", bytes(range(256))])
def test_other_files_are_refused(content, path):
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"events\.dat.*unknown format.*LHE"):
        files.read(path)


def test_other_root_files_are_refused(path):
    files.write_tree(path, "ntuple", {"x": [1.0]})
    with pytest.raises(InputError, match="no tree named hepmc3_tree or Delphes"):
        files.read(path)


@pytest.mark.parametrize("format", ["delphes", "parquet store"])
def test_a_compressed_container_is_refused_with_the_remedy(format, path):
    files.WRITERS[format](path, EVENTS)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(InputError, match="unpack it"):
        files.read(path)


def test_only_pyhepmc_events_are_taken_as_such():
    with pytest.raises(InputError, match="but got a str"):
        list(from_pyhepmc(["events.hepmc"]))


def test_public_files_agree_with_independent_readers(shared_files):
    folder = shared_files / "events"
    references = json.loads((folder / "expected.json").read_text())["files"]
    assert len(references) == 27
    for name, reference in references.items():
        batch = files.read(folder / name)
        particles = batch.particles
        final = particles.status == 1
        found = {
            "events": len(batch),
            "particles": len(final),
            "status1_particles": final.sum(),
            "sum_nominal_weights": batch.weight.sum(),
            "sum_status1_pt_gev": np.hypot(particles.px, particles.py)[final].sum(),
            "negative_weight_events": (batch.weight < 0).sum(),
        }
        for key, value in found.items():
            if reference.get(key) is not None:
                assert value == pytest.approx(reference[key], rel=1e-6), (name, key)


@pytest.mark.parametrize("name", ["pythia8_pp.hepmc3", "pythia_dd4hep.hepmc3"])
def test_pyhepmc_events_equal_the_text_they_came_from(name, shared_files):
    import pyhepmc

    with pyhepmc.open(shared_files / "events" / name) as file:
        batch = concatenate(list(from_pyhepmc(file)))
    files.assert_same_particles(batch, files.read(shared_files / "events" / name))


@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
@pytest.mark.parametrize("format", files.WRITERS)
def test_every_format_gives_the_same_leptons_and_d0(format, path):
    files.WRITERS[format](path, EVENTS)
    muons = llpsfs.simulate(llpsfs.read(path), llpsfs.Detector(), seed=1).muons
    # With no field, d0 is the distance from the beam axis to a straight line.
    for event, found in zip(EVENTS, muons, strict=True):
        (px, py), (x, y) = event.momentum[[6, 8], :2].T, event.position[[6, 8], :2].T
        order = np.argsort(-np.hypot(px, py))
        np.testing.assert_allclose(found.pt, np.hypot(px, py)[order])
        np.testing.assert_allclose(abs(found.d0), abs((x * py - y * px) / np.hypot(px, py))[order])
