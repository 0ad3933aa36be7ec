"""Reading numbers from text inside kernels.

A position is a memory address, which spares the reference counting of an array argument. The text
must end with a line feed followed by PADDING readable bytes; nothing here reads past those.
Each parser skips leading blanks, stays on its line, and returns (value, next position, success).
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from llpsfs._jit import inlined

PADDING = 32
LINE_FEED, SPACE = ord("\n"), ord(" ")
_TAB, _RETURN, _PLUS, _MINUS, _POINT, _ZERO = b"\t\r+-.0"
_LOWER_CASE = 0x20
_D, _E = b"de"
_NAN, _INF = (int.from_bytes(word, "little") for word in (b"nan", b"inf"))

_MAX_POWER = 290
_EXACT_POWERS = [Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1)]
# Each power of ten as the sum of two floats, for a correctly rounded product.
_POWERS = np.array([(float(x), float(x - Fraction(float(x)))) for x in _EXACT_POWERS])


def _loader(bits: int) -> Any:
    def load(context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = builder.inttoptr(arguments[0], ir.IntType(bits).as_pointer())
            value = builder.load(pointer, align=1)
            return value if bits == 64 else builder.zext(value, ir.IntType(64))

        return types.int64(types.int64), generate

    load.__name__ = load.__qualname__ = f"load_{bits}"
    return intrinsic(load)


#: The byte at an address.
byte_at = _loader(8)
#: The eight bytes at an address, the first one lowest.
word_at = _loader(64)


def _fused_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


_fma = intrinsic(_fused_multiply_add)


@inlined
def skip_blanks(position: int) -> int:
    """Move past spaces, tabs and carriage returns."""
    position += byte_at(position) == SPACE
    while byte_at(position) <= SPACE and byte_at(position) in (SPACE, _TAB, _RETURN):
        position += 1
    return position


@inlined
def skip_word(position: int) -> int:
    """Move past blanks and the word after them."""
    position = skip_blanks(position)
    while byte_at(position) > SPACE:
        position += 1
    return position


@inlined
def next_line(position: int) -> int:
    """Move past the next line feed."""
    while byte_at(position) != LINE_FEED:
        position += 1
    return position + 1


@inlined
def digit_at(position: int) -> int:
    """Return the digit at an address, or a number above 9."""
    return (byte_at(position) - _ZERO) & 0xFF


@inlined
def parse_digits(position: int) -> tuple[int, int, bool]:
    """Read a signed integer of up to 18 digits, whatever follows it."""
    first = byte_at(position)
    position += (first == _MINUS) | (first == _PLUS)
    start = position
    value = 0
    while digit_at(position) < 10:
        value = 10 * value + digit_at(position)
        position += 1
    return (
        -value if first == _MINUS else value,
        position,
        (start < position) & (position <= start + 18),
    )


@inlined
def parse_int(position: int) -> tuple[int, int, bool]:
    """Read an integer that white space ends."""
    value, position, success = parse_digits(skip_blanks(position))
    return value, position, success & (byte_at(position) <= SPACE)


@inlined
def _are_digits(word: int) -> bool:
    """Test eight bytes at once (Lemire, arXiv:2101.11408, section 4)."""
    return ((word + 0x4646464646464646) | (word - 0x3030303030303030)) & -0x7F7F7F7F7F7F7F80 == 0


@inlined
def _eight_digits(word: int) -> int:
    word &= 0x0F0F0F0F0F0F0F0F
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
    return (word * 10_000 + (word >> 32)) & 0xFFFFFFFF


@inlined
def _scale(mantissa: int, power: int) -> float:
    if abs(power) > _MAX_POWER:
        excess = power - _MAX_POWER if power > 0 else power + _MAX_POWER
        extreme = mantissa * _POWERS[power - excess + _MAX_POWER, 0]
        return extreme * _POWERS[max(-_MAX_POWER, min(_MAX_POWER, excess)) + _MAX_POWER, 0]
    high = float(mantissa)
    low = float(mantissa - int(high))
    row = np.uint64(power + _MAX_POWER)
    return _fma(high, _POWERS[row, 0], high * _POWERS[row, 1] + low * _POWERS[row, 0])


@inlined
def parse_float(position: int) -> tuple[float, int, bool]:
    """Read a decimal number that white space ends. Fortran's D exponent, nan and inf are read."""
    position = skip_blanks(position)
    first = byte_at(position)
    position += (first == _MINUS) | (first == _PLUS)
    start = position
    mantissa = power = 0
    while digit_at(position) < 10:
        if mantissa < 10**17:
            mantissa = 10 * mantissa + digit_at(position)
        else:
            power += 1
        position += 1
    success = position > start
    if byte_at(position) == _POINT:
        position += 1
        success |= digit_at(position) < 10
        while mantissa < 10**10 and _are_digits(word_at(position)):
            mantissa = 10**8 * mantissa + _eight_digits(word_at(position))
            position += 8
            power -= 8
        while digit_at(position) < 10:
            if mantissa < 10**17:
                mantissa = 10 * mantissa + digit_at(position)
                power -= 1
            position += 1
    if byte_at(position) > SPACE:
        if not success:
            letters = (word_at(position) | 0x202020) & 0xFFFFFF
            return np.nan, skip_word(position), (letters == _NAN) | (letters == _INF)
        letter = byte_at(position) | _LOWER_CASE
        exponent, position, success = parse_digits(position + 1)
        success &= ((letter == _E) | (letter == _D)) & (byte_at(position) <= SPACE)
        power += exponent if success else 0
    # Multiplying by the sign avoids a branch that could not be predicted.
    return _scale(mantissa, power) * (1 - 2 * (first == _MINUS)), position, success
