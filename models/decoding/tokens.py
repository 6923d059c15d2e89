"""Columns of JSON values, cut out of a block of text as rows of 64-bit words.

A token is a value with what follows it, up to and including the next comma or line feed.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .column_dict import Words

MARGIN = 256  # bytes that must follow the text, so that no read runs off its end
WORD = np.dtype("<u8")

_DIGITS = 19  # of a time in nanoseconds, from September 2001 on
_FRACTION = len('"2026-03-10T14:00:05.')
_u = np.uint64


def words_at(text: NDArray[np.uint8], starts: NDArray, width: int) -> Words:
    windows = np.ndarray(len(text) - 8 * width, f"V{8 * width}", text, strides=(1,))
    return windows[starts].view(WORD).reshape(-1, width)


def tokens_at(text: NDArray[np.uint8], starts: NDArray, lengths: NDArray, width: int) -> Words:
    """Filled out with zeros. A token that is too long loses its comma, and so is refused."""
    words = words_at(text, starts, width)
    words &= _masks(width).take(lengths, 0, mode="clip")
    return words


def texts_of(tokens: Words) -> list[bytes]:
    return tokens.view(f"S{8 * tokens.shape[1]}").ravel().tolist()


def has_text(text: NDArray[np.uint8], starts: NDArray, expected: bytes) -> NDArray[np.bool_]:
    width = -(-len(expected) // 8)
    words, wanted = words_at(text, starts, width), expected.ljust(8 * width, b"\0")
    found = words[:, -1] & _masks(width)[len(expected), -1] == np.frombuffer(wanted, WORD)[-1]
    for n, word in enumerate(np.frombuffer(wanted, WORD)[:-1]):
        found &= words[:, n] == word
    return found


def nanoseconds_at(text: NDArray[np.uint8], starts: NDArray) -> NDArray[np.int64]:
    """The numbers of 19 digits at `starts`, and something negative where there is none."""
    spare = 24 - _DIGITS
    digits = np.ascontiguousarray(words_at(text, starts - spare, 3).T)
    digits ^= _u(0x3030303030303030)
    digits[0] &= ~_u((1 << 8 * spare) - 1)
    stray = (digits + _u(0x7676767676767676) | digits) & _u(0x8080808080808080)  # any over 9
    # Each step joins neighbours: digits into pairs, pairs into fours, fours into eights.
    for size, keep in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        digits *= _u((10**size << 8 * size) + 1)
        digits >>= _u(8 * size)
        digits &= _u(keep)
    numbers = ((digits[0] * _u(10**8) + digits[1]) * _u(10**8) + digits[2]).view(np.int64)
    numbers[((stray[0] | stray[1] | stray[2]) != 0) | (digits[0] < 100)] = -1
    return numbers


def take_fractions(tokens: Words, first: int = _FRACTION) -> NDArray[np.int32]:
    """Turns the first nine decimals of ISO 8601 times to zeros, and returns them as nanoseconds.
    `first` is where the decimals would start."""
    text = tokens.view(np.uint8)
    inside = (text[:, first - 1] == ord(".")) & (text[:, first - 4] == ord(":"))
    nanos = np.zeros(len(text), np.int32)
    for at in range(first, first + 9):
        digit = text[:, at] - np.uint8(ord("0"))
        inside &= digit < 10
        digit *= inside
        text[:, at] -= digit
        nanos *= 10
        nanos += digit
    return nanos


@cache
def _masks(width: int) -> Words:
    """Row n keeps the first n bytes."""
    kept = np.arange(8 * width) < np.arange(8 * width + 1)[:, None]
    return (kept * np.uint8(255)).view(WORD)
