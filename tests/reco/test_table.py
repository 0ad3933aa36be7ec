"""Tables against the same operations in Awkward and vector, or against enumeration."""

import itertools
import math

import awkward as ak
import numpy as np
import pytest
import vector
from support.records import lepton_pairs

import llpsfs
from llpsfs import InputError
from llpsfs.analyses import Region, Search, Table

vector.register_awkward()


def particles(seed, counts=(3, 0, 1, 5, 2, 0)):
    rng = np.random.default_rng(seed)
    px, py, pz = rng.normal(0, 30, (3, sum(counts)))
    energy = np.sqrt(px**2 + py**2 + pz**2 + rng.uniform(1, 50, len(px)) ** 2)
    chance = rng.choice([0, 0.2, 0.7, 1], len(px))
    flat = ak.zip(
        {"px": px, "py": py, "pz": pz, "E": energy, "chance": chance}, with_name="Momentum4D"
    )
    return ak.unflatten(flat, counts)


A, B = particles(1), particles(2, (2, 2, 0, 4, 1, 0))
a, b = Table.from_awkward(A), Table.from_awkward(B)


def same(ours, theirs):
    np.testing.assert_allclose(ours, ak.to_numpy(ak.ravel(theirs)), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    "name", ["pt", "eta", "phi", "theta", "rapidity", "p", "energy", "et", "mass", "beta", "gamma"]
)
def test_fields_are_those_of_vector(name):
    same(a[name], getattr(A, name))


def test_it_goes_to_and_from_awkward_without_a_copy():
    back = a.to_awkward()
    assert (back.tolist(), back.type) == (A.tolist(), A.type)
    assert np.shares_memory(ak.to_numpy(ak.flatten(back.px)), ak.to_numpy(ak.flatten(A.px)))
    assert Table.from_awkward(A[::-1, 1:]).to_awkward().tolist() == A[::-1, 1:].tolist()
    assert (
        Table.from_awkward(A.mask[A.pt > 30]).count().tolist() == ak.sum(A.pt > 30, axis=1).tolist()
    )


def test_cuts_and_reductions():
    assert a[a.pt > 30].to_awkward().tolist() == A[A.pt > 30].tolist()
    same(a.count(a.pz > 0), ak.sum(A.pz > 0, axis=1))
    same(a.any(a.pz > 0), ak.any(A.pz > 0, axis=1))
    same(a.sum(a.pt), ak.sum(A.pt, axis=1))
    same(a.total().mass, ak.sum(A, axis=1).mass)
    same(a.sorted().pt, ak.sort(A.pt, ascending=False))
    same(a.leading(by=a.pz).pz, ak.drop_none(ak.max(A.pz, axis=1)))
    assert a.join(b).to_awkward().tolist() == ak.concatenate([A, B], axis=1).tolist()


def test_chances_equal_enumeration():
    by_count, alone = np.zeros((7, len(A))), []
    for event, chances in enumerate(A.chance.tolist()):
        for fates in itertools.product([0, 1], repeat=len(chances)):
            weight = math.prod(p if fate else 1 - p for p, fate in zip(chances, fates, strict=True))
            by_count[sum(fates), event] += weight
        alone += [math.prod(1 - p for p in np.delete(chances, i)) for i in range(len(chances))]
    np.testing.assert_allclose([a.chance_of_exactly(n, a.chance) for n in range(7)], by_count)
    same(a.chance_of_any(a.chance), 1 - by_count[0])
    same(a.chance_of_no_other(a.chance), np.array(alone))


def test_pairs():
    for ours, theirs in ((a.pairs(), ak.combinations(A, 2)), (a.pairs(b), ak.cartesian([A, B]))):
        first, second = ak.unzip(theirs)
        same(ours.count(), ak.num(theirs))
        same(ours.mass, (first + second).mass)
        same(ours.delta_r, first.deltaR(second))
        same(ours.delta_phi, abs(first.deltaphi(second)))
        same(ours[ours.mass > 100].second.pt, second[(first + second).mass > 100].pt)


def test_linked_tables_follow_their_parents():
    first, second = ak.unzip(ak.cartesian([A, B], nested=True))
    around = second[first.deltaR(second) <= 2]
    near = a.near(b, 2)
    same(near.sum(near.pt), ak.sum(around.pt, axis=2))
    kept = a.assign(around=near)[a.pz > 0]
    assert kept.to_awkward().around.px.tolist() == around[A.pz > 0].px.tolist()
    same(Table.from_awkward(kept.to_awkward()).around.count(), ak.num(around[A.pz > 0], axis=2))


def test_no_objects_and_no_events():
    for empty in (a[a.pt < 0], Table.from_awkward(A[:0])):
        zeros = [0] * (len(empty.offsets) - 1)
        assert empty.pairs().leading().count().tolist() == empty.total().pt.tolist() == zeros
        assert empty.chance_of_exactly(1, 0.5).tolist() == empty.chance_of_any(1).tolist() == zeros
        assert len(empty.near(empty, 1)) == 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: a.ptt, "Did you mean 'pt'"),
        (lambda: a[a.any()], r"values\[table.event\]"),
        (lambda: a.pairs(Table.from_awkward(B[:2])), "not lists of the same events"),
        (lambda: Table.from_awkward(A.pt), "needs a list of objects"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_a_reconstruction_gives_the_same_as_tables_and_as_arrays():
    events, seen = lepton_pairs(30), []

    class Looks(Search):
        regions = {"SR": Region(observed=0, background=0, luminosity_ifb=1)}  # noqa: RUF012

        def select(self, reco, flow):
            seen.append(reco)
            return {"SR": flow}

    llpsfs.recast(events, Looks)
    (reco,), odd = seen, np.arange(30) % 2 == 1
    muons = reco.objects("muons", pt_min=100, where=odd)
    expected = reco.muons[(reco.muons.pt > 100) & odd]
    assert 0 < len(muons) < 15
    same(muons.count(), ak.num(expected))
    same(muons.d0, expected.d0)
    same(reco.cone(muons, 9).sum_pt, reco.cone(expected, 9).sum_pt)
    same(reco.objects("met").pt, reco.met.pt)

    parents = events.particles[events.particles.status == 2]
    decays = reco.decays(set(ak.ravel(abs(parents.pdg_id)).tolist()))
    assert ak.count(decays.pdg_id) >= 30
    assert decays.decay_x.tolist() == parents.decay_x.tolist()
    assert decays.pdg_id.tolist() == events.particles[decays.truth_index].pdg_id.tolist()
    assert ak.count(reco.decays([999]).pdg_id) == 0


def test_min_all_prod_and_places():
    table = Table.from_awkward(A)
    assert table.min(table.px).tolist() == ak.fill_none(ak.min(A.px, axis=1), np.inf).tolist()
    assert table.min(table.E, most=0).tolist() == [0] * 6
    assert table.all(table.px > -20).tolist() == ak.all(A.px > -20, axis=1).tolist()
    assert table.prod(table.px).tolist() == pytest.approx(ak.prod(A.px, axis=1).tolist())
    assert table.place_in_list().tolist() == ak.flatten(ak.local_index(A)).tolist()
