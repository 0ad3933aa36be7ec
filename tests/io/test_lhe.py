import re
import warnings

import numpy as np
import pytest
from support import event_files as files

from llpsfs import InputError, InputWarning
from llpsfs.io.formats import read_batches
from llpsfs.io.options import ReadOptions

EVENTS = files.make_events()


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "events.lhe").write_text(text)
        return files.read(tmp_path / "events.lhe")

    return read


def one_event(*particles, header=""):
    """Each particle is (code, status, mother, px, py, pz, mass, lifetime)."""
    lines = [
        f"{code} {status} {mother} 0 0 0 {x} {y} {z} {np.linalg.norm([x, y, z, m])} {m} {tau} 9"
        for code, status, mother, x, y, z, m, tau in particles
    ]
    event = "\n".join(["<event>", f"{len(lines)} 1 1 1 1 1", *lines, "</event>\n"])
    return files.lhe_text([], header=header).replace("</LesH", event + "</LesH")


def test_lifetimes_add_up_along_a_chain_listed_in_any_order(read):
    particles = read(
        one_event(
            (13, 1, 2, 1, 2, 3, 0.1, 0),
            (1000022, 2, 3, 0, 30, 0, 40, 8),
            (1000023, 2, 0, 300, 0, 0, 400, 4),
            (1000015, 1, 3, 0, 0, 200, 100, 5),
        )
    ).particles
    production = [getattr(particles, f"production_{axis}") for axis in "xyzt"]
    decay = [getattr(particles, f"decay_{axis}") for axis in "xyzt"]
    np.testing.assert_allclose(np.transpose(production)[0], [3, 6, 0, 5 + 10])
    np.testing.assert_allclose(np.transpose(decay)[1:3], [[3, 6, 0, 15], [3, 0, 0, 5]])
    assert np.isinf(np.transpose(decay)[0]).all()
    # A final particle with a lifetime keeps its status, and says where it would decay.
    np.testing.assert_allclose(np.transpose(decay)[3], [3, 0, 10, 5 + 5 * np.sqrt(5)])
    assert particles.status[3] == 1


def test_mothers_in_a_loop_are_refused(read):
    with pytest.raises(InputError, match=r"line 10 \(event 1\): mothers form a loop"):
        read(one_event((23, 2, 2, 1, 0, 0, 91, 0), (23, 2, 1, 1, 0, 0, 91, 0)))


def test_declared_charges(read):
    header = (
        "<slha>\nBlock QNUMBERS 9000005 # x\n  # comment\n  1 -6 # 3Q\n  2 1\nBLOCK MASS\n</slha>"
    )
    text = one_event(
        *[(code, 1, 0, 1, 0, 0, 9, 0) for code in (9000005, -9000005, 11)], header=header
    )
    assert read(text).particles.charge.tolist() == [-2, 2, -1]


def test_the_cross_section_is_the_sum_over_processes(read):
    assert read(files.lhe_text(EVENTS)).xsec_pb[-1] == pytest.approx(0.25)


def test_without_a_cross_section_weights_in_pb_give_it(read):
    mean = np.mean([event.weight for event in EVENTS])
    assert read(files.lhe_text(EVENTS, processes=[-1])).xsec_pb[-1] == pytest.approx(mean)
    assert read(files.lhe_text(EVENTS, processes=[-1], strategy=3)).xsec_pb[-1] == 0


DECLARED = """<initrwgt><weightgroup name="scales">
<weight id="1" MUR="0.5" MUF="2.0" PDF="247000" > MUR=0.5 </weight>
<weight id='1002'>  muR=2   muF=1 </weight>
<weight id="heavy">set param_card mass 6 200
</weight></weightgroup></initrwgt>"""
NAMES = ("Weight", "MUR=0.5 MUF=2.0 PDF=247000", "muR=2 muF=1", "heavy")


def tagged(event):
    tags = [
        f"<wgt id='{key}'> {i * event.weight} </wgt>" for i, key in enumerate([1, 1002, "heavy"], 2)
    ]
    return "<rwgt>\n" + "\n".join(tags[:: -1 if event.number else 1]) + "\n</rwgt>\n"


def listed(event):
    return f"<weights> {2 * event.weight}\n{3 * event.weight} {4 * event.weight}</weights>\n"


@pytest.mark.parametrize("after", [tagged, listed])
def test_named_weights(after, read):
    batch = read(files.lhe_text(EVENTS, header=DECLARED, after=after))
    assert batch.weight_names == NAMES
    np.testing.assert_allclose(batch.weights, np.outer([e.weight for e in EVENTS], [1, 2, 3, 4]))


def test_missing_weights_are_nominal_with_a_warning(read):
    text = files.lhe_text(EVENTS, after=lambda event: tagged(event) * (event.number != 1))
    with pytest.warns(InputWarning, match="named weights of the first"):
        batch = read(text)
    assert batch.weight_names == ("Weight", "1", "1002", "heavy")
    assert (batch.weights[1] == EVENTS[1].weight).all()


def test_a_weight_that_is_no_number(read):
    text = files.lhe_text(EVENTS, after=tagged).replace("> 3.375 <", "> ***** <")
    with pytest.raises(InputError, match=r"event 2\): a weight is not a number"):
        read(text)


DIALECTS = {
    "XML declaration": lambda t: '<?xml version="1.0"?>\n<!-- made by hand -->\n' + t,
    "attributes": lambda t: t.replace("<event>", "  <event npLO=' -1 ' npNLO=\"1\">"),
    "comment lines": lambda t: t.replace("<event>\n", "<event>\n# pt < 5\n").replace(
        "</event>", "#pdf 1 2 0.1 0.2\n</event>"
    ),
    "tags in comments": lambda t: t.replace(
        "<header>", "<header><!-- <init> then <event> -->"
    ).replace("<event>", "<!-- <event>\n 1 1 1 1 1 1\n</event> -->\n<event>"),
    "extra lines": lambda t: t.replace("</event>", " 3 0.5 0.25\naMCatNLO 1 2\n</event>"),
    "other tags": lambda t: t.replace("</event>", '<weight name="sqme">3</weight>\n</event>'),
    "groups": lambda t: t.replace("<event>", "<eventgroup>\n<event>").replace(
        "</event>", "</event>\n</eventgroup>"
    ),
    "wrapped lines": lambda t: re.sub(r"(?m)^((?: \S+){9})(?= )", "\\1\n", t),
    "tags beside numbers": lambda t: t.replace("<event>\n", "<event>").replace(
        "\n</event>", "</event>"
    ),
    "tabs": lambda t: t.replace(" ", "\t"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "text after the end": lambda t: t + "#Random number generator exit values: 1 2 3\n",
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("chunk_bytes", [20, 2**20])
def test_dialects(dialect, chunk_bytes, read, monkeypatch):
    monkeypatch.setattr("llpsfs.io.text._CHUNK_BYTES", chunk_bytes)
    text = files.lhe_text(EVENTS)
    files.assert_identical(read(DIALECTS[dialect](text)), read(text))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t + t, "line 59: a second LHE file starts here"),
        (lambda t: t.replace("init>", "other>"), "no init block"),
        (lambda t: t.replace("0.15 0.01 1.0 1\n", ""), "line 5: the init block lacks"),
        (lambda t: t.replace("</event>", "</evnt>", 1), "line 10: an event's opening or closing"),
        (lambda t: t.replace(" 211 1 1", " pi+ 1 1"), r"line 10 \(event 1\): not a line.*pi\+"),
        (lambda t: t.replace(" 211 1 1", " 211 1 12"), "mother is not in the event"),
        (lambda t: t.replace(" 211 1 1", " 21.1 1 1"), "not a whole number"),
        (lambda t: files.lhe_text([]), "holds no events"),
    ],
)
def test_faults_are_named(change, message, read):
    with pytest.raises(InputError, match=message):
        read(change(files.lhe_text(EVENTS)))


def test_unshowered_events_get_one_warning_with_the_remedy(tmp_path):
    path = tmp_path / "events.lhe"
    path.write_text(files.lhe_text(EVENTS).replace(" 211 1 ", " 21 1 "))
    with pytest.warns(InputWarning, match=r"unshowered.*llpsfs.generate.*--shower") as caught:
        list(read_batches(path, ReadOptions(batch_size=1)))
    assert len(caught) == 1
    path.write_text(files.lhe_text(EVENTS))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        list(read_batches(path, ReadOptions()))


def test_lifetimes_and_weights_of_a_madgraph_file_agree_with_pylhe(shared_files):
    import pylhe

    path = shared_files / "events" / "madgraph_smuon_lifetimes.lhe"
    events = list(pylhe.LHEFile.fromfile(path).events)
    batch = files.read(path)
    np.testing.assert_allclose(batch.weights[:, 1:], [list(e.weights.values()) for e in events])
    smuons = [p for event in events for p in event.particles if p.lifetime > 0]
    decay_x = batch.particles.decay_x[abs(batch.particles.pdg_id) == 2000013]
    np.testing.assert_allclose(decay_x, [p.px / p.m * p.lifetime for p in smuons])
