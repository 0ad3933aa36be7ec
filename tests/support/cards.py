"""Made-up SLHA files, Les Houches events and MadGraph folders, and a quick way to run them."""

import gzip
import math
import warnings

import numpy as np
import vector
from support.decays import HARD_PROCESS_ONLY
from support.records import MASSES

import llpsfs

HBAR_C = 1.973269804e-13  # GeV mm
NO_UNDERLYING_EVENT = ("PartonLevel:MPI = off",)
SHOWER_ONLY = (*NO_UNDERLYING_EVENT, "HadronLevel:all = off")
BEAM = 6500.0


def spectrum(masses, decays=None, more=""):
    """`decays` gives each code's c tau in mm and its (fraction, *products)."""
    lines = ["Block MASS  # no MODSEL", *(f"  {code}  {mass}" for code, mass in masses.items())]
    for code, (ctau, *channels) in (decays or {}).items():
        lines.append(f"DECAY {code} {HBAR_C / ctau:.6E}")
        lines += [f"  {x[0]}  {len(x) - 1}  {' '.join(map(str, x[1:]))}" for x in channels]
    return "\n".join([*lines, more])


def stop_spectrum(muon=-13, more=""):
    return spectrum({1000006: 600}, {1000006: (20.0, (0.5, 5, -11), (0.5, 5, muon))}, more)


def qnumbers(code, thirds=0, has_anti=0):
    return f"BLOCK QNUMBERS {code} # x\n 1 {thirds}\n 2 1\n 3 1\n 4 {has_anti}\n"


def run_card(**settings):
    lines = "".join(f"  {value}\t= {name} ! a remark\n" for name, value in settings.items())
    return f"<MGRunCard>\n<![CDATA[\n{lines}]]>\n</MGRunCard>\n"


def _two_body(parent, masses, random):
    direction = random.normal(size=3)
    m, (a, b) = parent.mass, masses
    p = math.sqrt((m**2 - (a + b) ** 2) * (m**2 - (a - b) ** 2)) / (2 * m)
    x, y, z = direction * p / np.linalg.norm(direction)
    return [
        vector.obj(px=s * x, py=s * y, pz=s * z, E=math.hypot(p, mass)).boost_p4(parent)
        for s, mass in zip((1, -1), masses, strict=True)
    ]


def _event(random, codes, mass, products, ctau, has_jet, is_coloured):
    """A quark and an antiquark make a pair, and perhaps a gluon. Rows are as in the file."""
    energy = mass * random.uniform(2.6, 4)
    total = vector.obj(px=0.0, py=0.0, pz=0.0, E=energy)
    rows = [
        (2, -1, 0, 0, 501, 0, vector.obj(px=0.0, py=0.0, pz=energy / 2, E=energy / 2), 0, 0),
        (-2, -1, 0, 0, 0, 501, vector.obj(px=0.0, py=0.0, pz=-energy / 2, E=energy / 2), 0, 0),
    ]
    if has_jet or is_coloured:
        rows[1] = (*rows[1][:5], 502, *rows[1][6:])
    if has_jet:
        jet, total = _two_body(total, (0, 0.85 * energy), random)
        rows.append((21, 1, 1, 2, 501, 502, jet, 0, 0))
    colours = [(501, 0), (0, 502)] if is_coloured else [(0, 0)] * 2
    pair = _two_body(total, (mass, mass), random)
    for code, p, colour, decay in zip(codes, pair, colours, products, strict=True):
        rows.append((code, 2 if decay else 1, 1, 2, *colour, p, mass, random.exponential(ctau)))
        mother, masses = len(rows), [MASSES.get(abs(x), 0.0) for x in decay]
        momenta = _two_body(p, masses, random) if decay else []
        rows += [
            (x, 1, mother, mother, 0, 0, q, m, 0)
            for x, q, m in zip(decay, momenta, masses, strict=True)
        ]
    return energy, rows


def pair_events(
    count=12,
    *,
    codes=(9000007, 9000007),
    mass=250.0,
    products=((11, -13), (12, -12)),
    ctau=8.0,
    xsec_pb=0.04,
    slha=None,
    header="",
    jet_share=0.0,
    is_coloured=False,
    weights=lambda number: "",
):
    """The text of a Les Houches file. By default, one of two scalars gives e and mu."""
    random = np.random.default_rng(3)
    slha = qnumbers(codes[0]) + spectrum({codes[0]: mass}) if slha is None else slha
    lines = [
        '<LesHouchesEvents version="3.0">',
        f"<header>\n{header}<slha>\n{slha}</slha>\n</header>",
        f"<init>\n2212 2212 {BEAM} {BEAM} 0 0 247000 247000 -4 1\n{xsec_pb} 0 {xsec_pb} 1\n</init>",
    ]
    for number in range(count):
        has_jet = random.random() < jet_share
        energy, rows = _event(random, codes, mass, products, ctau, has_jet, is_coloured)
        lines.append(f"<event>\n{len(rows)} 1 {xsec_pb} {energy / 4} 0.0078 0.118")
        for *integers, p, m, flight in rows:
            reals = " ".join(f"{x:.11e}" for x in (p.px, p.py, p.pz, p.E, m, flight, 9))
            lines.append(f"{' '.join(map(str, integers))} {reals}")
        lines.append(f"{weights(number)}</event>")
    return "\n".join([*lines, "</LesHouchesEvents>", ""])


def madgraph_run(process, name, text):
    folder = process / "Events" / name
    folder.mkdir(parents=True)
    (folder / "unweighted_events.lhe.gz").write_bytes(gzip.compress(text.encode()))
    return folder


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def heard(function, *arguments, **options):
    """Return what a call gives, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", llpsfs.InputWarning)
        outcome = function(*arguments, **options)
    return outcome, "\n".join(str(x.message) for x in caught)


def generated(path, events=None, *, commands=(), base=HARD_PROCESS_ONLY, seed=1):
    """Return the events of a user's file, and the warnings."""
    sample = llpsfs.generate(path, events=events, commands=[*base, *commands], seed=seed)
    return heard(llpsfs.read, sample)


def recast(path, events=None, *, commands=(), base=NO_UNDERLYING_EVENT, **options):
    """Return the displaced-lepton search's result for a user's file, and the warnings."""
    sample = llpsfs.generate(path, events=events, commands=[*base, *commands])
    return heard(llpsfs.recast, sample, "cms_exo_16_022", **options)


def plain_pythia(*commands, card=None):
    """Pythia by itself, as the reference."""
    import pythia8mc

    pythia = pythia8mc.Pythia("", False)
    pythia.readString("Print:quiet = on")
    assert card is None or pythia.readFile(str(card))
    assert all(map(pythia.readString, commands))
    return pythia
