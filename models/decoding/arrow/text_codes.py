"""Arrow columns of text to a catalog's codes, with no Python run for a text met before."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...columnar.distinct import BAD, Codes
from ...columnar.quotes import Catalog, Source
from ...compiled import Bytes, Ints, Ints32, Loop, Out, Strided, Unsigned
from .. import tokens
from ..column_dict import Lexicon, Words
from .columns import NAMES, Texts

_WIDTH = 3  # words in a key: the text, and in the last byte its length
_LONGEST = 8 * _WIDTH - 1
_MASKS = np.array([(1 << 8 * n) - 1 for n in range(9)], np.uint64)
_PADDED = 21
_PLAIN = np.zeros(1 << 16, np.int64)  # sources, only ever read
_ALL = slice(None)
_MOST_SOURCES = 1 << 18


class SeriesCodes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._lexicon = Lexicon(_WIDTH, self._learn, 1 << 23)

    def of(self, texts: Texts) -> NDArray[np.int32]:
        """`BAD` for a null, and for what is not an OSI symbol."""
        values, indices = texts
        if not len(values):
            return np.full(len(indices), BAD, np.int32)
        codes = np.empty(len(indices), np.int32)
        if len(values) < len(indices):
            _spread(indices, self._codes(values, _ALL), codes)
        else:
            codes[:] = self._codes(values, np.maximum(indices, 0))
            codes[indices < 0] = BAD
        return codes

    def _codes(self, values: pa.Array, which: NDArray | slice) -> NDArray[np.int64]:
        (_, offsets, data), size = values.buffers(), 4 if values.type == pa.binary() else 8
        edges = np.frombuffer(offsets, f"i{size}", len(values) + 1, size * values.offset)
        edges, text = edges.astype(np.int64), np.frombuffer(data or b"", np.uint8)
        starts, ends = edges[:-1][which], edges[1:][which]
        keys = np.empty((len(starts), _WIDTH), np.uint64)
        words = np.ndarray(max(len(text) - 7, 0), tokens.WORD, text, strides=(1,))
        longest = _keys_of(starts, ends, text, words, keys.ravel())
        codes = self._lexicon.values(keys)
        if longest > _LONGEST:  # as a fixed-width field is padded
            long = np.flatnonzero(ends - starts > _LONGEST)
            entries = np.arange(len(values))[which][long].tolist()
            codes[long] = Codes(lambda n: self._code(values[n].as_py())).of(entries)
        return codes

    def _learn(self, keys: Words) -> list[int]:
        text = keys.view(np.uint8)
        found, padded = np.full(len(keys), BAD), text[:, _LONGEST] == _PADDED
        found[padded] = self._catalog.padded_codes(text[padded, :_PADDED])
        others = np.flatnonzero((found < 0) & (text[:, _LONGEST] <= _LONGEST))
        found[others] = Codes(self._code).of(row[: row[-1]].tobytes() for row in text[others])
        return found.tolist()

    def _code(self, text: bytes) -> int:
        return self._catalog.series_code(text.decode())


@Loop
def _keys_of(
    starts: Ints, ends: Ints, text: Bytes, words: Strided[Unsigned], keys: Out[Unsigned]
) -> int:
    """Returns the greatest length. `words` has one at every byte of `text` that it can, and Arrow
    has checked that the texts lie within that."""
    longest = 0
    for n in range(len(starts)):
        start, length = starts[n], ends[n] - starts[n]
        for k in range(_WIDTH):
            kept, word = min(max(length - 8 * k, 0), 8 - (k == _WIDTH - 1)), np.uint64(0)
            if start + 8 * _WIDTH <= len(text):
                word = words[np.uint64(start + 8 * k)] & _MASKS[np.uint64(kept)]
            else:
                for at in range(kept):
                    word |= np.uint64(text[start + 8 * k + at]) << np.uint64(8 * at)
            keys[_WIDTH * n + k] = word
        keys[_WIDTH * n + _WIDTH - 1] |= np.uint64(min(length, _LONGEST + 1) << 56)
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
        for name, (values, indices) in texts.items():
            distinct = values.dictionary_encode(null_encoding="encode")
            numbers = self._numbers.of(distinct.dictionary.to_pylist())
            numbers = np.append(numbers.take(distinct.indices.to_numpy()), 0)  # for a null, at -1
            keys[:, NAMES.index(name)] = numbers.take(indices)
        if sampled is not None:
            keys[:, -1] = sampled
        return self._lexicon.values(keys.view(np.uint64))

    def _number(self, name: bytes | None) -> int:
        self._names.append(name.decode() if name else None)
        return len(self._names) - 1

    def _learn(self, keys: Words) -> list[int]:
        return Codes(self._code).of(map(tuple, keys.view(np.int32).tolist())).tolist()

    def _code(self, key: tuple[int, ...]) -> int:
        if BAD in key:
            return BAD
        return self._catalog.source_code((*(self._names[n] for n in key[:-1]), bool(key[-1])))
