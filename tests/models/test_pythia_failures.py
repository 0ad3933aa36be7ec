"""What Pythia gives up on reaches the user, and nothing hangs."""

import re
import signal
import subprocess
import sys

import awkward as ak
import pytest
from support.cards import (
    NO_UNDERLYING_EVENT,
    generated,
    pair_events,
    stop_spectrum,
    written,
)

import llpsfs
from llpsfs.generator import pythia_link

pytest.importorskip("pythia8mc")


def test_rejected_events_are_counted_with_pythias_reason(tmp_path):
    # Half of the decays break charge conservation, which spoils at least half of the pairs.
    path = written(tmp_path, "stop.slha", stop_spectrum(muon=13))
    _, said = generated(path, 40, base=NO_UNDERLYING_EVENT)
    share = re.search(r"rejected (\d+)% of the events.*charge not conserved", said)
    assert 35 < int(share[1]) < 85


def test_les_houches_events_that_fail_are_counted_and_lower_the_cross_section(tmp_path):
    text = pair_events(8).replace("\n-2 -1 0 0 0 501", "\n-2 -1 0 0 0 507", 2)
    events, said = generated(written(tmp_path, "a.lhe", text), base=NO_UNDERLYING_EVENT)
    assert len(events) == 6
    assert events.xsec_pb[-1] == pytest.approx(0.03)
    assert re.search(r"rejected 25% of the events \(2 of 8.*colour", said)


def test_an_undeclared_particle_is_named(tmp_path):
    path = written(tmp_path, "a.lhe", pair_events(3, slha=""))
    with pytest.raises(llpsfs.InputError, match=r"rejected all 3 events.*9000007.*QNUMBERS"):
        generated(path)


def test_a_damaged_event_is_refused_and_not_skipped(tmp_path):
    text = pair_events(3).replace("\n11 1 3 3", "\n11 x 3 3", 1)
    with pytest.raises(llpsfs.InputError, match=r"a.lhe, line \d+"):
        llpsfs.generate(written(tmp_path, "a.lhe", text))


def test_events_whose_r_hadrons_pythia_leaves_undecayed_are_replaced(tmp_path):
    # Pythia forgets the R-hadrons of an event in which a hadron decays to partons.
    commands = ["421:oneChannel = 1 1 91 21 21"]
    path = written(tmp_path, "stop.slha", stop_spectrum())
    events, said = generated(path, 60, commands=commands, base=NO_UNDERLYING_EVENT)
    codes = abs(events.particles.pdg_id[events.particles.status == 1])
    assert len(events) == 60
    assert not ak.any((codes > 1000000) & (codes < 1100000))
    assert "left the R-hadrons of" in said
    assert "cross section is lower" not in said


def test_a_pythia_that_makes_no_progress_is_stopped_with_the_likely_causes():
    pythia = pythia_link.Link()
    pythia.reset("card")
    # The timer of a step sends this signal.
    pythia._process.send_signal(signal.SIGPROF)
    with pytest.raises(llpsfs.InputError, match=r"card: Pythia made no progress.*RHadrons:allow"):
        pythia("start")
    pythia.close()


def test_the_timer_ends_a_step_that_loops_for_ever():
    script = (
        "from llpsfs.generator import pythia_host as host\nhost.MAX_STEP_SECONDS = 0.1\n"
        "with host._time_limit():\n    while True: pass"
    )
    ended = subprocess.run([sys.executable, "-c", script], timeout=60, check=False)
    assert ended.returncode == -signal.SIGPROF


def test_a_process_that_is_used_again_has_a_log_of_its_own():
    for setting in ("First:setting", "Second:setting"):
        with pythia_link.linked("card") as pythia:
            pythia("read", [f"{setting} = on"])
            assert pythia.log().lstrip().startswith("PYTHIA Error")
            assert pythia.log().count(":setting") == 1
