import gzip
import json
import struct

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.event_files import make_events, write_hepmc

import llpsfs
from llpsfs.io import formats
from llpsfs.io.options import ReadOptions

HEADER = "HepMC::Version 3.02.05\nHepMC::Asciiv3-START_EVENT_LISTING\n"
# The first vertex is implied, the second inherits its position, and a mother comes late.
IMPLICIT = """\
W MUR2 Weight
E 7 3 5
U MEV CM
W 9 -0.5
A 0 GenCrossSection 2.5 0.1 -1 -1
P 1 0 2212 0 0 7e6 7e6 938 4
P 2 1 1000022 3e4 4e4 0 1e5 8e4 2
P 3 -3 13 1e3 0 0 1e3 0 1
V -2 0 [2] @ 3 4 0 10
P 4 -2 23 1e3 0 0 9e4 9e4 2
V -3 0 [4]
P 5 4 -13 -1e3 0 0 1e3 0 1
"""


def read_text(folder, text):
    path = folder / "events.txt"
    path.write_text(text)
    return llpsfs.read(path)


def test_hepmc3_implied_vertices_inherited_positions_units_and_nominal_weight(tmp_path):
    (event,) = read_text(tmp_path, HEADER + IMPLICIT)
    assert (event.number, event.weight, event.weights.MUR2, event.xsec_pb) == (7, -0.5, 9, 2.5)
    assert event.particles.mother.tolist() == [-1, 0, 3, 1, 3]
    assert event.particles.production_r.tolist() == [0, 0, 50, 50, 50]
    assert event.particles.decay_t.tolist() == [0, 100, np.inf, 100, np.inf]
    assert event.particles.pt.tolist() == [0, 50, 1, 1, 1]


def test_weights_may_change_between_joined_files(tmp_path):
    other = IMPLICIT.replace("W MUR2 Weight", "W Weight").replace("W 9 -0.5", "W 3")
    footer = "HepMC::Asciiv3-END_EVENT_LISTING\n"
    events = read_text(tmp_path, HEADER + IMPLICIT + footer + HEADER + other)
    assert events.weight.tolist() == [-0.5, 3]
    assert events.weights.fields == ["Weight"]


@given(
    st.lists(
        st.floats(allow_nan=False, allow_infinity=False).filter(
            lambda x: x == 0 or 1e-250 < abs(x) < 1e250
        ),
        min_size=1,
        max_size=30,
    ),
    st.sampled_from(["%.16e", "%r", "%.22E", "%.8g", "%+.3f"]),
)
def test_numbers_are_read_exactly_as_python_reads_them(tmp_path_factory, values, style):
    words = [style % value for value in values]
    text = HEADER + f"E 1 0 0\nW {' '.join(words)}\n"
    event = read_text(tmp_path_factory.getbasetemp(), text)[0]
    for found, word in zip(event.weights.tolist().values(), words, strict=True):
        assert struct.pack("d", found) == struct.pack("d", float(word)), word


def shared_text_files(shared_files):
    expected = json.loads((shared_files / "events" / "expected.json").read_text())["files"]
    return {name: values for name, values in expected.items() if ".hepmc" in name}


def test_real_files_give_the_reference_values(shared_files):
    files = shared_text_files(shared_files)
    assert len(files) == 13
    for name, expected in files.items():
        events = llpsfs.read(shared_files / "events" / name)
        final = events.particles[events.particles.status == 1]
        assert (len(events), ak.sum(ak.num(events.particles))) == (
            expected["events"],
            expected["particles"],
        )
        assert ak.sum(final.pt) == pytest.approx(expected["sum_status1_pt_gev"], rel=1e-12)
        assert ak.sum(events.weight) == pytest.approx(
            expected["sum_nominal_weights"] or len(events)
        )
        assert ak.max(events.particles.production_r) == pytest.approx(
            expected["max_vertex_radius_mm"]
        )


@pytest.mark.parametrize("name", ["pythia8_pp.hepmc3", "pythia8_mg_two_weights.hepmc2"])
def test_real_files_give_pyhepmcs_vertices_and_mothers(shared_files, name):
    import pyhepmc

    path = shared_files / "events" / name
    with pyhepmc.open(path) as file:
        theirs = next(iter(file))
    ours = llpsfs.read(path).particles[0].tolist()
    by_identity = {(p["px"], p["pz"], p["status"], p["pdg_id"]): p for p in ours}
    for particle in theirs.particles:
        found = by_identity[
            particle.momentum.px, particle.momentum.pz, particle.status, particle.pid
        ]
        if particle.parents:
            assert found["production_z"] == particle.production_vertex.position.z
            assert ours[found["mother"]]["E"] in {parent.momentum.e for parent in particle.parents}


@pytest.fixture(params=[2, 3])
def whole(request, tmp_path):
    path = tmp_path / "whole.hepmc"
    write_hepmc(path, make_events(3), version=request.param)
    return path


@pytest.mark.parametrize("ending", ["\n", ""])
def test_a_whole_file_needs_no_footer(whole, ending):
    text = whole.read_text()
    events = read_text(whole.parent, text[: text.rindex("\nHepMC::")] + ending)
    assert events.tolist() == llpsfs.read(whole).tolist()


def test_a_cut_file_names_its_line_and_event_or_keeps_its_whole_events(whole):
    lines = whole.read_text().splitlines(keepends=True)
    cut = whole.with_name("cut.hepmc")
    cut.write_text("".join(lines[:-5]))
    with pytest.raises(
        llpsfs.InputError, match=rf"cut.hepmc, line {len(lines) - 5} \(event 2\): .*cut off"
    ):
        llpsfs.read(cut)
    with pytest.warns(llpsfs.InputWarning, match="cut off"):
        assert llpsfs.read(cut, allow_truncated=True).tolist() == llpsfs.read(whole)[:2].tolist()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda line: line.replace("e", "x", 1), "unreadable field"),
        (lambda line: line[:30] + "\n", "unreadable field"),
        (lambda line: "?" + line, "not a HepMC line"),
    ],
)
def test_a_corrupt_line_is_named(whole, damage, cause):
    lines = whole.read_text().splitlines(keepends=True)
    place = [i for i, line in enumerate(lines) if line.startswith("P")][12]
    lines[place] = damage(lines[place])
    with pytest.raises(llpsfs.InputError, match=rf"line {place + 1} \(event 1\): .*{cause}"):
        read_text(whole.parent, "".join(lines))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (gzip.compress(b""), "empty"),
        (b"Dear colleague,\n", "unknown format"),
        (HEADER.encode(), "no events"),
        (gzip.compress((HEADER + IMPLICIT).encode())[:-6], "cut off"),
        (gzip.compress((HEADER + IMPLICIT).encode())[:-8] + b"checksum", "corrupt gzip"),
        ((HEADER + "E 1 0 99999999999\n").encode(), "more than 1,000,000 particles"),
        ((HEADER + IMPLICIT.replace("P 5 4", "P 5 9")).encode(), "mother that is missing"),
    ],
    # Gzip bytes hold the time, and xdist's workers must agree on the ids.
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_refused_by_name(tmp_path, content, cause):
    path = tmp_path / "bad.hepmc"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(llpsfs.InputError, match=rf"bad.hepmc.*{cause}"):
        llpsfs.read(path)


def test_spans_give_the_events_and_keys_of_the_whole_file(tmp_path):
    path, events = tmp_path / "repeats.hepmc", make_events(40)
    for event in events:
        event.number //= 3
    write_hepmc(path, events)
    spans = formats.split(path, 5)
    parts = [
        batch for span in spans for batch in formats.read_batches(path, ReadOptions(span=span))
    ]
    assert len(spans) == 5
    assert {batch.weight_names for batch in parts} == {("Weight",)}
    assert np.concatenate([batch.key for batch in parts]).tolist() == llpsfs.read(path).key.tolist()
