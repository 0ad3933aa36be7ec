"""Running one function over many parts: here, in worker processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, gathering, warn
from llpsfs._errors import InputError, import_extra
from llpsfs._jit import NOTICE
from llpsfs.run.pickling import packed
from llpsfs.samples.sources import Part

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Several parts for each worker even out their loads and move the progress bar.
_PARTS_PER_WORKER = 4
_CONNECT_SECONDS = 20
_IDLE_SECONDS = 30
_ORPHAN_CHECK_SECONDS = 0.5
_PATIENCE_SECONDS = 5
_SPOKEN = "compiling"
_DIED = (
    "a worker process died, probably for lack of memory. Use fewer workers, or a smaller "
    "batch_size (--batch-size)"
)


@dataclass(frozen=True)
class Executor:
    """Where work runs. `open_executor` makes one."""

    workers: int = 1
    client: Any = None
    #: Stops whatever still runs when the executor is closed.
    _cleanup: contextlib.ExitStack[Any] = field(default_factory=contextlib.ExitStack)

    @property
    def is_serial(self) -> bool:
        """Whether all work is done in this process."""
        return self.client is None and self.workers == 1

    @property
    def n_parts(self) -> int:
        """How many parts a job should be cut into."""
        return 1 if self.is_serial else _PARTS_PER_WORKER * self.workers

    def is_worthwhile(self, parts: Sequence[Part]) -> bool:
        """Say whether the parts can be sent away, and would gain from it."""
        has_use = self.client is not None or (self.workers > 1 and len(parts) > 1)
        return has_use and all(part.is_repeatable for part in parts)

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
        """Yield the outcomes in order, and repeat here the caveats raised there."""
        if self.is_serial:
            return map(function, items)
        return self._cleanup.enter_context(contextlib.closing(self._remotely(function, items)))

    def _remotely(self, function: Any, items: Sequence[Any]) -> Generator[Any, None, None]:
        task, *arguments = packed([function, *items])
        if self.client is None:
            submitted = _in_processes(self.workers, task, arguments)
        else:
            submitted = _on_cluster(self.client, task, arguments)
        with submitted as futures:
            for future in futures:
                if self.client is not None:
                    _wait_aloud(self.client, future)
                outcome, caveats = future.result()
                warn(*caveats)
                yield outcome


@contextlib.contextmanager
def open_executor(workers: int, client: Any) -> Iterator[Executor]:
    """Check the settings, and connect for the duration of the block if `client` is an address."""
    workers = checks.count("workers", workers)
    with contextlib.ExitStack() as stack:
        if client is not None:
            client = stack.enter_context(_connected(client))
            workers = max(workers, sum(client.nthreads().values()))
        yield Executor(workers, client, stack)


def _connected(client: Any) -> contextlib.AbstractContextManager[Any]:
    distributed = import_extra("distributed", "dask")
    if isinstance(client, distributed.Client):
        if client.status != "running":
            raise InputError(f"the Dask client is {client.status}, not running")
        return contextlib.nullcontext(client)
    address = getattr(client, "scheduler_address", client)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"client must be a Dask client, a cluster or a scheduler's address, not {client!r}"
        )
    try:
        return distributed.Client(address.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot reach a Dask scheduler ({error})") from error


@contextlib.contextmanager
def _on_cluster(client: Any, task: bytes, arguments: Sequence[bytes]) -> Iterator[list[Any]]:
    import dask
    import distributed

    # An array travels inside its tasks, since scattered data would be lost with a worker.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
        run = uuid.uuid4().hex
        futures = [
            client.submit(_perform, task, argument, key=f"llpsfs-{run}-{number}", pure=False)
            for number, argument in enumerate(arguments)
        ]
    try:
        yield futures
    except distributed.KilledWorker:
        raise ChildProcessError(_DIED) from None
    finally:
        if client.status == "running":
            client.cancel(futures)


def _wait_aloud(client: Any, future: Any) -> None:
    """Wait for a task, and say so if no worker is there. A batch system may yet start some."""
    while True:
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=_PATIENCE_SECONDS)
            return
        if not client.nthreads():
            message = "The Dask cluster has no workers. The run waits until it has some."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            return


@contextlib.contextmanager
def _in_processes(workers: int, task: bytes, arguments: Sequence[bytes]) -> Iterator[list[Any]]:
    # Unlike multiprocessing, loky needs no __main__ guard. Its workers wait for the next call.
    import loky

    pool = loky.get_reusable_executor(
        workers, timeout=_IDLE_SECONDS, initializer=_follow_parent, initargs=(os.getpid(),)
    )
    futures: list[Any] = []
    # Workers that are killed cannot remove their own temporary files.
    with tempfile.TemporaryDirectory(prefix="llpsfs-", ignore_cleanup_errors=True) as scratch:
        token = Path(scratch, _SPOKEN)
        if NOTICE.has_spoken:
            token.touch()
        try:
            with _interrupts_held():
                futures.extend(pool.submit(_perform, task, x, scratch) for x in arguments)
            yield futures
        except loky.process_executor.TerminatedWorkerError:
            raise ChildProcessError(_DIED) from None
        finally:
            NOTICE.has_spoken = token.exists()
            if len(futures) < len(arguments) or not all(future.done() for future in futures):
                pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Start workers deaf to Ctrl-C, which would give each a traceback while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which stops its workers, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_CHECK_SECONDS)
        os._exit(1)

    # On Windows a launcher may stand between the two, and an orphan keeps its parent's id.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _perform(task: bytes, argument: bytes, scratch: str | None = None) -> tuple[Any, list[Caveat]]:
    if scratch:
        tempfile.tempdir, NOTICE.token = scratch, Path(scratch, _SPOKEN)
    function, item = pickle.loads(task), pickle.loads(argument)
    with gathering() as caveats:
        try:
            return function(item), caveats
        except Exception as error:
            if _can_travel(error):
                raise
            raise RuntimeError(f"{type(error).__name__}: {error}") from error


def _can_travel(error: Exception) -> bool:
    """Say whether an exception survives pickling. One that does not would break the pool."""
    try:
        pickle.loads(packed([error])[0])
    except Exception:
        return False
    return True
