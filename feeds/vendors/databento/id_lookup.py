"""Converting a column of numeric keys without a dict look-up for each row."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.distinct import BAD, Codes
from ....models.decoding.column_dict import Lexicon

_MOST_KEYS = 1 << 23

PAGE_BITS = 14  # of an instrument's id
_MOST_PAGES = 1024
CONSOLIDATED, OF_A_VENUE = 1 << 49, 1 << 50  # in a source's key, above its three venues
VENUES_FROM = 1 << 16  # in `Known.sources`, after the pairs of venues at the bid and at the offer


class NumberCodes:
    """`Codes` for arrays of keys. One that is refused is tried again when it is next met."""

    def __init__(self, convert: Callable[[int], int]) -> None:
        self._codes = Codes(convert)
        self.clear()

    def of(self, keys: NDArray[np.int64]) -> NDArray[np.int32]:
        codes = self._lexicon.values(keys.view(np.uint64).reshape(-1, 1)).astype(np.int32)
        if codes.min(initial=0) == BAD:
            refused = np.flatnonzero(codes == BAD)
            codes[refused] = self._codes.of(keys.take(refused).tolist())
        return codes

    def clear(self) -> None:
        self._codes.clear()
        self._lexicon = Lexicon(1, self._learn, _MOST_KEYS)

    def _learn(self, keys: NDArray[np.uint64]) -> list[int]:
        codes = self._codes.of(keys.view(np.int64).ravel().tolist()).tolist()
        self._codes.trim()
        return codes


class Known:
    """Codes that a compiled loop finds with no hashing, or else `BAD`. The vendor's ids lie close
    together, and its venues' numbers are small."""

    def __init__(self) -> None:
        self.sources = np.full(2 * VENUES_FROM, BAD, np.int32)
        self.forget()

    def forget(self, day: int = 0) -> None:
        self.day = day  # on which the ids name these series
        self.pages = np.zeros(1 << 32 - PAGE_BITS, np.int32)  # where each starts in `series`
        self.series = np.full(1 << PAGE_BITS, BAD, np.int32)  # the first page stays so

    def add_series(self, keys: NDArray[np.int64], codes: NDArray) -> None:
        """A key is a day, and then an id."""
        if (day := keys.item(-1) >> 32) != self.day:
            self.forget(day)
        ids, codes = keys[keys >> 32 == day] & 0xFFFF_FFFF, codes[keys >> 32 == day]
        pages, room = ids >> PAGE_BITS, _MOST_PAGES - (len(self.series) >> PAGE_BITS)
        if len(new := np.unique(pages[self.pages[pages] == 0])[:room]):
            self.pages[new] = len(self.series) + (np.arange(len(new)) << PAGE_BITS)
            self.series = np.append(self.series, np.full(len(new) << PAGE_BITS, BAD, np.int32))
        starts = self.pages[pages]
        self.series[starts + (ids & (1 << PAGE_BITS) - 1)] = np.where(starts, codes, BAD)

    def add_sources(self, keys: NDArray[np.int64], codes: NDArray) -> None:
        small = keys & 0xFF00_FF00 == 0
        sides, venue = keys >> 8 & 0xFF00 | keys & 0xFF, VENUES_FROM + (keys >> 32 & 0xFFFF)
        self.sources[np.where(keys & CONSOLIDATED, sides, venue)[small]] = codes[small]
