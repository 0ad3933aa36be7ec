import awkward as ak
import numpy as np
import pytest
from support.cards import heard
from support.event_files import make_events, write_hepmc
from support.records import lepton_pairs
from support.toy_grid import Window

import llpsfs

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, events = tmp_path_factory.mktemp("small"), lepton_pairs(40)
    for number in range(len(events)):
        llpsfs.convert(events[number : number + 1], folder / f"{number:02}.parquet")
    return events, str(folder / "*.parquet")


@pytest.mark.parametrize("ctau", [None, 300])
@pytest.mark.parametrize("workers", [1, 2])
def test_many_files_give_what_one_does(files, ctau, workers):
    events, pattern = files
    whole = llpsfs.recast(events, Window(), ctau=ctau)
    assert llpsfs.recast(pattern, Window(), ctau=ctau, workers=workers) == whole


def test_they_share_a_batch(files):
    sizes = []

    class Counting(Window):
        def select(self, reco, flow):
            sizes.append(len(reco))
            return super().select(reco, flow)

    llpsfs.recast(files[1], Counting())
    assert sizes == [40]


def test_each_keeps_its_own_cross_section(tmp_path):
    for number, (count, xsec_pb) in enumerate([(1, 1.0), (3, 2.0), (2, 0.0), (4, 4.0)]):
        events = lepton_pairs(count, xsec_pb=np.full(count, xsec_pb))
        llpsfs.convert(events, tmp_path / f"{number}.parquet")
    result, said = heard(llpsfs.recast, tmp_path / "*.parquet", Window())
    assert result.xsec_pb == pytest.approx(23 / 8)
    assert "range from 1 to 4 pb" in said
    assert llpsfs.read(tmp_path / "*.parquet").xsec_pb[-1] == pytest.approx(23 / 8)


def test_a_reused_buffer_leaves_earlier_files_alone(tmp_path):
    for number in range(4):
        write_hepmc(tmp_path / f"{number}.hepmc", make_events(3 + number))
    apart = [llpsfs.read(tmp_path / f"{x}.hepmc").particles.tolist() for x in range(4)]
    together = llpsfs.read(tmp_path / "*.hepmc").particles
    assert together.tolist() == ak.concatenate(apart).tolist()
