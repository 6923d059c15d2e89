"""Reads lines of JSON that go by a list of steps, each some fixed text and then a value.

A line is read from end to end while it is in the processor's cache. One that does not go on as
expected is left, and nothing is said of why.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Flags, Ints, Loop, Out, Strided, Table, Unsigned, Words, helper
from .text_words import ZEROS, before_first, bytes_in, not_digits, number, stops_in, up_to_first
from .tokens import WORD

# The kinds of value. A token is what comes up to and including the next comma or line feed.
NOTHING, NANOSECONDS, PRICE, WHOLE_NUMBER, TOKEN = range(5)
WIDEST_TOKEN = 8  # words

_u = np.uint64
_BYTE, _HALF = _u(0xFF), _u(0xFFFFFFFF)
_QUOTE, _POINT, _ZERO, _NULL = (
    _u(int.from_bytes(t, "little")) for t in (b'"', b".", b"0", b"null")
)
_DIGITS = 19  # of a time in nanoseconds, from September 2001 on
_LOST = -1  # for a position
_KIND, _ROOM, _FIRST, _LAST, _SIZE = range(5)


class Step(NamedTuple):
    text: bytes  # not empty, and with no zero in it
    kind: int = NOTHING
    room: int = 0  # the column for a time or a price; the words for a token


class Scanned(NamedTuple):
    fits: NDArray[np.bool_]  # for each line; the rest are for those that do
    rows: NDArray[np.int64]
    tokens: list[Words]  # filled out with zeros


class Scanner:
    def __init__(self, steps: Sequence[Step], columns: int) -> None:
        self._columns = columns
        self._widths = [step.room for step in steps if step.kind == TOKEN]
        table, texts, masks = [], b"", b""
        for text, kind, room in steps:
            most = WIDEST_TOKEN if kind == TOKEN else columns - 1
            if not text or b"\0" in text or not 0 <= room <= most:
                raise ValueError("a step could read or write out of bounds")
            size = -(-len(text) // 8) * 8
            table.append((kind, room, len(texts) // 8, (len(texts) + size) // 8, len(text)))
            texts += text.ljust(size, b"\0")
            masks += (b"\xff" * len(text)).ljust(size, b"\0")
        self._steps = np.array(table, np.int64)
        self._texts = np.frombuffer(texts, WORD), np.frombuffer(masks, WORD)

    def read(self, text: NDArray[np.uint8], starts: NDArray[np.int64]) -> Scanned:
        """The text's last line need have no line feed."""
        if len(starts) and not 0 <= starts.min() <= starts.max() <= len(text):
            raise IndexError("a line starts outside the text")
        # Only the text's end is copied, to give it zeros, which no step goes past.
        words = _words(text)
        end = _words(text[len(words) :].tobytes() + b"\n" + bytes(8 * WIDEST_TOKEN + 8))
        fits, rows = np.empty(len(starts), bool), np.zeros((len(starts), self._columns), np.int64)
        found = np.empty(len(starts) * sum(self._widths), np.uint64)
        count, tokens = _scan(starts, words, end, self._steps, *self._texts, fits, rows, found), []
        for width in self._widths:
            tokens.append(found[: count * width].reshape(count, width))
            found = found[len(starts) * width :]
        return Scanned(fits, rows[:count], tokens)


def _words(text: NDArray[np.uint8] | bytes) -> Unsigned:
    """One at every byte that has seven more after it."""
    return np.ndarray(max(len(text) - 7, 0), WORD, text, strides=(1,))


@helper
def _word(words: Unsigned, end: Unsigned, at: int) -> np.uint64:
    return words[_u(at)] if at < len(words) else end[_u(at - len(words))]


@helper
def _nanoseconds(words: Unsigned, end: Unsigned, at: int) -> tuple[int, int]:
    """This and the next give a value and where it ends. A time too large comes out negative."""
    head = _word(words, end, at) << _u(40) | ZEROS >> _u(24)  # the first three, led by zeros
    middle, tail = _word(words, end, at + 3), _word(words, end, at + 11)
    stray = not_digits(head) | not_digits(middle) | not_digits(tail)
    first = number(head ^ ZEROS)
    total = (first * _u(10**8) + number(middle ^ ZEROS)) * _u(10**8) + number(tail ^ ZEROS)
    return np.int64(total), _LOST if stray or first < _u(100) else at + _DIGITS  # pyright: ignore


@helper
def _price(words: Unsigned, end: Unsigned, at: int) -> tuple[int, int]:
    """In billionths: null, or up to seven digits and nine decimals that count, quoted or not."""
    word = _word(words, end, at)
    if word & _HALF == _NULL:
        return 0, at + 4
    quoted = word & _BYTE == _QUOTE
    if quoted:
        at += 1
        word = _word(words, end, at)
    length = bytes_in(before_first(not_digits(word)))
    if not 0 < length < 8 or (length > 1 and word & _BYTE == _ZERO):
        return 0, _LOST
    nanos = number((word ^ ZEROS) << _u(64 - 8 * length)) * _u(10**9)
    at += length
    if word >> _u(8 * length) & _BYTE == _POINT:
        word = _word(words, end, at + 1)
        decimals = before_first(not_digits(word))
        if not decimals:
            return 0, _LOST
        nanos += number((word ^ ZEROS) & decimals) * _u(10)
        at += 1 + bytes_in(decimals)
        if not ~decimals:
            ninth = _word(words, end, at) & _BYTE ^ _ZERO
            if ninth < _u(10):
                nanos, at = nanos + ninth, at + 1
            while _word(words, end, at) & _BYTE == _ZERO:  # as a database pads them
                at += 1
    if quoted:
        at = at + 1 if _word(words, end, at) & _BYTE == _QUOTE else _LOST
    return np.int64(nanos), at  # pyright: ignore


@helper
def _past_whole_number(words: Unsigned, end: Unsigned, at: int) -> int:
    """As JSON writes one, with no sign and no leading zero."""
    length = 0
    for _ in range(3):
        others = not_digits(_word(words, end, at + length))
        length += bytes_in(before_first(others))
        if others:
            break
    led_by_zero = length > 1 and _word(words, end, at) & _BYTE == _ZERO
    return at + length if 0 < length <= _DIGITS and not led_by_zero else _LOST


@helper
def _past_token(
    words: Unsigned, end: Unsigned, at: int, found: Unsigned, place: int, width: int
) -> int:
    for k in range(width):
        word = _word(words, end, at + 8 * k)
        stops = stops_in(word)
        found[_u(place + k)] = word & up_to_first(stops)
        if stops:
            for rest in range(k + 1, width):
                found[_u(place + rest)] = 0
            return at + 8 * k + bytes_in(up_to_first(stops))
    return _LOST


@Loop
def _scan(
    starts: Ints,
    words: Strided[Unsigned],
    end: Strided[Unsigned],
    steps: Table,
    texts: Unsigned,
    masks: Unsigned,
    fits: Out[Flags],
    rows: Out[Table],
    found: Out[Unsigned],
) -> int:
    """Returns how many lines fit. Each step's tokens are together, with room for every line's."""
    count = 0
    for n in range(len(starts)):
        at, taken = starts[n], 0
        for step in range(len(steps)):
            first, kind, room = steps[step, _FIRST], steps[step, _KIND], steps[step, _ROOM]
            k, last = first, steps[step, _LAST]
            while (
                k < last and _word(words, end, at + 8 * (k - first)) & masks[_u(k)] == texts[_u(k)]
            ):
                k += 1
            at += steps[step, _SIZE]
            if k < last:
                at = _LOST
            elif kind == TOKEN:
                at = _past_token(words, end, at, found, taken + count * room, room)
                taken += len(starts) * room
            elif kind == PRICE:
                rows[_u(count), _u(room)], at = _price(words, end, at)
            elif kind == WHOLE_NUMBER:
                at = _past_whole_number(words, end, at)
            elif kind == NANOSECONDS:
                rows[_u(count), _u(room)], at = _nanoseconds(words, end, at)
            if at == _LOST:
                break
        fits[n] = at != _LOST
        count += at != _LOST
    return count
