"""Arrow columns of text to a catalog's codes, with no Python run for a text met before."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...columnar.distinct import BAD, Codes
from ...columnar.quotes import Catalog, Source
from ...compiled import Bytes, Ints, Ints32, Loop, Out, Strided, Unsigned
from .. import tokens
from ..column_dict import Lexicon, Words
from .columns import NAMES
from .texts import Entries, Texts

_WIDTH = 3  # words in a key: the text, and in the last byte its length
_LONGEST = 8 * _WIDTH - 1
# By a text's length, the bytes of a key that are its own.
_MASKS = (np.tri(_LONGEST + 2, 8 * _WIDTH, -1, np.uint8) * 255).view(np.uint64)
_MASKS[-1] = _MASKS[-2]
_PADDED = 21
_PLAIN = np.zeros(1 << 16, np.int64)  # sources, only ever read
_ALL = slice(None)
_MOST_SOURCES = 1 << 18
_FEW = 32  # entries, which are not worth searching for repeats


class SeriesCodes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._lexicon = Lexicon(_WIDTH, self._learn, 1 << 23)

    def of(self, texts: Texts) -> NDArray[np.int32]:
        """`BAD` for a null, and for what is not an OSI symbol."""
        entries, indices = texts
        if not entries.size:
            return np.full(len(indices), BAD, np.int32)
        codes = np.empty(len(indices), np.int32)
        if entries.size <= len(indices):
            _spread(indices, self._codes(entries, _ALL), codes)
        else:
            codes[:] = self._codes(entries, np.maximum(indices, 0))
            codes[indices < 0] = BAD
        return codes

    def _codes(self, entries: Entries, which: NDArray | slice) -> NDArray[np.int64]:
        edges, text = entries
        starts, ends = edges[:-1][which], edges[1:][which]
        keys = np.empty((len(starts), _WIDTH), np.uint64)
        words = np.ndarray(max(len(text) - 7, 0), tokens.WORD, text, strides=(1,))
        longest = _keys_of(starts, ends, text, words, keys.ravel())
        codes = self._lexicon.values(keys)
        if longest > _LONGEST:  # as a fixed-width field is padded
            long = np.flatnonzero(ends - starts > _LONGEST)
            numbers = np.arange(entries.size)[which][long].tolist()
            codes[long] = Codes(lambda n: self._code(entries.at(n))).of(numbers)
        return codes

    def _learn(self, keys: Words) -> NDArray[np.int64]:
        text = keys.view(np.uint8)
        found, padded = np.full(len(keys), BAD), text[:, _LONGEST] == _PADDED
        found[padded] = self._catalog.padded_codes(text[padded, :_PADDED])
        others = np.flatnonzero((found < 0) & (text[:, _LONGEST] <= _LONGEST))
        found[others] = Codes(self._code).of(row[: row[-1]].tobytes() for row in text[others])
        return found

    def _code(self, text: bytes) -> int:
        return self._catalog.series_code(text.decode())


@Loop
def _keys_of(
    starts: Ints, ends: Ints, text: Bytes, words: Strided[Unsigned], keys: Out[Unsigned]
) -> int:
    """Returns the greatest length. `words` has one at every byte of `text` that it can."""
    longest = 0
    for n in range(len(starts)):
        start, length = starts[n], ends[n] - starts[n]
        kept = np.uint64(min(length, _LONGEST + 1))
        if start + 8 * _WIDTH <= len(text):
            for k in range(_WIDTH):
                word = words[np.uint64(start + 8 * k)] & _MASKS[kept, k]
                keys[np.uint64(_WIDTH * n + k)] = word
        else:
            for k in range(_WIDTH):
                word = np.uint64(0)
                for at in range(min(length - 8 * k, 8)):
                    word |= np.uint64(text[start + 8 * k + at]) << np.uint64(8 * at)
                keys[_WIDTH * n + k] = word & _MASKS[kept, k]
        keys[np.uint64(_WIDTH * n + _WIDTH - 1)] |= kept << np.uint64(56)
        longest = max(longest, length)
    return longest


@Loop
def _spread(indices: Ints, by_entry: Ints, codes: Out[Ints32]) -> None:
    """The reader has checked the indices."""
    for n in range(len(indices)):
        codes[n] = by_entry[np.uint64(indices[n])] if indices[n] >= 0 else BAD


class SourceCodes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._names: list[str | None] = [None]
        self._numbers = Codes(self._number)
        self._lexicon = Lexicon(len(Source._fields) // 2, self._learn, _MOST_SOURCES)

    def of(self, texts: dict[str, Texts], sampled: NDArray | None, count: int) -> NDArray[np.int64]:
        """`BAD` where a name is not one."""
        if not texts and sampled is None:
            return _PLAIN[:count] if count <= len(_PLAIN) else np.zeros(count, np.int64)
        keys = np.zeros((count, len(Source._fields)), np.int32)
        for name, (entries, indices) in texts.items():
            numbers = np.append(self._numbers_of(entries), 0)  # for a null, at -1
            keys[:, NAMES.index(name)] = numbers.take(indices)
        if sampled is not None:
            keys[:, -1] = sampled
        return self._lexicon.values(keys.view(np.uint64))

    def _numbers_of(self, entries: Entries) -> NDArray:
        if entries.size <= _FEW:
            text = entries.text.data
            return self._numbers.of(bytes(text[a:b]) for a, b in pairwise(entries.edges.tolist()))
        buffers = [None, *map(pa.py_buffer, entries)]
        found = pa.Array.from_buffers(pa.large_binary(), entries.size, buffers).dictionary_encode()
        return self._numbers.of(found.dictionary.to_pylist()).take(found.indices.to_numpy())

    def _number(self, name: bytes) -> int:
        self._names.append(name.decode() if name else None)
        return len(self._names) - 1

    def _learn(self, keys: Words) -> list[int]:
        return Codes(self._code).of(map(tuple, keys.view(np.int32).tolist())).tolist()

    def _code(self, key: tuple[int, ...]) -> int:
        if BAD in key:
            return BAD
        return self._catalog.source_code((*(self._names[n] for n in key[:-1]), bool(key[-1])))
