"""Running one function over many parts: here, in worker processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from llpsfs._errors import InputError, InputWarning, check_count, import_extra
from llpsfs.run.sources import Part

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Several parts for each worker even out their loads and move the progress bar.
_PARTS_PER_WORKER = 4
_CONNECT_SECONDS = 20


@dataclass(frozen=True)
class Executor:
    """Where work runs. `open_executor` makes one."""

    workers: int = 1
    client: Any = None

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
        """Yield the outcomes in order, and repeat here the input warnings raised there."""
        if self.is_serial:
            yield from map(function, items)
            return
        with self._submitter() as submit:
            futures = [submit(functools.partial(_with_warnings, function, item)) for item in items]
            for future in futures:
                outcome, messages = future.result()
                for message in messages:
                    warnings.warn(message, InputWarning, stacklevel=2)
                yield outcome

    @contextlib.contextmanager
    def _submitter(self) -> Iterator[Callable[[Any], Any]]:
        if self.client is None:
            # Unlike multiprocessing, loky needs no __main__ guard and sends notebook classes.
            import loky

            pool = loky.get_reusable_executor(self.workers, timeout=30)
            try:
                yield pool.submit
            except BaseException:
                pool.shutdown(wait=False, kill_workers=True)
                raise
            return
        futures = []

        def submit(task: Any) -> Any:
            futures.append(self.client.submit(task, key=f"llpsfs-{uuid.uuid4().hex}", pure=False))
            return futures[-1]

        try:
            yield submit
        finally:
            self.client.cancel(futures)


@contextlib.contextmanager
def open_executor(workers: int, client: Any) -> Iterator[Executor]:
    """Check the settings, and connect for the duration of the block if `client` is an address."""
    workers = check_count("workers", workers)
    with contextlib.ExitStack() as stack:
        if isinstance(client, str):
            distributed = import_extra("distributed", "dask")
            try:
                client = distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"{client}: cannot reach a Dask scheduler ({error})") from error
            stack.enter_context(client)
        if client is not None:
            workers = max(workers, sum(client.nthreads().values()))
        yield Executor(workers, client)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back the input warnings of a block, and list each message once when it ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield messages
    for warning in caught:
        if not issubclass(warning.category, InputWarning):
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
        elif str(warning.message) not in messages:
            messages.append(str(warning.message))


def _with_warnings(function: Callable[[Item], Outcome], item: Item) -> tuple[Outcome, list[str]]:
    with collected_warnings() as messages:
        outcome = function(item)
    return outcome, messages
