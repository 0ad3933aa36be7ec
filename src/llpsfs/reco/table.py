"""Objects from many events as flat columns, on which a search's many small cuts cost little."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, overload

import awkward as ak
import numpy as np
from numpy.typing import ArrayLike

from llpsfs._arrays import Array, Bools, Floats, Ints, lists, owners, records
from llpsfs._errors import InputError, suggestion
from llpsfs.events import kinematics
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.reco.lists import close_pairs, falling_order, first_largest, product_by, rows_of, sum_by

#: An array or a table, or a function that gives one when the column is first read.
Column = Any


class ByRow(functools.partial[Any]):
    """A lazy column that can be worked out for some rows alone, given as a last argument."""


def pick(values: Array, rows: Ints | None) -> Array:
    """Return some rows of a column, or all for None."""
    return values if rows is None else values.take(rows)


def by_row(function: Callable[..., Any], *columns: Array) -> ByRow:
    """Return a lazy column that a function gives, row by row, from some others."""
    return ByRow(lambda rows=None: function(*(pick(column, rows) for column in columns)))


_DERIVED: dict[str, Callable[[Any], Floats]] = {
    **kinematics.DERIVED,
    "energy": lambda t: t["E"],
    "decay_r": lambda t: np.hypot(t["decay_x"], t["decay_y"]),
    "flight_length": lambda t: kinematics.momentum(
        *(t[f"decay_{x}"] - t[f"production_{x}"] for x in "xyz")
    ),
}
_OF_MOMENTUM: tuple[str, ...] = ("pt", "eta", "phi")
_PLACES = ("event", "parent")
# An array's own fields of those names go by others while they are in a table.
_RENAMED = {name: f"{name}_" for name in _PLACES}


class Table:
    """Objects from many events, with one NumPy array for each field. Units are GeV and mm.

    ``table.pt`` or ``table["pt"]`` has a value for each object, and ``table[table.pt > 20]`` keeps
    some of them. Beside its `fields`, a table has ``event`` (each object's) and what follows from
    them: ``pt``, ``eta``, ``abs_eta``, ``phi``, ``theta``, ``rapidity``, ``p``, ``energy``, ``et``,
    ``mass``, ``beta``, ``gamma``, ``production_r``, ``decay_r`` and ``flight_length``.

    The objects form *lists*, and `count`, `any`, `sum` and the like give one value for each list.
    There is one list for each event, except in a *linked* table such as ``vertices.tracks``. That
    has one for each object of another table, and ``parent`` says which.

    A table never changes. `Reconstruction.objects` and `from_awkward` make one.

    Examples
    --------
    >>> import awkward as ak
    >>> muons = Table.from_awkward(
    ...     ak.Array([[{"px": 30.0, "py": 40.0}, {"px": 5.0, "py": 0.0}], []])
    ... )
    >>> muons.pt.tolist(), muons.event.tolist()
    ([50.0, 5.0], [0, 0])
    >>> muons[muons.pt > 20].count().tolist()
    [1, 0]
    >>> muons.chance_of_any(0.5).tolist()
    [0.75, 0.0]
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        n_lists: int,
        record: str | None = None,
        linked: frozenset[str] = frozenset(),
        derived: Mapping[str, Column] | None = None,
    ) -> None:
        self._columns = {"event": columns["event"], **columns}
        self._n_lists, self._record, self._linked = n_lists, record, linked
        self._derived = dict(derived or {})

    @classmethod
    def from_awkward(cls, objects: ak.Array) -> Table:
        """View one list of records for each event as a table. Lists within become linked tables.

        Columns are not copied. An event that is None is empty, and an object that is None is left
        out.
        """
        if not (isinstance(objects, ak.Array) and objects.ndim == 2 and objects.fields):
            raise InputError(
                "a table needs a list of objects for each event; for one, use muons[:, :1]"
            )
        return _from_lists(objects, None)

    def to_awkward(self) -> ak.Array:
        """Return the lists as an Awkward array of the `fields`, without copying them."""
        return ak.Array(lists(self.offsets, self._records()))

    @property
    def fields(self) -> list[str]:
        """The names of the stored columns."""
        return [name for name in self._columns if name not in _PLACES]

    @property
    def offsets(self) -> Ints:
        """The row at which each list begins, and that at which the last one ends."""
        return np.searchsorted(self._owner, np.arange(self._n_lists + 1))

    def assign(self, **columns: ArrayLike | Table | Callable[[], Array]) -> Table:
        """Return a table with columns added or replaced.

        Each has one value for each object or one for all, or is a linked table from `near`.
        """
        linked = set(self._linked - columns.keys())
        for name, values in columns.items():
            if isinstance(values, Table):
                if "parent" not in values or values._n_lists != len(self):
                    raise InputError(f"the table {name!r} is not linked to these objects")
                linked.add(name)
            elif not callable(values):
                columns[name] = self._for_each(values)
        only_adds = not any(name in self._columns or name in _DERIVED for name in columns)
        return Table(
            self._lazy(self._columns) | columns,
            self._n_lists,
            self._record,
            frozenset(linked),
            {name: ByRow(self._at, name) for name in self._derived if only_adds},
        )

    def count(self, where: ArrayLike = True) -> Ints:
        """Return the number of objects in each list, or of those for which `where` is true."""
        return np.bincount(self._owner[self._for_each(where, bool)], minlength=self._n_lists)

    def any(self, where: ArrayLike = True) -> Bools:
        """Say which lists have an object, or one for which `where` is true."""
        return self.count(where) > 0

    def all(self, where: ArrayLike) -> Bools:
        """Say in which lists `where` is true of every object. It is so in an empty one."""
        return ~self.any(~self._for_each(where, bool))

    def prod(self, values: ArrayLike) -> Floats:
        """Multiply one number for each object within each list. An empty one gives 1."""
        return product_by(self._owner, self._for_each(values, float), self._n_lists)

    def sum(self, values: ArrayLike) -> Floats:
        """Add up one number for each object within each list."""
        return sum_by(self._owner, self._for_each(values), self._n_lists)

    def max(self, values: ArrayLike, *, least: float = 0.0) -> Floats:
        """Return the largest of each list's numbers, or `least` if none is larger."""
        largest = np.full(self._n_lists, float(least))
        np.maximum.at(largest, self._owner, self._for_each(values, float))
        return largest

    def min(self, values: ArrayLike, *, most: float = np.inf) -> Floats:
        """Return the smallest of each list's numbers, or `most` if none is smaller."""
        return -self.max(-self._for_each(values, float), least=-most)

    def chance_of_any(self, chance: ArrayLike) -> Floats:
        """Return each list's probability that an object passes, if each does independently."""
        return 1 - self.prod(1.0 - self._for_each(chance))

    def chance_of_exactly(self, n: int, chance: ArrayLike) -> Floats:
        """Return each list's probability that `n` objects pass, if each does independently."""
        chances = self._for_each(chance, float)
        by_count = np.zeros((n + 1, self._n_lists))
        by_count[0] = 1
        rank = self.place_in_list()
        for place in range(rank.max(initial=-1) + 1):
            owner, p = self._owner[rank == place], chances[rank == place]
            before = by_count[:, owner]
            by_count[:, owner] = before * (1 - p)
            by_count[1:, owner] += before[:-1] * p
        return by_count[n]

    def chance_of_no_other(self, chance: ArrayLike) -> Floats:
        """Return for each object the probability that all others of its list fail."""
        fails = 1.0 - self._for_each(chance)
        is_sure = fails == 0
        fails = np.where(is_sure, 1.0, fails)
        others_fail = self.prod(fails)[self._owner] / fails
        return others_fail * (self.count(is_sure)[self._owner] == is_sure)

    def place_in_list(self) -> Ints:
        """Return each object's place within its list, from 0."""
        return np.arange(len(self)) - self.offsets[self._owner]

    def sorted(self, by: ArrayLike | None = None) -> Table:
        """Sort each list by falling pT, or by other falling values. Equal ones keep their order."""
        return self._rows(falling_order(self._owner, self.pt if by is None else self._for_each(by)))

    def leading(self, by: ArrayLike | None = None) -> Table:
        """Keep the object of each list that has the highest pT, or the highest of other values."""
        return self._rows(first_largest(self._owner, self.pt if by is None else self._for_each(by)))

    def total(self) -> Table:
        """Return the summed four-momentum of each event, as a table with a row for every event."""
        if "parent" in self:
            raise InputError("total works on events; for a linked table, use sum(table.px)")
        sums = {name: self.sum(self[name]) for name in MOMENTUM}
        return Table({"event": np.arange(self._n_lists)} | sums, self._n_lists, "Momentum4D")

    def invariant_mass(self, mass: float | None = None) -> Floats:
        """Return each list's invariant mass. With `mass`, in GeV, every object is given that."""
        px, py, pz = (self[name] for name in MOMENTUM[:3])
        energy = self["E"] if mass is None else np.sqrt(px * px + py * py + pz * pz + mass**2)
        return kinematics.mass(*map(self.sum, (px, py, pz, energy)))

    def join(self, *others: Table) -> Table:
        """Merge tables list by list. The fields are this one's, and 0 where another lacks them."""
        tables = [self, *(table for table in map(self._alike, others) if len(table))]
        if len(tables) == 1:
            return self

        def column(name: str) -> Array:
            parts = [t[name] if name in t else np.zeros(len(t)) for t in tables]
            return np.concatenate(parts).astype(self[name].dtype)

        names = self._columns.keys() - self._linked
        columns = {name: functools.partial(column, name) for name in self if name in names}
        joined = Table(columns, self._n_lists, self._record)
        return joined._rows(np.argsort(joined._owner, kind="stable"))

    def pairs(self, other: Table | None = None) -> Table:
        """Pair each object with each of another table in the same list, or with each later one.

        Returns
        -------
        Table
            The two objects as the tables ``first`` and ``second``, their ``delta_r`` and
            ``delta_phi`` (its size), and their summed momentum, which gives ``mass`` and ``pt``.
        """
        i, j = rows_of((self if other is None else self._alike(other))._owner, self._owner)
        if other is None:
            other, i, j = self, i[i < j], j[i < j]
        first, second = self._rows(i), other._rows(j)
        columns = first._lazy(_PLACES) | {
            "first": first,
            "second": second,
            "delta_phi": lambda: kinematics.delta_phi(self.phi[i], other.phi[j]),
            "delta_r": lambda: delta_r(self, i, other, j),
        }
        for name in MOMENTUM:
            columns[name] = functools.partial(lambda key: first[key] + second[key], name)
        return Table(columns, self._n_lists, "Momentum4D")

    def near(self, other: Table, radius: float) -> Table:
        """Return the objects of another table that are at most `radius` in ΔR from each of these.

        The result is linked to this table, so ``~tracks.near(jets, 0.5).any()`` says which tracks
        are away from all jets. It has the further field ``delta_r``.
        """
        starts, stops = (
            np.searchsorted(other["event"], self["event"], x) for x in ("left", "right")
        )
        i, j, distance = close_pairs(
            (self.eta, self.phi), (other.eta, other.phi), starts, stops, radius
        )
        return link(other, j, i, len(self)).assign(delta_r=distance)

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: Array) -> Table: ...
    def __getitem__(self, key: str | Array) -> Array | Table:
        if not isinstance(key, str):
            return self._select(np.asarray(key))
        known = self._columns if key in self._columns else self._derived
        if key not in known:
            if key not in _DERIVED:
                hint = suggestion(key, [*self._columns, *_DERIVED])
                raise _NoFieldError(f"these objects have no field {key!r}. {hint}")
            known[key] = _DERIVED[key](self)
        elif callable(known[key]):
            known[key] = known[key]()
        return known[key]  # type: ignore[no-any-return]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self["event"])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns, *_DERIVED]

    def __repr__(self) -> str:
        unit = "lists" if "parent" in self else "events"
        return f"<Table of {len(self)} objects in {self._n_lists} {unit}: {', '.join(self.fields)}>"

    @property
    def _owner(self) -> Ints:
        return self["parent" if "parent" in self else "event"]

    def _for_each(self, values: Any, dtype: Any = None) -> Array:
        array = np.asarray(values, dtype)
        if array.shape not in ((), (len(self),)):
            raise InputError(
                f"expected one value for each of {len(self)} objects, not the shape {array.shape}. "
                "To spread one for each event, use values[table.event]"
            )
        return array if array.shape else np.full(len(self), array)

    def _alike(self, other: Table) -> Table:
        if (other._n_lists, "parent" in other) != (self._n_lists, "parent" in self):
            raise InputError(f"these are not lists of the same events: {self!r} and {other!r}")
        return other

    def _select(self, rows: Array) -> Table:
        if rows.dtype == np.bool_:
            mask = self._for_each(rows)
            return self if mask.all() else self._rows(np.flatnonzero(mask))
        if rows.ndim != 1 or rows.dtype.kind not in "iu" or (np.diff(self._owner[rows]) < 0).any():
            raise InputError("select objects with a mask, or with rows in the order of their lists")
        return self._rows(rows)

    def _rows(self, rows: Ints) -> Table:
        columns, derived = (
            {name: ByRow(self._among, name, rows) for name in names}
            for names in (self._columns, self._derived)
        )
        return Table(columns, self._n_lists, self._record, self._linked, derived)

    def _among(self, name: str, rows: Ints, some: Ints | None = None) -> Any:
        return self._at(name, pick(rows, some))

    def _at(self, name: str, rows: Ints | None = None) -> Any:
        if rows is None:
            return self[name]
        column: Any = (self._columns if name in self._columns else self._derived)[name]
        if isinstance(column, ByRow):
            return column(rows)
        column = self[name]
        if name in self._linked:
            parent, members = rows_of(column["parent"], rows)
            return link(column, members, parent, len(rows))
        if isinstance(column, Table):
            return column._rows(rows)
        return column.take(rows) if isinstance(column, np.ndarray) else column[rows]

    def _lazy(self, names: Iterable[str]) -> dict[str, Column]:
        return {name: ByRow(self._at, name) for name in names if name in self}

    def _records(self) -> Any:
        def layout(name: str) -> Any:
            column: Any = self[name]
            if isinstance(column, Table):
                return column.to_awkward().layout if name in self._linked else column._records()
            return ak.to_layout(column)

        original = {new: old for old, new in _RENAMED.items()}
        columns = {original.get(name, name): layout(name) for name in self.fields}
        return records(columns, len(self), self._record)


class _NoFieldError(InputError, AttributeError):
    """A misspelt field. As an AttributeError, it lets `hasattr` work."""


def link(table: Table, rows: Ints, parent: Ints, n_parents: int) -> Table:
    """Return some rows as a linked table, given each one's parent in rising order."""
    taken = table._rows(rows)
    columns = taken._columns | {"parent": parent}
    return Table(columns, n_parents, table._record, table._linked, taken._derived)


def reshaped(
    table: Table,
    fields: Iterable[str],
    record: str | None = None,
    events: tuple[Ints, int] | None = None,
) -> Table:
    """Keep some fields. `events` gives each row a new event, and then the number of events."""
    columns = table._lazy([*_PLACES, *fields])
    kept = _OF_MOMENTUM if all(name in columns for name in MOMENTUM) else ()
    derived = {name: ByRow(table._at, name) for name in kept if name in table._derived}
    if events is None:
        return Table(columns, table._n_lists, record, table._linked, derived)
    columns.pop("parent", None)
    return Table(columns | {"event": events[0]}, events[1], record, table._linked, derived)


def transverse(px: Floats, py: Floats) -> Table:
    """Return one massless vector in the transverse plane for each event."""
    columns = {"px": px, "py": py, "pz": np.zeros(len(px)), "E": kinematics.pt(px, py)}
    return Table({"event": np.arange(len(px))} | columns, len(px), "Momentum4D")


def event_mask(given: ArrayLike | None, n_events: int) -> Bools:
    """Check a user's choice of events. None stands for all."""
    mask = np.ones(n_events, np.bool_) if given is None else np.asarray(given)
    if mask.dtype != np.bool_ or mask.shape != (n_events,):
        raise InputError("select events with one boolean for each, such as flow.alive")
    return mask


def delta_r(first: Table, i: Ints, second: Table, j: Ints | slice) -> Floats:
    """Return the distances between some rows of two tables."""
    turn = kinematics.delta_phi(first.phi[i], second.phi[j])
    return kinematics.pt(first.eta[i] - second.eta[j], turn)


def _from_lists(objects: ak.Array, event_of_list: Ints | None) -> Table:
    if objects.layout.is_option or ak.flatten(objects, axis=1).layout.is_option:
        objects = ak.drop_none(ak.fill_none(objects, [], axis=0), axis=1)
    owner = owners(np.r_[0, np.cumsum(ak.to_numpy(ak.num(objects, axis=1)))])
    places = (
        {"event": owner}
        if event_of_list is None
        else {"event": event_of_list[owner], "parent": owner}
    )
    return _from_records(ak.flatten(objects, axis=1), places, len(objects))


def _from_records(rows: ak.Array, places: Mapping[str, Ints], n_lists: int) -> Table:
    kinds = dict(zip(rows.fields, rows.type.content.contents, strict=True))
    linked = frozenset(
        name
        for name, kind in kinds.items()
        if isinstance(kind, ak.types.ListType) and isinstance(kind.content, ak.types.RecordType)
    )

    def column(name: str) -> Any:
        if name in linked:
            return _from_lists(rows[name], places["event"])
        if isinstance(kinds[name], ak.types.RecordType):
            return _from_records(rows[name], places, n_lists)
        return (
            ak.to_numpy(rows[name]) if isinstance(kinds[name], ak.types.NumpyType) else rows[name]
        )

    columns = {str(_RENAMED.get(x, x)): functools.partial(column, x) for x in kinds}
    record = rows.layout.purelist_parameter("__record__")
    return Table({**places, **columns}, n_lists, record, linked)
