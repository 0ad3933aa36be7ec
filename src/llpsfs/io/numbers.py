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

from llpsfs._jit import helper, inlined

PADDING = 40
LINE_FEED, SPACE = ord("\n"), ord(" ")
_TAB, _RETURN, _PLUS, _MINUS, _COMMA, _POINT, _ZERO = b"\t\r+-,.0"
_LOWER_CASE = 0x20
_D, _E = b"de"
_NAN, _INF, _LONE_ZERO, _E_PLUS, _E_MINUS = (
    int.from_bytes(word, "little") for word in (b"nan", b"inf", b" 0 ", b"e+", b"e-")
)
_TOP_BITS = 0x8080808080808080 - 2**64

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


def _count_trailing_zeros(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


_fma = intrinsic(_fused_multiply_add)
_trailing_zeros = intrinsic(_count_trailing_zeros)


@inlined
def skip_blanks(position: int) -> int:
    """Move past spaces, tabs and carriage returns."""
    if (byte_at(position) == SPACE) & (byte_at(position + 1) > SPACE):
        return position + 1
    byte = byte_at(position)
    while (byte == SPACE) | (byte == _TAB) | (byte == _RETURN):
        position += 1
        byte = byte_at(position)
    return position


@inlined
def _first_marked(marks: int) -> int:
    """Return how many of eight bytes come before the first whose top bit is set."""
    return _trailing_zeros(marks & _TOP_BITS) >> 3


@inlined
def _non_digits(word: int) -> int:
    """Set the top bit of the first byte that is no digit (Lemire, arXiv:2101.11408)."""
    return (word + 0x4646464646464646) | (word - 0x3030303030303030)


@inlined
def skip_word(position: int) -> int:
    """Move past blanks and the word after them."""
    position = skip_blanks(position)
    length = 8
    while length == 8:
        word = word_at(position)
        length = _first_marked((word - 0x2121212121212121) & ~word)
        position += length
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
def _eight_digits(word: int) -> int:
    word &= 0x0F0F0F0F0F0F0F0F
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
    return (word * 10_000 + (word >> 32)) & 0xFFFFFFFF


@inlined
def parse_digits(position: int) -> tuple[int, int, bool]:
    """Read a signed integer of up to 18 digits, whatever follows it."""
    first = byte_at(position)
    start = position + ((first == _MINUS) | (first == _PLUS))
    # Taking eight bytes at once spares a loop whose length could not be predicted.
    word = word_at(start)
    length = _first_marked(_non_digits(word))
    value = _eight_digits(word << (-8 * length & 63))
    position = start + length
    while length == 8 and digit_at(position) < 10:
        value = 10 * value + digit_at(position)
        position += 1
    return -value if first == _MINUS else value, position, (length > 0) & (position <= start + 18)


@inlined
def parse_int(position: int) -> tuple[int, int, bool]:
    """Read an integer that white space ends."""
    value, position, success = parse_digits(skip_blanks(position))
    return value, position, success & (byte_at(position) <= SPACE)


@inlined
def _scale(mantissa: int, power: int) -> float:
    high = float(mantissa)
    low = float(mantissa - int(high))
    row = np.uint64(power + _MAX_POWER)
    return _fma(high, _POWERS[row, 0], high * _POWERS[row, 1] + low * _POWERS[row, 0])


@inlined
def parse_float(position: int) -> tuple[float, int, bool]:
    """Do what `parse_any_float` does, with short cuts for " 0" and for HepMC's " %.16e"."""
    if word_at(position) & 0xFFFFFF == _LONE_ZERO:
        return 0.0, position + 2, True
    is_negative = byte_at(position + 1) == _MINUS
    start = position + 1 + is_negative
    high, low, tail = word_at(start + 2), word_at(start + 10), word_at(start + 18)
    unit, tens, ones = digit_at(start), digit_at(start + 20), digit_at(start + 21)
    is_usual = (byte_at(position) == SPACE) & (byte_at(start + 1) == _POINT)
    is_usual &= (_non_digits(high) | _non_digits(low)) & _TOP_BITS == 0
    is_usual &= (max(unit, tens, ones) < 10) & (byte_at(start + 22) <= SPACE)
    is_usual &= (tail & 0xFFFF == _E_PLUS) | (tail & 0xFFFF == _E_MINUS)
    if not is_usual:
        return parse_any_float(position)
    mantissa = unit * 10**16 + _eight_digits(high) * 10**8 + _eight_digits(low)
    # In ASCII the comma lies between the plus and the minus.
    power = (10 * tens + ones) * (_COMMA - byte_at(start + 19)) - 16
    return _scale(mantissa, power) * (1 - 2 * is_negative), start + 22, True


@helper
def parse_any_float(position: int) -> tuple[float, int, bool]:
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
        while mantissa < 10**10 and _non_digits(word_at(position)) & _TOP_BITS == 0:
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
    usual = max(-_MAX_POWER, min(_MAX_POWER, power))
    excess = max(-_MAX_POWER, min(_MAX_POWER, power - usual))
    value = _scale(mantissa, usual) * _POWERS[excess + _MAX_POWER, 0]
    return -value if first == _MINUS else value, position, success
