"""Drawn decays against exact efficiencies, for particles whose speed is known."""

import dataclasses
import math
import tracemalloc
from types import MappingProxyType

import awkward as ak
import numpy as np
import pytest
from scipy import integrate, stats
from support.records import along, entry, events_of, lepton_pairs, polar

import llpsfs
from llpsfs.analyses import Region, Search

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

FIRST, SECOND = 1000023, 1000025
MASS = 100.0
DECADES = [0.1, 1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e7]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Shell(Search):
    """Muons made between two radii."""

    name = "shell"
    regions = MappingProxyType(
        dict.fromkeys(("any", "two"), Region(observed=0, background=0, luminosity_ifb=1))
    )

    inner: float = 2.0
    outer: float = 100.0

    def select(self, reco, flow):
        muons = reco.objects("muons")
        count = muons.count((muons.production_r > self.inner) & (muons.production_r < self.outer))
        flow = flow.cut("everything", True)
        return {"any": flow.cut("any", count > 0), "two": flow.cut("two", count > 1)}

    def chance(self, length):
        return math.exp(-self.inner / length) * -math.expm1((self.inner - self.outer) / length)


def repeated(record, n_events, **fields):
    particles = events_of(record).particles[np.zeros(n_events, int)]
    return llpsfs.read(ak.Array({"particles": particles, "xsec_pb": np.ones(n_events), **fields}))


def flying(codes, n_events, pt=MASS, **fields):
    """Each particle flies as far as its proper decay length if pt = MASS, and gives a muon."""
    record = []
    for number, code in enumerate(codes):
        p = polar(pt, 0, number)
        record += [
            entry(code, p, to=along(p, 1), mass=MASS),
            entry(13, polar(30), mother=len(record), at=along(p, 1)),
        ]
    return repeated(record, n_events, **fields)


def assert_agrees(region, expected, precision):
    assert region.efficiency == pytest.approx(expected, abs=4 * region.efficiency_error + 1e-9)
    assert region.efficiency_error < precision * expected


@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_number_of_particles_over_eight_decades(count):
    scan = llpsfs.scan_lifetime(flying([FIRST] * count, 1500), Shell(), ctau=DECADES)
    for ctau, result in scan.items():
        chance = Shell().chance(ctau)
        precision = 0.5 if ctau < 1 else 0.06
        assert_agrees(result.regions["any"], stats.binom.sf(0, count, chance), precision)
        if count == 2 and ctau >= 1:
            assert_agrees(result.regions["two"], chance**2, 0.1)


@pytest.mark.parametrize(
    ("inner", "outer", "ctau", "precision"),
    [(1000, 1300, 1e6, 0.3), (4000, 7000, 400, 0.1), (2e5, 3e5, 3e5, 0.2), (0, 1e-3, 1e-2, 0.15)],
)
def test_narrow_far_and_prompt_windows(inner, outer, ctau, precision):
    search = Shell(inner=inner, outer=outer)
    result = llpsfs.recast(flying([FIRST] * 2, 2000), search, ctau=ctau)
    assert_agrees(result.regions["any"], stats.binom.sf(0, 2, search.chance(ctau)), precision)


def test_a_shower_of_many_particles():
    scan = llpsfs.scan_lifetime(flying([FIRST] * 25, 400, pt=300), Shell(), ctau=[0.2, 1e3, 1e6])
    for ctau, result in scan.items():
        assert_agrees(result.regions["any"], stats.binom.sf(0, 25, Shell().chance(3 * ctau)), 0.15)


def test_two_species_with_their_own_lifetimes():
    events = flying([FIRST, SECOND], 1500)
    result = llpsfs.recast(events, Shell(), ctau={FIRST: 1.0, SECOND: 1e4})
    assert_agrees(result.regions["two"], Shell().chance(1) * Shell().chance(1e4), 0.1)
    scan = llpsfs.scan_lifetime(events, Shell(), ctau=[1e4, 1e5], llp={FIRST: 1e-4, SECOND: 1})
    assert scan[1e4].cutflows == result.cutflows
    # The other species keeps the decay at 1 mm that the events give it.
    alone = llpsfs.recast(events, Shell(), ctau=30, llp=SECOND)
    assert_agrees(alone.regions["any"], Shell().chance(30), 0.03)
    assert alone.regions["two"].efficiency == 0


@pytest.mark.parametrize(("first", "second"), [(30.0, 300.0), (3000.0, 1000.0), (0.5, 0.2)])
def test_a_cascade_adds_its_two_flights(first, second):
    p = polar(MASS)
    record = [
        entry(SECOND, p, to=along(p, 1), mass=MASS),
        entry(FIRST, p, mother=0, at=along(p, 1), to=along(p, 2), mass=MASS),
        entry(13, p, mother=1, at=along(p, 2)),
    ]
    result = llpsfs.recast(repeated(record, 1500), Shell(), ctau={SECOND: first, FIRST: second})

    def density(r):
        return (math.exp(-r / first) - math.exp(-r / second)) / (first - second)

    assert_agrees(result.regions["any"], integrate.quad(density, 2, 100)[0], 0.1)


def test_negative_weights_subtract():
    slow = flying([FIRST] * 2, 1500, weight=np.full(1500, 2.0))
    fast = flying([FIRST] * 2, 1000, pt=4 * MASS, weight=np.full(1000, -1.0))
    result = llpsfs.recast([slow, fast], Shell(), ctau=3000)
    chances = [stats.binom.sf(0, 2, Shell().chance(length)) for length in (3000, 12000)]
    assert_agrees(result.regions["any"], (3000 * chances[0] - 1000 * chances[1]) / 2000, 0.05)


def test_cutflows_start_from_the_samples_own_weights_and_never_rise():
    events = [flying([FIRST] * 2, 60), repeated([entry(13, polar(30))], 40)]
    for result in llpsfs.scan_lifetime(events, Shell(), ctau=DECADES, llp=FIRST).values():
        cutflow = result.cutflows["any"]
        assert cutflow.entries[0] == result.n_events == 100
        assert cutflow.sum_of_weights[0] == pytest.approx(100)
        assert cutflow.efficiency[1] == 1 >= cutflow.efficiency[2] >= 0


def test_the_scatter_of_independent_samples_is_the_stated_error():
    lifetimes, found = [1.0, 30.0, 1e4], []
    events = lepton_pairs(60 * 40)
    for start in range(0, len(events), 60):
        scan = llpsfs.scan_lifetime(events[start : start + 60], Shell(), ctau=lifetimes)
        regions = [scan[ctau].regions["any"] for ctau in lifetimes]
        found.append([(x.efficiency, x.efficiency_error) for x in regions])
    efficiency, error = np.transpose(found, (2, 0, 1))
    ratio = efficiency.std(axis=0, ddof=1) / np.sqrt(np.mean(error**2, axis=0))
    assert ratio == pytest.approx([1, 1, 1], abs=0.33)


class Wide(Shell):
    name = "wide"


def test_a_point_depends_on_no_other_lifetime_search_or_batch():
    events = lepton_pairs(50)
    alone = llpsfs.recast(events, Shell(), ctau=30)
    others = [Wide(outer=5000), Shell(), "cms_exo_16_022"]
    scan = llpsfs.scan_lifetime(events, others, ctau=[1e-3, 30, *np.geomspace(50, 1e8, 20)])
    assert scan[30]["shell"] == alone
    assert llpsfs.recast(events[::-1], Shell(), ctau=30, batch_size=7).cutflows == alone.cutflows
    assert llpsfs.recast(events, Shell(), ctau=30, seed=2).cutflows != alone.cutflows


def test_the_draws_hardly_grow_with_the_lifetimes():
    class Counting(Shell):
        def select(self, reco, flow):
            seen.append(len(reco))
            return super().select(reco, flow)

    totals = []
    for count in (5, 50):
        seen = []
        llpsfs.scan_lifetime(lepton_pairs(30), Counting(), ctau=np.geomspace(1, 1e5, count))
        totals.append(sum(seen))
    assert totals[1] < 1.15 * totals[0]


def test_memory_does_not_grow_with_the_events():
    peaks, events = [], lepton_pairs(100)
    for copies in (1, 1, 6):
        tracemalloc.start()
        arrays = iter([events] * copies)
        llpsfs.scan_lifetime(arrays, Shell(), ctau=DECADES, llp=FIRST, batch_size=100)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"llp": FIRST}, "needs ctau"),
        ({"ctau": [1, 10]}, "use scan_lifetime"),
        ({"ctau": 0}, "ctau must be"),
        ({"ctau": {}}, "each code its lifetime"),
        ({"ctau": {FIRST: 1}, "llp": FIRST}, "in place of llp"),
        ({"ctau": {FIRST: -1}}, "the ctau of 1000023"),
        ({"ctau": 1, "llp": {FIRST: "long"}}, "the lifetime of 1000023"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.recast(lepton_pairs(2), Shell(), **settings)
