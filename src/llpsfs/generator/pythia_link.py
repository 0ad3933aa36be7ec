"""Starting, calling and stopping the processes in which Pythia runs."""

from __future__ import annotations

import atexit
import contextlib
import importlib.util
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from multiprocessing import Pipe
from typing import Any

from llpsfs._errors import InputError, import_extra

_MESSAGE = re.compile(
    r"^ *(?:PYTHIA|\| +(\d+)) +((?:Error|Abort|Warning)\b.*?)[ |]*$", re.MULTILINE
)
_SLHA_ERROR = re.compile(r"^ *\| \(SLHA::\w+\) ERROR: (.*?) *$", re.MULTILINE)
_ORIGIN = re.compile(r"^(?:Error|Abort|Warning)(?: (?:in|from) [\w:]+)?: *")
# These only pass on the failure of an earlier step, or are no failure.
_ECHOES = re.compile(r"try again|giving up|check of event|reached end of|initialization failed")
_MAX_LOG_BYTES = 2**22
_MAX_REASONS = 3


class Link:
    """A process with Pythia in it. It is kept for the next block, as starting takes a second."""

    def __init__(self) -> None:
        self.source = ""
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        (their_requests, self._requests), (self._replies, their_replies) = Pipe(False), Pipe(False)
        descriptors = (their_requests.fileno(), their_replies.fileno())
        with their_requests, their_replies:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "llpsfs.generator.pythia_host",
                    *map(str, descriptors),
                ],
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=self._log,
                pass_fds=descriptors,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,  # Ctrl-C is for this process to handle.
            )

    def __call__(self, name: str, *arguments: Any) -> Any:
        """Call a method of `pythia_host.Session`."""
        try:
            self._requests.send((name, arguments))
            return self._replies.recv()
        except (EOFError, OSError):
            raise InputError(f"{self.source}: {self._cause_of_death()}") from None

    def reset(self, source: str) -> None:
        """Start on a new Pythia instance."""
        self.source = source
        self("reset")
        # The other process shares this position.
        self._log.seek(0)
        self._log.truncate()

    def log(self) -> str:
        """Return what Pythia has printed, or the end of that."""
        size = os.fstat(self._log.fileno()).st_size
        text = os.pread(self._log.fileno(), _MAX_LOG_BYTES, max(0, size - _MAX_LOG_BYTES))
        return text.decode(errors="replace")

    def errors(self) -> dict[str, int]:
        """Return each error that Pythia has printed, with its count where that is known."""
        messages = _MESSAGE.findall(self.log())
        counted = {text: int(count) for count, text in messages if count}
        found = counted or {text: 1 for _, text in messages}
        return {text: count for text, count in found.items() if not text.startswith("Warning")}

    def reasons(self) -> str:
        """Quote Pythia's most frequent errors."""
        errors = self.errors()
        ranked = sorted(errors, key=lambda text: (bool(_ECHOES.search(text)), -errors[text]))
        causes = [text for text in ranked if not _ECHOES.search(text)] or ranked
        if self.has_dropped_spectrum():
            causes = [*_SLHA_ERROR.findall(self.log()), *causes]
        quoted = list(dict.fromkeys(f'"{_ORIGIN.sub("", text).rstrip(":")}"' for text in causes))
        return f"Pythia says: {'; '.join(quoted[:_MAX_REASONS])}." if quoted else ""

    def has_dropped_spectrum(self) -> bool:
        """Say whether Pythia found the SLHA blocks inconsistent, and switched off supersymmetry."""
        return "Problem with SLHA spectrum" in self.log()

    def close(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()
        self._process.communicate()
        for file in (self._requests, self._replies, self._log):
            file.close()

    @property
    def is_alive(self) -> bool:
        """Whether the process still runs."""
        return self._process.poll() is None

    def _cause_of_death(self) -> str:
        status = self._process.wait()
        if status == -signal.SIGPROF:
            return (
                "Pythia made no progress, and was stopped. Likely causes are a stable or "
                "long-lived coloured particle without RHadrons:allow = on, decays that the masses "
                f"do not allow, or cuts that almost no event passes. {self.reasons()}"
            ).strip()
        if status < 0:
            name = signal.Signals(-status).name
            hint = ", probably for lack of memory" if status == -signal.SIGKILL else ""
            return f"Pythia ended with {name}{hint}. {self.reasons()}".strip()
        return (
            f"Pythia failed: {self.log().strip().rpartition(chr(10))[2]} {self.reasons()}".strip()
        )


#: By the process that started them, since a fork copies this.
_IDLE: dict[int, list[Link]] = {}


@contextlib.contextmanager
def linked(source: str) -> Iterator[Link]:
    """Lend a fresh Pythia, whose errors name `source`."""
    if not importlib.util.find_spec("pythia8mc"):
        import_extra("pythia8mc", "pythia")
    idle, link = _IDLE.setdefault(os.getpid(), []), None
    with contextlib.suppress(IndexError):
        while not (link := idle.pop()).is_alive:
            link.close()
            link = None
    link = link or Link()
    try:
        link.reset(source)
        yield link
    except GeneratorExit:
        idle.append(link)
        raise
    except BaseException:
        link.close()
        raise
    idle.append(link)


@atexit.register
def _close_idle() -> None:
    for link in _IDLE.pop(os.getpid(), ()):
        link.close()
