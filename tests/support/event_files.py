"""One small sample of displaced decays, and writers that put it in every format."""

import functools
import struct
import warnings
from dataclasses import dataclass

import awkward as ak
import numpy as np

from llpsfs import InputWarning
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import concatenate
from llpsfs.io.formats import read_batches
from llpsfs.io.options import ReadOptions
from llpsfs.io.store import write_events

XSEC_PB = 0.25
LIGHT_MM_PER_SECOND = 299_792_458e3

# Two protons make two neutralinos and a pion. Each neutralino gives an electron and a muon.
PDG_ID = np.array([2212, 2212, 1000022, 1000022, 211, 11, -13, -11, 13])
STATUS = np.array([4, 4, 2, 2, 1, 1, 1, 1, 1])
MASS = np.array([0.938, 0.938, 200, 200, 0.1396, 0.000511, 0.1057, 0.000511, 0.1057])
# Counted from 1, as in the files.
MOTHERS = np.array([(0, 0)] * 2 + [(1, 2)] * 3 + [(3, 0)] * 2 + [(4, 0)] * 2)
DAUGHTERS = np.array([(3, 5)] * 2 + [(6, 7), (8, 9)] + [(0, 0)] * 5)
N = len(PDG_ID)


@dataclass
class Event:
    number: int
    weight: float
    momentum: np.ndarray
    position: np.ndarray
    ctau: np.ndarray


def make_events(count=4, *, ctau=3.0, seed=1):
    """Every third event has a negative weight."""
    random = np.random.default_rng(seed)
    events = []
    for number in range(count):
        p = random.normal(0, 80, (N, 3))
        p[:2] = (0, 0, 6500), (0, 0, -6500)
        momentum = np.c_[p, np.sqrt((p**2).sum(1) + MASS**2)]
        lifetimes = np.where(STATUS == 2, random.exponential(ctau, N), 0)
        position = np.zeros((N, 4))
        position[5:] = np.repeat((momentum * (lifetimes / MASS)[:, None])[2:4], 2, axis=0)
        weight = (-1 if number % 3 == 2 else 1) * (1 + number / 8)
        events.append(Event(number, weight, momentum, position, lifetimes))
    return events


def to_batch(events, **options):
    momentum = np.concatenate([event.momentum for event in events])
    position = np.concatenate([event.position for event in events])
    columns = dict(zip(("px", "py", "pz", "E"), momentum.T, strict=True))
    columns |= {f"production_{axis}": x for axis, x in zip("xyzt", position.T, strict=True)}
    constant = {"pdg_id": PDG_ID, "status": STATUS, "generated_mass": MASS}
    constant |= {"mother": MOTHERS[:, 0] - 1, "second_mother": MOTHERS[:, 1] - 1}
    columns |= {name: np.tile(values, len(events)) for name, values in constant.items()}
    defaults = {"weight": np.array([event.weight for event in events]), "xsec_pb": XSEC_PB}
    return Assembler("test").batch(np.arange(len(events) + 1) * N, columns, **defaults | options)


def read(path, **options):
    """Return a whole file as one batch, without the warning that events are unshowered."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unshowered", InputWarning)
        return concatenate(list(read_batches(path, ReadOptions(**options))))


def _reals(*values):
    return " ".join(f"{value:.16e}" for value in values)


def _integers(*values):
    return " ".join(map(str, values))


@functools.cache
def _run_info():
    import pyhepmc

    run_info = pyhepmc.GenRunInfo()
    run_info.weight_names = ["Weight"]
    return run_info


def to_pyhepmc(event, *, mev=False, cm=False):
    import pyhepmc

    energy, length = 1000 if mev else 1, 0.1 if cm else 1
    units = pyhepmc.Units
    result = pyhepmc.GenEvent(units.MEV if mev else units.GEV, units.CM if cm else units.MM)
    result.event_number = event.number
    result.run_info = _run_info()
    result.weights = [event.weight]
    particles = []
    for i in range(N):
        particles.append(pyhepmc.GenParticle(event.momentum[i] * energy, PDG_ID[i], STATUS[i]))
        particles[i].generated_mass = MASS[i] * energy
        result.add_particle(particles[i])
    for incoming, outgoing in (([0, 1], [2, 3, 4]), ([2], [5, 6]), ([3], [7, 8])):
        vertex = pyhepmc.GenVertex(event.position[outgoing[0]] * length)
        for i in incoming:
            vertex.add_particle_in(particles[i])
        for i in outgoing:
            vertex.add_particle_out(particles[i])
        result.add_vertex(vertex)
    result.cross_section = pyhepmc.GenCrossSection()
    result.cross_section.set_cross_section(XSEC_PB, 0.01)
    return result


def write_hepmc(path, events, *, version=3, **units):
    import pyhepmc

    with pyhepmc.open(path, "w", format=f"hepmc{version}") as file:
        for event in events:
            file.write(to_pyhepmc(event, **units))


def lhe_text(events, *, header="", processes=(0.1, 0.15), strategy=-4, after=lambda event: ""):
    lines = ['<LesHouchesEvents version="3.0">', f"<header>\n{header}\n</header>", "<init>"]
    lines.append(f"2212 2212 6.5e3 6.5e3 0 0 247000 247000 {strategy} {len(processes)}")
    lines += [f"{xsec} 0.01 1.0 {i}" for i, xsec in enumerate(processes)]
    lines.append("</init>")
    for event in events:
        lines += ["<event>", f" {N} 1 {_reals(event.weight, 100, 0.0078, 0.118)}"]
        for i in range(N):
            codes = _integers(PDG_ID[i], -1 if STATUS[i] == 4 else STATUS[i], *MOTHERS[i], 0, 0)
            lines.append(f" {codes} {_reals(*event.momentum[i], MASS[i], event.ctau[i], 9)}")
        lines.append(after(event) + "</event>")
    return "\n".join([*lines, "</LesHouchesEvents>", ""])


def hepevt_text(events, dialect="hepmc3"):
    lines = []
    for event in events:
        headers = {"hepmc3": f"E {event.number} {N}", "numbered": f"{event.number} {N}"}
        lines.append((headers | {"whizard": f"{N} 5 0 {event.weight}"}).get(dialect, str(N)))
        for i in range(N):
            codes = _integers(STATUS[i], PDG_ID[i], *MOTHERS[i], *DAUGHTERS[i])
            momentum, position = _reals(*event.momentum[i], MASS[i]), _reals(*event.position[i])
            short = _integers(STATUS[i], PDG_ID[i], *DAUGHTERS[i])
            layouts = {
                "hepmc3": f" {codes} {momentum}\n   {position}",
                "whizard": f" {codes} 0\n {momentum}\n {position} {_reals(0)}",
                "short": f" {short} {_reals(*event.momentum[i, :3], MASS[i])}",
            }
            lines.append(layouts.get(dialect, f" {codes} {momentum} {position}"))
    return "\n".join([*lines, ""])


def _xdr(values, dtype):
    values = np.ravel(values).astype(dtype)
    return struct.pack(">i", len(values)) + values.tobytes()


def _string(text):
    return struct.pack(">i", len(text)) + text + bytes(-len(text) % 4)


def _block(kind, version, *parts):
    return struct.pack(">2i", kind, 0) + _string(version) + b"".join(parts)


def stdhep_bytes(events, *, weighted=True, closed=True):
    """A file of version 2.01. One that was never closed does not count its records."""

    def record(kind, *parts):
        counts = struct.pack(">8i", 0, 0, 0, 0, 1, 1, 0, 0)
        header = _block(4, b"2.00", counts, _xdr([kind], ">i4"), _xdr([0], ">i4"))
        return header + _block(kind, b"5.06", *parts)

    counts = struct.pack(">6i", 0, (len(events) + 2) * closed, 0, 100, 1, 0)
    titles = map(_string, [b"test file", b"", b"today", b"today"])
    blocks = [_block(1, b"2.01", *titles, counts, _xdr([101], ">i4"), _string(b"events"))]
    blocks.append(_block(2, b"1.00", bytes(8), *[_xdr([0, 0], ">i4")] * 5))
    summary = bytes(36) + _string(b"generator") + _string(b"pdf") + bytes(4)
    blocks.append(record(106, summary))
    for event in events:
        parts = [struct.pack(">2i", event.number, N)]
        parts += [_xdr(values, ">i4") for values in (STATUS, PDG_ID, MOTHERS, DAUGHTERS)]
        parts += [_xdr(np.c_[event.momentum, MASS], ">f8"), _xdr(event.position, ">f8")]
        if weighted:
            parts += [struct.pack(">3d", event.weight, 0, 0), _xdr(np.zeros(5), ">f8")]
            parts += [_xdr(np.zeros(3 * N), ">f8"), _xdr(np.zeros(2 * N), ">i4"), bytes(4)]
        blocks.append(record(201 if weighted else 101, *parts))
    return b"".join([*blocks, record(107, summary)])


def write_tree(path, name, branches):
    import uproot

    arrays = {key: ak.Array(values) for key, values in branches.items()}
    with uproot.recreate(path) as file:
        file.mktree(name, {key: array.type.content for key, array in arrays.items()})
        file[name].extend(arrays)


def _lists(rows):
    return [np.asarray(row).tolist() for row in rows]


def delphes_branches(events):
    def same(values):
        return _lists([values] * len(events))

    branches = {"Particle.PID": same(PDG_ID), "Particle.Status": same(STATUS)}
    for leaf, links in zip(("M1", "M2", "D1", "D2"), np.c_[MOTHERS, DAUGHTERS].T, strict=True):
        branches[f"Particle.{leaf}"] = same(links - 1)
    branches["Particle.Mass"] = same(MASS)
    for i, (momentum, position) in enumerate(zip(("Px", "Py", "Pz", "E"), "XYZT", strict=True)):
        unit = LIGHT_MM_PER_SECOND if position == "T" else 1
        branches[f"Particle.{momentum}"] = _lists(e.momentum[:, i] for e in events)
        branches[f"Particle.{position}"] = _lists(e.position[:, i] / unit for e in events)
    branches["Event.Number"] = [[event.number] for event in events]
    branches["Event.Weight"] = [[event.weight] for event in events]
    return branches | {"Event.CrossSection": same([XSEC_PB])}


def hepmc_tree_branches(events, **units):
    import pyhepmc

    data = [pyhepmc.GenEventData() for _ in events]
    for event, flat in zip(events, data, strict=True):
        to_pyhepmc(event, **units).write_data(flat)
    branches = {
        name: [int(getattr(d, name)) for d in data]
        for name in ("event_number", "momentum_unit", "length_unit")
    }
    for name in ("weights", "links1", "links2"):
        branches[name] = _lists(getattr(d, name) for d in data)
    for name in ("pid", "status", "mass", "is_mass_set"):
        branches[f"particles.{name}"] = _lists(d.particles[name] for d in data)
    for i, (momentum, axis) in enumerate(zip(("px", "py", "pz", "e"), "xyzt", strict=True), 1):
        branches[f"particles.momentum.m_v{i}"] = _lists(d.particles[momentum] for d in data)
        branches[f"vertices.position.m_v{i}"] = _lists(d.vertices[axis] for d in data)
        branches[f"event_pos.m_v{i}"] = [0.0] * len(data)
    return branches


def _write_store(path, events, suffix):
    named = path.with_name(f"store{suffix}")
    write_events([to_batch(events)], named)
    named.rename(path)


def _text(make, *arguments):
    return lambda path, events: path.write_text(make(events, *arguments))


#: Functions of (path, events). None of them looks at the file's name, and nor may the readers.
WRITERS = {
    "hepmc2": lambda path, events: write_hepmc(path, events, version=2),
    "hepmc3": write_hepmc,
    "lhe": _text(lhe_text),
    "hepevt": _text(hepevt_text),
    "hepevt long": _text(hepevt_text, "long"),
    "hepevt numbered": _text(hepevt_text, "numbered"),
    "hepevt whizard": _text(hepevt_text, "whizard"),
    "stdhep": lambda path, events: path.write_bytes(stdhep_bytes(events)),
    "hepmc3 tree": lambda path, e: write_tree(path, "hepmc3_tree", hepmc_tree_branches(e)),
    "delphes": lambda path, events: write_tree(path, "Delphes", delphes_branches(events)),
    "parquet store": lambda path, events: _write_store(path, events, ".parquet"),
    "root store": lambda path, events: _write_store(path, events, ".root"),
}
TEXT_FORMATS = [name for name in WRITERS if name.startswith(("lhe", "hepevt"))]
TEXT_FORMATS += ["hepmc2", "hepmc3"]


def assert_same_particles(batch, expected, *, rtol=1e-12):
    np.testing.assert_array_equal(batch.offsets, expected.offsets)
    for name, column in expected.particles._asdict().items():
        np.testing.assert_allclose(getattr(batch.particles, name), column, rtol, err_msg=name)


def assert_identical(batch, expected):
    """Compare bit by bit, so that the sign of a zero counts too."""
    assert batch.weight_names == expected.weight_names
    for name in ("offsets", "key", "number", "weight", "weights", "xsec_pb"):
        assert getattr(batch, name).tobytes() == getattr(expected, name).tobytes(), name
    for name, column in expected.particles._asdict().items():
        assert getattr(batch.particles, name).tobytes() == column.tobytes(), name
