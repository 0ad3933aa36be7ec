"""Les Houches events of W -> mu N and N -> mu e nu, in MadGraph's form, with independent decays."""

import numpy as np
import pythia8mc

W_MASS = 80.4


def boosted(p, by):
    mass = np.sqrt(by[3] ** 2 - by[:3] @ by[:3])
    along = by[:3] @ p[:3]
    return np.r_[
        p[:3] + by[:3] * (p[3] + along / (by[3] + mass)) / mass, (by[3] * p[3] + along) / mass
    ]


def two_body(random, mass, other, cosine=None):
    """A massless particle and one of the mass `other`, from one at rest."""
    cosine, phi = random.uniform(-1, 1) if cosine is None else cosine, random.uniform(0, 2 * np.pi)
    sine, size = np.sqrt(1 - cosine**2), (mass**2 - other**2) / (2 * mass)
    p = size * np.array([sine * np.cos(phi), sine * np.sin(phi), cosine])
    return np.r_[p, size], np.r_[-p, mass - size]


def weak_decay(random, mass):
    """The antifermion and the two fermions of a V - A decay at rest."""
    # The antifermion's share x of its largest energy goes as x² (1 - x).
    rest = mass * np.sqrt(1 - random.beta(3, 2))
    anti, pair = two_body(random, mass, rest)
    return anti, *(boosted(p, pair) for p in two_body(random, rest, 0))


def w_bosons(count):
    """Each W boson's charge, its pz and the direction of its quark, from Pythia's hard process."""
    pythia = pythia8mc.Pythia("", False)
    for line in ("Print:quiet", "WeakSingleBoson:ffbar2W"):
        pythia.readString(f"{line} = on")
    for line in ("Beams:eCM = 13000", "PartonLevel:all = off"):
        pythia.readString(line)
    pythia.init()
    for _ in range(count):
        pythia.next()
        quark, w = pythia.process[3], pythia.process[5]
        yield int(np.sign(w.id())), W_MASS * np.sinh(w.y()), np.sign(quark.id())


def write(path, count, *, mass=10.0, ctau=10.0, code=9900012, xsec_pb=1.0):
    random, events = np.random.default_rng(1), []
    for sign, pz, forward in w_bosons(count):
        w = np.array([0, 0, pz, np.hypot(pz, W_MASS)])
        # A negative lepton follows the quark, as (1 + cos)².
        cosine = -sign * forward * (2 * random.uniform() ** (1 / 3) - 1)
        prompt, heavy = (boosted(p, w) for p in two_body(random, W_MASS, mass, cosine))
        products = [boosted(p, heavy) for p in weak_decay(random, mass)]
        quark, anti = (np.array([0, 0, s, 1]) * (w[3] + s * pz) / 2 for s in (forward, -forward))
        turn = random.choice([1, -1])
        rows = [
            (2 if sign > 0 else 1, -1, 0, 0, 501, 0, quark, 0, 0),
            (-1 if sign > 0 else -2, -1, 0, 0, 0, 501, anti, 0, 0),
            (24 * sign, 2, 1, 2, 0, 0, w, W_MASS, 0),
            (code, 2, 3, 3, 0, 0, heavy, mass, random.exponential(ctau)),
            (-13 * sign, 1, 3, 3, 0, 0, prompt, 0, 0),
            *(
                (turn * x, 1, 4, 4, 0, 0, p, 0, 0)
                for x, p in zip((-11, 13, 12), products, strict=True)
            ),
        ]
        lines = [" ".join(map(str, [*row[:6], *row[6], *row[7:], 9])) for row in rows]
        head = f"8 1 {xsec_pb} {W_MASS} 0.0078 0.12"
        events.append("\n".join(["<event>", head, *lines, "</event>"]))
    card = f"BLOCK QNUMBERS {code}\n1 0\n2 2\n3 1\n4 0\nBLOCK MASS\n{code} {mass}\n"
    card += f"DECAY {code} {1.973269804e-13 / ctau}\n"
    start = (
        f'<LesHouchesEvents version="3.0">\n<header>\n<slha>\n{card}</slha>\n</header>\n<init>\n'
    )
    start += f"2212 2212 6500 6500 0 0 0 0 -4 1\n{xsec_pb} 0 {xsec_pb} 1\n</init>\n"
    path.write_text(start + "\n".join(events) + "\n</LesHouchesEvents>\n")
    return path
