"""A chain of named cuts on the events of one batch."""

from __future__ import annotations

from typing import Any, NamedTuple

import awkward as ak
import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs._errors import InputError

#: The name of every cutflow's first row.
START = "all events"

_ROUNDING = 1e-9


class Step(NamedTuple):
    """The chance that some events of the batch have passed a cut and all before it."""

    name: str
    events: Ints
    probability: Floats


class Flow:
    """Each event's probability to have passed the cuts so far.

    A flow never changes: its methods return a new one, so regions can branch from a shared
    preselection. A search receives the first flow; there is no need to make one.
    """

    def __init__(self, steps: tuple[Step, ...]) -> None:
        self._steps = steps

    @property
    def probability(self) -> Floats:
        """One number for each event, from 0 to 1 unless it was scaled."""
        return self._steps[-1].probability

    @property
    def alive(self) -> Bools:
        """Whether each event may still pass."""
        return self.probability > 0

    def cut(self, name: str, passes: Any) -> Flow:
        """Apply a cut or an efficiency.

        Parameters
        ----------
        name : str
            The row of the cutflow.
        passes : bool, float or array
            Whether each event passes, or with what probability; or one value for all. None fails.
        """
        return self._then(name, self.probability * self._checked(name, passes))

    def step(self, name: str, probability: Any) -> Flow:
        """Set each event's probability to pass this cut and all before it.

        Use it where cuts are not independent, as when one and the same track must pass them all.
        """
        return self._then(name, self._checked(name, probability))

    def scale(self, name: str, factor: Any) -> Flow:
        """Multiply by a ratio of reconstructed to true events, which unlike a cut may exceed 1."""
        return self._then(name, self.probability * self._checked(name, factor, np.inf))

    def survivors(self) -> Flow:
        """Forget the rejected events, to go on with ``reco[flow.alive]``."""
        *before, (name, events, probability) = self._steps
        return Flow((*before, Step(name, events[self.alive], probability[self.alive])))

    def _then(self, name: str, probability: Floats) -> Flow:
        return Flow((*self._steps, Step(name, self._steps[-1].events, probability)))

    def _checked(self, name: str, values: Any, most: float = 1.0) -> Floats:
        if not isinstance(name, str):
            raise InputError("a cut takes its name first, and then its values")
        if isinstance(values, ak.Array):
            if values.ndim != 1:
                raise InputError(
                    f"the cut {name!r} has a value for each object, not for each event; "
                    "reduce it with ak.any, ak.all or ak.num"
                )
            values = np.ma.filled(ak.to_numpy(values), 0)
        values = np.asarray(values, np.float64)
        if values.shape not in ((), self.probability.shape):
            raise InputError(
                f"the cut {name!r} has values of shape {values.shape} for {len(self.probability)} "
                "events. After flow.survivors(), go on with reco[flow.alive]"
            )
        if not ((values >= -_ROUNDING) & (values < most + _ROUNDING)).all():
            fault = "probability that is not between 0 and 1" if most == 1 else "negative factor"
            raise InputError(f"the cut {name!r} has a {fault}, or one that is not finite")
        return np.broadcast_to(np.clip(values, 0, most), self.probability.shape)


def first_flow(n_events: int) -> Flow:
    """Return the flow that all events of a batch have passed."""
    return Flow((Step(START, np.arange(n_events), np.ones(n_events)),))


def steps_of(flow: Flow) -> tuple[Step, ...]:
    """Return the record of a flow."""
    return flow._steps
