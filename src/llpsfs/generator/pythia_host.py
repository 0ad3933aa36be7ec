"""The process in which Pythia runs.

Pythia can crash or loop for ever, and no signal handler runs while it does. Here the operating
system ends it once a step takes too long, or once the process that started it is gone.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from multiprocessing.connection import Connection
from typing import Any

from llpsfs.generator import particle_data
from llpsfs.generator.model import Declared
from llpsfs.generator.recoil import recoil_hook

#: In CPU seconds, for starting and for a few events. Ordinary ones take under one.
MAX_STEP_SECONDS = 30

_FIELDS = ["id", "status", "mother1", "mother2", "daughter1", "m", "p", "vProd"]
_PARTICLE_DATA = ("name", "charge", "m0", "mWidth", "tau0", "mayDecay", "canDecay", "isResonance")
_PB_PER_MB = 1e9


class Session:
    """One Pythia instance. Its methods are what the other process may call."""

    def __init__(self) -> None:
        import pythia8mc

        self._module = pythia8mc
        self._pythia = pythia8mc.Pythia("", False)
        self._matching: Any = None
        self._recoil: Any = None
        self._step = 2

    def introduce(self, declared: Sequence[Declared]) -> None:
        """Add the particles that Pythia does not know yet."""
        particle_data.introduce(self._pythia, declared)

    def read(self, commands: Sequence[str]) -> list[int]:
        """Apply commands. Return the positions of those that Pythia refuses."""
        return [i for i, x in enumerate(commands) if not self._pythia.readString(x)]

    def favour_recoil(self, recoil: float, seed: int) -> None:
        """Drop most events whose hard system has less pT, in GeV, and weight the others."""
        self._recoil = recoil_hook(self._module, recoil, seed)
        self._pythia.addUserHooksPtr(self._recoil)

    def start(self, declared: Sequence[Declared] = (), explicit: Collection[int] = ()) -> bool:
        """Initialise, with the declared particles and the hook that jet matching needs."""
        if self._pythia.flag("JetMatching:merge"):
            self._matching = self._module.CombineMatchingInput()
            self._matching.setHook(self._pythia)
        with particle_data.as_declared(self._pythia, declared, explicit), _time_limit():
            return self._pythia.init()

    def generate(self, count: int) -> Any:
        """Try for some events, in steps of about a second. None if none comes of it."""
        import awkward as ak

        parts = []
        while count > 0 and not self.is_at_end():
            step, start = min(count, self._step), time.process_time()
            with _time_limit():
                events = self._pythia.nextBatch(step, "skip")
            rate = step / max(time.process_time() - start, 1e-3)
            count, self._step = count - step, max(1, min(int(rate), 20 * self._step))
            if len(events):
                kept = {"prt": events["prt"][_FIELDS], "info": events["info"][["weights"]]}
                parts.append(ak.zip(kept, depth_limit=1))
        if not parts:
            return None
        events = ak.concatenate(parts) if parts[1:] else parts[0]
        if self._recoil:
            # With a mean weight of 1, processes that are mixed keep their shares.
            factors, self._recoil.weights = self._recoil.weights, []
            events["info", "weights"] = events["info", "weights"] * factors * self._kept_share()
        return events

    def _kept_share(self) -> float:
        hook = self._recoil
        return 1 - hook.n_dropped / hook.n_tried if hook and hook.n_dropped else 1.0

    def final_states(self, count: int) -> Counter[tuple[int, ...]]:
        """Count the sorted outgoing codes of some hard processes."""
        found: Counter[tuple[int, ...]] = Counter()
        process = self._pythia.process
        with _time_limit():
            for _ in range(count):
                if self._pythia.next():
                    found[tuple(sorted(process[i].id() for i in range(5, process.size())))] += 1
        return found

    def is_at_end(self) -> bool:
        """Say whether the Les Houches events have run out."""
        return self._pythia.infoPython().atEndOfFile()

    def facts(self) -> dict[str, Any]:
        """Return the cross section so far, the collision energy and the names of the weights."""
        info = self._pythia.infoPython()
        return {
            "xsec_pb": info.sigmaGen() * _PB_PER_MB / self._kept_share(),
            "energy": info.eCM(),
            "weight_names": list(info.weightNameVector()),
        }

    def flags(self, names: Sequence[str]) -> dict[str, bool]:
        """Return those of some settings that are switches."""
        return {x: self._pythia.flag(x) for x in names if self._pythia.settings.isFlag(x)}

    def numbers(self, names: Sequence[str]) -> dict[str, float]:
        """Return those of some settings that are numbers."""
        settings = self._pythia.settings
        found = {x: settings.parm(x) for x in names if settings.isParm(x)}
        return found | {x: settings.mode(x) for x in names if settings.isMode(x)}

    def particles(self, codes: Sequence[int], with_channels: bool = False) -> dict[int, Any]:
        """Return the data of those of some particles that Pythia knows."""
        data, found = self._pythia.particleData, {}
        for code in filter(data.isParticle, codes):
            found[code] = {name.lower(): getattr(data, name)(code) for name in _PARTICLE_DATA}
            if with_channels:
                found[code]["closed"] = particle_data.closed_channels(self._pythia, code)
        return found

    def print_errors(self) -> None:
        """Print how often each error came."""
        self._pythia.stat()


@contextlib.contextmanager
def _time_limit() -> Iterator[None]:
    signal.setitimer(signal.ITIMER_PROF, MAX_STEP_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def serve(requests: Connection, replies: Connection) -> None:
    """Answer calls until the other end closes. The call "reset" starts a new session."""
    # Nothing is ever written to standard input, so the signal means that its writer has died.
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    session = Session()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            name, arguments = requests.recv()
            session = Session() if name == "reset" else session
            replies.send(None if name == "reset" else getattr(session, name)(*arguments))


if __name__ == "__main__":
    serve(*(Connection(int(descriptor)) for descriptor in sys.argv[1:]))
