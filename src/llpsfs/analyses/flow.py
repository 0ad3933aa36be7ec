"""A chain of named cuts on the events of one batch."""

from __future__ import annotations

import dataclasses
import gc
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs.analyses.thresholds import Threshold, Variation, compared, keeps_high
from llpsfs.reco.table import Table

#: The name of every cutflow's first row.
START = "all events"

_ROUNDING = 1e-9


class Step(NamedTuple):
    """The chance that some events of the batch have passed a cut and all before it."""

    name: str
    events: Ints
    probability: Floats


class Givers(NamedTuple):
    """The objects that give a signal: each one's event in the batch, and its place there."""

    event: Ints
    truth_index: Ints
    #: None if an event needs all of its objects.
    chance: Floats | None


@dataclass(frozen=True)
class _State:
    steps: tuple[Step, ...]
    #: The probability that the last cut multiplied, or None if it was set by `step`.
    before: Floats | None = None
    givers: Givers | None = None
    #: The place of the last efficiency since the last `step`, which the next one has to include.
    efficiency: int = 0
    search: str = ""
    thresholds: Mapping[str, Threshold] = field(default_factory=dict)
    variation: Variation | None = None
    #: The place of each probability that the search has read, and the array that it was given.
    #: All its flows share this.
    read: list[tuple[int, weakref.ref[Floats]]] = field(default_factory=list)


class Flow:
    """Each event's probability to have passed the cuts so far.

    A flow never changes: its methods return a new one, so regions can branch from a shared
    preselection. A search receives the first flow; there is no need to make one.
    """

    def __init__(self, state: _State) -> None:
        self._state, self._last = state, state.steps[-1]

    @property
    def probability(self) -> Floats:
        """One number for each event, from 0 to 1 unless it was scaled."""
        given = self._last.probability.view()
        self._state.read.append((len(self._state.steps) - 1, weakref.ref(given)))
        return given

    @property
    def alive(self) -> Bools:
        """Whether each event may still pass."""
        return self._last.probability > 0

    def cut(self, name: str, passes: Any) -> Flow:
        """Apply a cut or an efficiency.

        Parameters
        ----------
        name : str
            The row of the cutflow.
        passes : bool, float or array
            Whether each event passes, or with what probability; or one value for all. None fails.
        """
        return self._times(name, self._last.probability, self._checked(name, passes))

    def require(self, name: str, values: Any) -> Flow:
        """Apply one of the search's `thresholds`, by its name, to one value for each event."""
        return self.cut(str(self.threshold(name)), self.passes(name, values))

    def passes(self, name: str, values: Any, objects: Table | None = None) -> Bools:
        """Compare values with one of the search's `thresholds`. NaN and None fail.

        Parameters
        ----------
        name : str
            The threshold's.
        values : array
            One for each event, or one for each of `objects`.
        objects : Table, optional
            Objects from the flow's events.
        """
        threshold, events, variation = (
            self.threshold(name),
            self._last.events,
            self._state.variation,
        )
        if objects is not None:
            events = self._events_of(objects)
        if isinstance(values, ak.Array) and values.ndim == 1:
            values = np.ma.filled(ak.to_numpy(values).astype(np.float64), np.nan)
        if isinstance(values, ak.Array) or np.shape(values) != events.shape:
            raise InputError(
                f"the threshold {name!r} needs one value for each event, or one for each object "
                "and then their table, as in flow.passes(name, jets.pt, jets)"
            )
        values = np.asarray(values, np.float64)
        if variation and variation.name == name:
            return variation.passes(threshold, values, events)
        return compared(threshold, values)

    def threshold(self, name: str) -> Threshold:
        """Return one of the search's `thresholds`, with any change by ``cuts=``.

        Its text names a row of the cutflow. For a distribution, its value is the loose end of the
        bins, so it is safe as the ``pt_min`` of objects that then go through `passes`.
        """
        known, variation = self._state.thresholds, self._state.variation
        if name not in known:
            hint = suggestion(name, known) if known else "List it in the attribute thresholds."
            raise InputError(f"{self._state.search} has no threshold {name!r}. {hint}")
        threshold = known[name]
        if not (variation and variation.name == name):
            return threshold
        return dataclasses.replace(
            threshold, value=threshold.bins[1 if keeps_high(threshold) else 2]
        )

    def tighten(self, name: str, passes: Any) -> Flow:
        """Apply a stricter version of the last `cut`, in place of it. All before that one stay.

        Use it where one and the same object must pass several cuts: give each event's probability
        that some object passes this cut and the earlier ones.
        """
        if self._state.before is None:
            raise InputError(f"{name!r} has no cut to tighten; apply the first one with flow.cut")
        stricter = self._times(name, self._state.before, self._checked(name, passes))
        self._check_falls(name, stricter._last.probability, "than the cut that it tightens")
        return stricter

    def step(self, name: str, probability: Any) -> Flow:
        """Set each event's probability to pass this cut and all before it.

        The values must include all earlier efficiencies, so `tighten` is safer. A rejected event
        stays rejected, and a probability that rises is an error.
        """
        state, values = self._state, self._checked(name, probability) * self.alive
        self._check_falls(name, values, "than before it. Use flow.cut, and then flow.tighten")
        if state.efficiency > max((place for place, _ in state.read), default=0):
            lost = state.steps[state.efficiency].name
            message = (
                f"{state.search}: the step {name!r} replaces the efficiency {lost!r}, "
                "which is lost unless the step's values include it. Multiply them by "
                "flow.probability, or use flow.cut and then flow.tighten."
            )
            warn(Caveat("lost efficiency", state.search, message))
        return self._then(name, values, before=None, efficiency=0)

    def scale(self, name: str, factor: Any) -> Flow:
        """Multiply by a ratio of reconstructed to true events, which unlike a cut may exceed 1."""
        return self._times(name, self._last.probability, self._checked(name, factor, np.inf))

    def due_to(self, objects: Table, chance: Any = None) -> Flow:
        """Say which objects give the signal. Coverage is judged on the particles behind them.

        Parameters
        ----------
        objects : Table
            Long-lived particles, their tracks, or what they decay to.
        chance : array, optional
            Each one's chance to give the signal on its own. Without it, all are needed together.
        """
        if not (isinstance(objects, Table) and "truth_index" in objects):
            raise InputError("due_to takes a table of long-lived particles, tracks or leptons")
        if chance is not None:
            chance = np.asarray(objects.assign(chance=chance).chance, np.float64)
        givers = Givers(self._events_of(objects), objects.truth_index, chance)
        return Flow(dataclasses.replace(self._state, givers=givers))

    def survivors(self) -> Flow:
        """Forget the rejected events, to go on with ``reco[flow.alive]``."""
        state, alive, (name, events, probability) = self._state, self.alive, self._last
        steps = (*state.steps[:-1], Step(name, events[alive], probability[alive]))
        before = None if state.before is None else state.before[alive]
        return Flow(dataclasses.replace(state, steps=steps, before=before))

    def _events_of(self, objects: Table) -> Ints:
        if not isinstance(objects, Table):
            raise InputError(f"objects must be a Table, not {type(objects).__name__}")
        if len(objects) and objects.event.max() >= len(self._last.events):
            raise InputError("the objects are from other events than those of the flow")
        return self._last.events[objects.event]

    def _times(self, name: str, before: Floats, factor: Floats) -> Flow:
        is_efficiency = ((factor != 0) & (factor != 1)).any()
        efficiency = len(self._state.steps) if is_efficiency else self._state.efficiency
        return self._then(name, before * factor, before=before, efficiency=efficiency)

    def _then(self, name: str, probability: Floats, **changes: Any) -> Flow:
        steps = (*self._state.steps, Step(name, self._last.events, probability))
        return Flow(dataclasses.replace(self._state, steps=steps, **changes))

    def _check_falls(self, name: str, probability: Floats, than: str) -> None:
        if (probability > self._last.probability + _ROUNDING).any():
            raise InputError(f"some events are more likely to pass {name!r} {than}")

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
        values, shape = np.asarray(values, np.float64), self._last.probability.shape
        if values.shape not in ((), shape):
            raise InputError(
                f"the cut {name!r} has values of shape {values.shape} for {shape[0]} "
                "events. After flow.survivors(), go on with reco[flow.alive]"
            )
        if not ((values >= -_ROUNDING) & (values < most + _ROUNDING)).all():
            fault = "probability that is not between 0 and 1" if most == 1 else "negative factor"
            raise InputError(f"the cut {name!r} has a {fault}, or one that is not finite")
        return np.broadcast_to(np.clip(values, 0, most), shape)


def first_flow(
    n_events: int,
    search: str = "",
    thresholds: Mapping[str, Threshold] | None = None,
    variation: Variation | None = None,
) -> Flow:
    """Return the flow that all events of a batch have passed."""
    steps = (Step(START, np.arange(n_events), np.ones(n_events)),)
    return Flow(_State(steps, search=search, thresholds=thresholds or {}, variation=variation))


def with_thresholds(
    flow: Flow, search: str, thresholds: Callable[[], Mapping[str, Threshold]]
) -> Flow:
    """Give a flow a search's thresholds, if it was made for another search that calls this one."""
    if (state := flow._state).search == search:
        return flow
    return Flow(dataclasses.replace(state, thresholds={**state.thresholds, **thresholds()}))


def steps_of(flow: Flow) -> tuple[Step, ...]:
    """Return the record of a flow."""
    return flow._state.steps


def is_recorded(flow: Flow) -> bool:
    """Say whether a search, once it has returned, still holds a probability of any of its flows."""
    if any(array() is not None for _, array in flow._state.read):
        gc.collect()
    return any(array() is not None for _, array in flow._state.read)


def givers_of(flow: Flow) -> Givers | None:
    """Return the objects that a flow's signal is due to, if the search has named them."""
    return flow._state.givers
