"""The forms that a detector response can take, behind one calling convention."""

from __future__ import annotations

import inspect
import reprlib
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats, Ints
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError
from llpsfs.detector.formula.coverage import coverage
from llpsfs.detector.formula.parser import Formula, parse
from llpsfs.detector.formula.tokens import FormulaError
from llpsfs.detector.formula.tree import Evaluator
from llpsfs.detector.observables import Observables, observable_name
from llpsfs.maps.binned import BinnedMap

EVERYWHERE = parse("true")

_PIECES_SHOWN = 6


class Piece(NamedTuple):
    """A formula and the domain in which it counts."""

    domain: Formula
    formula: Formula


@dataclass(frozen=True, repr=False)
class Piecewise:
    """The sum of the formulas whose domain holds. A lone formula or number is one piece."""

    pieces: tuple[Piece, ...]
    #: Where in a card each piece was written.
    places: tuple[str, ...] = field(default=(), compare=False)

    def __call__(self, objects: Observables) -> Floats:
        total = np.zeros(len(objects))
        domains = Evaluator(objects.__getitem__)
        with np.errstate(all="ignore"):
            for number, piece in enumerate(self.pieces):
                holds = np.asarray(domains.value(piece.domain.tree), bool)
                if holds.any():
                    rows = slice(None) if holds.all() else np.flatnonzero(holds)
                    total[rows] += self._piece_values(number, objects, rows)
        return total

    def _piece_values(self, number: int, objects: Observables, rows: slice | Ints) -> Any:
        formula = self.pieces[number].formula
        values = Evaluator(lambda name: objects[name][rows]).value(formula.tree)
        if not np.isfinite(values).all():
            place = f" ({self.places[number]})" if self.places else ""
            culprit = f"the formula {_quoted(formula.text)}{place}"
            raise _not_finite(culprit, values, objects, np.arange(len(objects))[rows])
        return values

    def __repr__(self) -> str:
        if [piece.domain for piece in self.pieces] == [EVERYWHERE]:
            return repr(self.pieces[0].formula)
        shown = [f"{domain!r}: {formula!r}" for domain, formula in self.pieces[:_PIECES_SHOWN]]
        if (hidden := len(self.pieces) - _PIECES_SHOWN) > 0:
            shown.append(f"... {hidden} more")
        return "{" + ", ".join(shown) + "}"


@dataclass(frozen=True, repr=False)
class MapResponse:
    """A binned map whose axes are named after observables."""

    map: BinnedMap

    def __post_init__(self) -> None:
        for axis in self.map.edges:
            if axis.lower() in ("r", "y"):
                raise InputError(
                    f"the axis name {axis!r} is ambiguous. Name it 'production_{axis.lower()}' "
                    f"or {observable_name(axis)!r}"
                )
            observable_name(axis)

    def __call__(self, objects: Observables) -> Floats:
        return self.map(**{axis: objects[axis] for axis in self.map.edges})

    def __repr__(self) -> str:
        return repr(self.map)


@dataclass(frozen=True, eq=False, repr=False)
class FunctionResponse:
    """A user's function, which pickles even if it is a lambda or was defined in a notebook."""

    function: Callable[[Observables], Any]
    # An unpickled lambda is a new object; this lets it still equal its original.
    _identity: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, objects: Observables) -> Floats:
        result = self.function(objects)
        values = np.asarray(result)
        if values.dtype.kind not in "biuf" or values.shape not in ((), (len(objects),)):
            raise InputError(
                f"{self!r} must return one number, or one for each of the {len(objects)} objects, "
                f"not {reprlib.repr(result)}"
            )
        if not np.isfinite(values).all():
            raise _not_finite(repr(self), values, objects, np.arange(len(objects)))
        return np.full(len(objects), values, np.float64)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FunctionResponse) and (
            self.function == other.function or self._identity == other._identity
        )

    def __hash__(self) -> int:
        return hash(repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickle_function, (cloudpickle.dumps(self.function), self._identity)

    def __repr__(self) -> str:
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return f"<function {name.strip('<>')}>"


def _unpickle_function(pickled: bytes, identity: uuid.UUID) -> FunctionResponse:
    import cloudpickle

    return FunctionResponse(cloudpickle.loads(pickled), identity)


Response = Piecewise | MapResponse | FunctionResponse
ResponseLike = float | str | Mapping[str, float | str] | BinnedMap | Callable[[Observables], Any]


def as_response(given: Any, high: float) -> Response:
    """Wrap what the user gave. Plain numbers and a map's values must lie from 0 to `high`."""
    if isinstance(given, Response):
        return given
    if isinstance(given, BinnedMap):
        fills = [fill for fill in given.outside.values() if not isinstance(fill, str)]
        for extreme in (given.values.min(), given.values.max(), *fills):
            checks.number("each value of the map", extreme, 0.0, high)
        return MapResponse(given)
    if callable(given):
        _check_signature(given)
        return FunctionResponse(given)
    pieces = []
    for domain, formula in given.items() if isinstance(given, Mapping) else [("true", given)]:
        if checks.is_number(formula):
            formula = repr(checks.number("the response", formula, 0.0, high))
        pieces.append(Piece(_parsed(domain), _parsed(formula)))
    if not pieces:
        raise InputError("a piecewise response needs at least one domain")
    for earlier, later, example in coverage([piece.domain.tree for piece in pieces]).overlaps:
        message = (
            f"the domains {pieces[earlier].domain!r} and {pieces[later].domain!r} overlap "
            f"({example}), and there their formulas add up"
        )
        warn(Caveat("overlapping domains", example, message))
    return Piecewise(tuple(pieces))


def _parsed(text: Any) -> Formula:
    if not isinstance(text, str):
        raise InputError(
            "a response is a number, a formula, a function, a BinnedMap or a mapping from "
            f"domains to formulas, not {reprlib.repr(text)}"
        )
    try:
        formula = parse(text)
    except FormulaError as error:
        raise InputError(f"{_quoted(text)}, column {error.offset + 1}: {error}") from None
    for trap in formula.traps:
        if not trap.only_in_cards:
            message = f"{_quoted(text)}, column {trap.offset + 1}: {trap.message}"
            warn(Caveat("formula", text, message))
    return formula


def _check_signature(function: Callable[..., Any]) -> None:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise InputError(
            "a response function takes one argument, as in 'lambda objects: 0.01 * objects.pt'"
        ) from None
    except ValueError:
        return  # Compiled functions may not tell their signature.


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


def _not_finite(culprit: str, values: Any, objects: Observables, rows: Ints) -> InputError:
    values = np.broadcast_to(values, rows.shape)
    first = np.argmin(np.isfinite(values))
    where = f"pt = {objects.pt[rows[first]]:.4g} GeV, eta = {objects.eta[rows[first]]:.3g}"
    return InputError(f"{culprit} gives {values[first]} for an object with {where}")
