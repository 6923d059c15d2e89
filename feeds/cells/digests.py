"""BLAKE2b of a text for each row, where the texts are put together from parts that repeat."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.compiled import Bytes, Ints, Loop, Out, Table, Unsigned, Words, helper
from ...models.decoding.column_dict import Lexicon

Spelling = Callable[[int], str]
_Word = Any  # np.uint64, which the type checker cannot follow through an index

_MOST_VALUES = 1 << 21
_LENGTH_BITS = 16  # a part is where its text starts, and then its length
_LENGTH = (1 << _LENGTH_BITS) - 1
_MOST_DIGITS = 19

# BLAKE2b, as RFC 7693 has it.
_BLOCK = 128
_PARAMETERS = np.uint64(0x0101_0008)  # no key, and a digest of 8 bytes
_START = np.array(
    [
        *(0x6A09E667F3BCC908, 0xBB67AE8584CAA73B, 0x3C6EF372FE94F82B, 0xA54FF53A5F1D36F1),
        *(0x510E527FADE682D1, 0x9B05688C2B3E6C1F, 0x1F83D9ABFB41BD6B, 0x5BE0CD19137E2179),
    ],
    np.uint64,
)
_ORDERS = (
    "0123456789abcdef ea489fd61c02b753 b8c052fdae367194 7931dcbe265a40f8 905724afe1bc683d "
    "2c6a0b834d75fe19 c51fed4a0763928b db7ec13950f4862a 6fe9b308c2d714a5 a2847615fb9e3cd0"
)
_ROUNDS = np.array([[int(n, 16) for n in order] for order in _ORDERS.split() * 2][:12], np.uint64)


class Digests:
    """A row's text is a number, then each spelling of a value, and then an ending."""

    def __init__(self, spellings: Sequence[Spelling]) -> None:
        self._texts = bytearray()
        self._lexicons = [
            Lexicon(1, lambda keys, spelling=spelling: self._learn(spelling, keys), _MOST_VALUES)
            for spelling in spellings
        ]

    def of(
        self, numbers: NDArray[np.int64], values: Sequence[NDArray], endings: NDArray[np.bytes_]
    ) -> NDArray[np.uint64]:
        """Each digest's 8 bytes as a big-endian number. No number may be negative."""
        parts = np.empty((len(values), len(numbers)), np.int64)
        for n, (lexicon, column) in enumerate(zip(self._lexicons, values, strict=True)):
            parts[n] = lexicon.values(column.astype(np.uint64))
        longest = (parts & _LENGTH).max(axis=1, initial=0).sum() + _MOST_DIGITS + endings.itemsize
        text = np.empty(longest // _BLOCK * _BLOCK + _BLOCK, np.uint8)
        found = np.empty(len(numbers), np.uint64)
        given = np.ascontiguousarray(numbers), parts, np.frombuffer(bytes(self._texts), np.uint8)
        room = text, text.view(np.uint64), np.empty(len(_START), np.uint64)
        # As Python it would take a millisecond a row.
        _digest_all.compiled(found, *given, endings.view(np.uint8), *room)
        return found.byteswap()

    def _learn(self, spelling: Spelling, keys: Words) -> list[int]:
        parts = []
        for value in keys.ravel().tolist():
            text = spelling(value).encode()
            parts.append(len(self._texts) << _LENGTH_BITS | len(text))
            self._texts += text
        return parts


@helper
def _turned(word: _Word, bits: int) -> _Word:
    return word >> np.uint64(bits) | word << np.uint64(64 - bits)


@helper
def _mixed(a: _Word, b: _Word, c: _Word, d: _Word, x: _Word, y: _Word) -> tuple[_Word, ...]:
    a += b + x
    d = _turned(d ^ a, 32)
    c += d
    b = _turned(b ^ c, 24)
    a += b + y
    d = _turned(d ^ a, 16)
    c += d
    return a, _turned(b ^ c, 63), c, d


@helper
def _compress(h: Unsigned, m: Unsigned, count: int, last: bool) -> None:
    """Takes the block `m` into the state `h`. `count` bytes have been taken, with this one's."""
    v0, v1, v2, v3, v4, v5, v6, v7 = h[0], h[1], h[2], h[3], h[4], h[5], h[6], h[7]
    v8, v9, va, vb = _START[0], _START[1], _START[2], _START[3]
    vc, vd = _START[4] ^ np.uint64(count), _START[5]
    ve, vf = ~_START[6] if last else _START[6], _START[7]
    for n in range(len(_ROUNDS)):
        s = _ROUNDS[n]
        v0, v4, v8, vc = _mixed(v0, v4, v8, vc, m[s[0]], m[s[1]])
        v1, v5, v9, vd = _mixed(v1, v5, v9, vd, m[s[2]], m[s[3]])
        v2, v6, va, ve = _mixed(v2, v6, va, ve, m[s[4]], m[s[5]])
        v3, v7, vb, vf = _mixed(v3, v7, vb, vf, m[s[6]], m[s[7]])
        v0, v5, va, vf = _mixed(v0, v5, va, vf, m[s[8]], m[s[9]])
        v1, v6, vb, vc = _mixed(v1, v6, vb, vc, m[s[10]], m[s[11]])
        v2, v7, v8, vd = _mixed(v2, v7, v8, vd, m[s[12]], m[s[13]])
        v3, v4, v9, ve = _mixed(v3, v4, v9, ve, m[s[14]], m[s[15]])
    for n, word in enumerate(
        (v0 ^ v8, v1 ^ v9, v2 ^ va, v3 ^ vb, v4 ^ vc, v5 ^ vd, v6 ^ ve, v7 ^ vf)
    ):
        h[n] ^= word


@helper
def _spell_number(text: Bytes, number: int) -> int:
    """At the start of `text`. Returns its length."""
    rest, ten, length = np.uint64(number), np.uint64(10), 1
    power = ten
    while power <= rest:
        power, length = power * ten, length + 1
    for at in range(length - 1, -1, -1):
        text[np.uint64(at)] = np.uint64(ord("0")) + rest % ten
        rest //= ten
    return length


@Loop
def _digest_all(
    found: Out[Unsigned],
    numbers: Ints,
    parts: Table,
    texts: Bytes,
    endings: Bytes,
    text: Out[Bytes],
    words: Unsigned,
    state: Out[Unsigned],
) -> None:
    """`words` is a view of `text`, which has room for any row's in whole blocks."""
    width = len(endings) // max(len(found), 1)
    for row in range(len(found)):
        length = _spell_number(text, numbers[row])
        for column in range(len(parts)):
            start = parts[column, row] >> _LENGTH_BITS
            for at in range(start, start + (parts[column, row] & _LENGTH)):
                text[np.uint64(length)] = texts[np.uint64(at)]
                length += 1
        for at in range(row * width, row * width + width):
            text[np.uint64(length)] = byte = endings[np.uint64(at)]
            length += byte != 0
        for at in range(length, length + -length % _BLOCK):
            text[np.uint64(at)] = 0
        for n in range(len(_START)):
            state[n] = _START[n]
        state[0] ^= _PARAMETERS
        for start in range(0, length, _BLOCK):
            end = min(start + _BLOCK, length)
            _compress(state, words[start // 8 :], end, end == length)
        found[row] = state[0]
