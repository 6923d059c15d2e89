"""A cursor in each of many lines of JSON, all moved over one field at a time.

A cursor whose line does not go on as expected is lost: it is put in the margin of zeros,
where nothing matches.
"""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Ints, Loop, Out, Strided, Unsigned, Words, helper
from .tokens import MARGIN, WORD

LONGEST_SKIP = 64  # bytes

_u = np.uint64
_ONES, _HIGH = _u(0x0101010101010101), _u(0x8080808080808080)
_COMMAS, _LINE_FEEDS, _ZEROS = (_u(int.from_bytes(byte * 8)) for byte in (b",", b"\n", b"0"))
_OVER_9 = _u(0x7676767676767676)
_DIGITS = 19  # of a time in nanoseconds, from September 2001 on


class Cursors:
    def __init__(self, text: NDArray[np.uint8], starts: NDArray) -> None:
        """`text` must end in `MARGIN` zeros."""
        if len(starts) and not 0 <= starts.min() <= starts.max() <= len(text) - MARGIN:
            raise IndexError("a line starts outside the text")
        if text[-MARGIN:].any():
            raise ValueError("the text has no margin")
        self._words = np.ndarray(len(text) - 7, WORD, text, strides=(1,))  # one at every byte
        self._at = starts.astype(np.int64)
        self._lost = len(text) - MARGIN // 2

    @property
    def found(self) -> NDArray[np.bool_]:
        return self._at != self._lost

    def skip(self, expected: bytes) -> None:
        """Up to `LONGEST_SKIP` bytes, none of them a zero."""
        if expected:
            _skip(self._at, self._words, *_pattern(expected), self._lost)

    def tokens(self, width: int) -> Words:
        """What comes up to and including the next comma or line feed, filled out with zeros."""
        found = np.zeros((len(self._at), width), np.uint64)
        _cut(self._at, self._words, found.ravel(), width, self._lost)
        return found

    def nanoseconds(self) -> NDArray[np.int64]:
        """Numbers of 19 digits. One that is too large comes out negative."""
        found = np.empty(len(self._at), np.int64)
        _read_times(self._at, self._words, found, self._lost)
        return found

    def skip_counts(self, after: bytes) -> bool:
        """Passes whole numbers and the text `after` them, if nearly every line has that."""
        moved, before = self._at.copy(), np.count_nonzero(self.found)
        _pass_counts(moved, self._words, self._lost)
        _skip(moved, self._words, *_pattern(after), self._lost)
        if np.count_nonzero(moved != self._lost) < 0.95 * before:
            return False
        self._at = moved
        return True


def _pattern(text: bytes) -> tuple[Unsigned, Unsigned, int]:
    size = -(-len(text) // 8) * 8
    masks = (b"\xff" * len(text)).ljust(size, b"\0")
    return np.frombuffer(text.ljust(size, b"\0"), WORD), np.frombuffer(masks, WORD), len(text)


@helper
def _zero_bytes(word: np.uint64) -> np.uint64:
    """The top bit of the first byte that is zero, and perhaps of later ones."""
    return (word - _ONES) & ~word & _HIGH


@helper
def _not_digits(word: np.uint64) -> np.uint64:
    """Likewise for bytes that are not digits."""
    return ((word ^ _ZEROS) + _OVER_9 | word ^ _ZEROS) & _HIGH


@helper
def _up_to_first(marks: np.uint64) -> np.uint64:
    """A mask of the bytes up to and including the first that is marked, or of all."""
    return marks ^ (marks - _u(1))


@helper
def _bytes_in(mask: np.uint64) -> int:
    return np.int64((mask & _ONES) * _ONES >> _u(56))  # pyright: ignore


@helper
def _number(word: np.uint64) -> np.uint64:
    """Of eight digits. Each step joins neighbours: into pairs, into fours, into eight."""
    word = (word ^ _ZEROS) * _u(10 << 8 | 1) >> _u(8) & _u(0x00FF00FF00FF00FF)
    word = word * _u(100 << 16 | 1) >> _u(16) & _u(0x0000FFFF0000FFFF)
    return word * _u(10_000 << 32 | 1) >> _u(32)


@Loop
def _skip(
    at: Out[Ints], words: Strided[Unsigned], text: Unsigned, masks: Unsigned, size: int, lost: int
) -> None:
    for n in range(len(at)):
        unlike, k = _u(0), 0
        while k < len(text) and not unlike:
            unlike = words[_u(at[n] + 8 * k)] & masks[k] ^ text[k]
            k += 1
        at[n] = lost if unlike else at[n] + size


@Loop
def _cut(
    at: Out[Ints], words: Strided[Unsigned], found: Out[Unsigned], width: int, lost: int
) -> None:
    for n in range(len(at)):
        start, at[n] = at[n], lost
        for k in range(width):
            word = words[_u(start + 8 * k)]
            stops = _zero_bytes(word ^ _COMMAS) | _zero_bytes(word ^ _LINE_FEEDS)
            found[_u(n * width + k)] = word & _up_to_first(stops)
            if stops:
                at[n] = start + 8 * k + _bytes_in(_up_to_first(stops))
                break


@Loop
def _read_times(at: Out[Ints], words: Strided[Unsigned], found: Out[Ints], lost: int) -> None:
    for n in range(len(at)):
        head = words[_u(at[n])] << _u(40) | _ZEROS >> _u(24)  # the first three, led by zeros
        middle, tail = words[_u(at[n] + 3)], words[_u(at[n] + 11)]
        stray = _not_digits(head) | _not_digits(middle) | _not_digits(tail)
        total = (_number(head) * _u(10**8) + _number(middle)) * _u(10**8) + _number(tail)
        found[n] = np.int64(total)
        at[n] = lost if stray or _number(head) < _u(100) else at[n] + _DIGITS


@Loop
def _pass_counts(at: Out[Ints], words: Strided[Unsigned], lost: int) -> None:
    """As JSON writes them, with no sign and no leading zero."""
    for n in range(len(at)):
        length = 0
        for _ in range(3):
            others = _not_digits(words[_u(at[n] + length)])
            length += _bytes_in(_up_to_first(others)) - (others != 0)
            if others:
                break
        led_by_zero = length > 1 and words[_u(at[n])] & _u(0xFF) == _ZEROS & _u(0xFF)
        at[n] = at[n] + length if 0 < length <= _DIGITS and not led_by_zero else lost
