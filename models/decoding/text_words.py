"""For compiled loops: text taken eight bytes at a time, the first in a word's lowest byte."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Ints, Loop, Out, Unsigned, helper
from .tokens import WORD

_u = np.uint64
_ONES, _HIGH, _LOW = (_u(int.from_bytes(bytes([byte]) * 8)) for byte in (1, 0x80, 0x7F))
_COMMAS, _LINE_FEEDS, ZEROS = (_u(int.from_bytes(byte * 8)) for byte in (b",", b"\n", b"0"))
_OVER_9 = _u(0x7676767676767676)
_SHORT_LINE = 32  # bytes


@helper
def _zero_bytes(word: np.uint64) -> np.uint64:
    """The top bit of each."""
    return ~((word & _LOW) + _LOW | word | _LOW)


@helper
def stops_in(word: np.uint64) -> np.uint64:
    """Marks the commas and the line feeds."""
    return _zero_bytes(word ^ _COMMAS) | _zero_bytes(word ^ _LINE_FEEDS)


@helper
def not_digits(word: np.uint64) -> np.uint64:
    """Marks the first byte that is not a digit, and perhaps later ones."""
    return ((word ^ ZEROS) + _OVER_9 | word ^ ZEROS) & _HIGH


@helper
def up_to_first(marks: np.uint64) -> np.uint64:
    """A mask of the bytes up to and including the first that is marked, or of all."""
    return marks ^ (marks - _u(1))


@helper
def before_first(marks: np.uint64) -> np.uint64:
    """Likewise, without the one that is marked."""
    return ((marks & (~marks + _u(1))) >> _u(7)) - _u(1)


@helper
def bytes_in(mask: np.uint64) -> int:
    return np.int64((mask & _ONES) * _ONES >> _u(56))  # pyright: ignore


@helper
def number(digits: np.uint64) -> np.uint64:
    """Of eight, each from 0 to 9. Each step joins neighbours: into pairs, fours and eight."""
    digits = digits * _u(10 << 8 | 1) >> _u(8) & _u(0x00FF00FF00FF00FF)
    digits = digits * _u(100 << 16 | 1) >> _u(16) & _u(0x0000FFFF0000FFFF)
    return digits * _u(10_000 << 32 | 1) >> _u(32)


def line_breaks(text: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Where the line feeds are, with one taken to be before the text, and after it if need be."""
    whole = len(text) // 8 * 8
    found = np.empty(whole // _SHORT_LINE + 8, np.int64)
    count = _find_line_feeds(text[:whole].view(WORD), found)
    if count < 0:
        count = whole = 0
    rest = np.flatnonzero(text[whole:] == ord("\n")) + whole
    last = np.full(int(len(text) > 0 and text[-1] != ord("\n")), len(text))
    return np.concatenate(([-1], found[:count], rest, last))


@Loop
def _find_line_feeds(words: Unsigned, found: Out[Ints]) -> int:
    """Returns how many, or -1 if there is no room for them."""
    count = 0
    for n in range(len(words)):
        marks = _zero_bytes(words[n] ^ _LINE_FEEDS)
        while marks:
            if count == len(found):
                return -1
            found[_u(count)] = 8 * n + bytes_in(before_first(marks))
            count, marks = count + 1, marks & (marks - _u(1))
    return count
