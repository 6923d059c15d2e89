"""A dict for whole columns: rows of bytes to integers, with no Python run for a known row."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiled import Ints, Ints32, Loop, Out, Unsigned, helper, prefetch
from ..compiled import Words as Words  # n x width: a key in each row

_MULTIPLIER = np.uint64(0x9E37_79B9_7F4A_7C15)
_HALF = np.uint64(32)
_SPREAD = 4  # buckets for each entry, at least
_PROBES = 32  # a key that finds no bucket in as many tries is converted again when next met
_NONE = 0  # entry 0 stands for an empty bucket
_NEAR = 8  # buckets that are tried first
_AT_ONCE = 256  # keys
_TOGETHER = 1 << 14  # new keys, for which there are always buckets enough


class Lexicon:
    """`convert` takes distinct unknown keys, in the order met, and gives each one's value.
    A negative value is a refusal. The lexicon starts again when it has `most` entries."""

    def __init__(self, width: int, convert: Callable[[Words], ArrayLike], most: int) -> None:
        self.width = width
        self.overflowed = False
        self._convert = convert
        self._most = most
        self._clear()

    def values(self, keys: Words) -> NDArray[np.int64]:
        if self._count > self._most:
            self.overflowed = True
            self._clear()
        keys = np.ascontiguousarray(keys, np.uint64).reshape(len(keys), self.width)
        values, missed = np.empty(len(keys), np.int64), np.empty(len(keys), np.int32)
        count = _guess(values, missed, keys.ravel(), *self._table())
        for start in range(0, count, _TOGETHER):
            some = missed[start : min(start + _TOGETHER, count)]
            values[some] = self._search(keys.take(some, 0))
        return values

    def _table(self) -> tuple[int, Ints32, Unsigned]:
        return self.width, self._buckets, self._entries.ravel()

    def _clear(self) -> None:
        self._count = 1
        self._entries = np.zeros((256, self.width + 1), np.uint64)  # a key, and then its value
        self._buckets = np.zeros(1 << 16, np.int32)

    def _search(self, keys: Words) -> NDArray[np.int64]:
        """For keys that are not in their first buckets."""
        start, which = self._count, np.empty(len(keys), np.int64)
        if (most := start + len(keys)) > len(self._entries):
            known, self._entries = self._entries, np.empty((2 * most, self.width + 1), np.uint64)
            self._entries[:start] = known[:start]
        self._count = end = int(_enter(which, keys.ravel(), *self._table(), start))
        values = self._entries.view(np.int64)[:, -1]
        if end > start:
            try:
                values[start:end] = self._convert(self._entries[start:end, :-1].copy())
            except BaseException:
                self._clear()  # since some keys have no value
                raise
        found = values[which]
        if end * _SPREAD > len(self._buckets):
            self._spread()
        return found

    def _spread(self) -> None:
        """The first met keep their first buckets, being likely the busiest."""
        known, which = self._entries[1 : self._count].copy(), np.empty(self._count - 1, np.int64)
        self._buckets = np.zeros(1 << (self._count * _SPREAD).bit_length(), np.int32)
        self._count = int(_enter(which, known[:, :-1].flatten(), *self._table(), 1))
        self._entries[which, -1] = known[:, -1]


@helper
def _hash(keys: Unsigned, start: int, width: int) -> int:
    """31 bits. The low ones choose the first bucket. A bucket has an entry in place of those, and
    keeps the high ones, so that another key's entry is seldom fetched."""
    mixed = np.uint64(0)
    for word in range(width):
        mixed = (mixed ^ keys[np.uint64(start + word)]) * _MULTIPLIER
        mixed ^= mixed >> _HALF
    return np.int64(mixed * _MULTIPLIER >> np.uint64(33))  # pyright: ignore


@helper
def _is_entry(keys: Unsigned, n: int, entries: Unsigned, entry: int, width: int) -> bool:
    unlike = np.uint64(entry == _NONE)
    for word in range(width):
        unlike |= keys[np.uint64(n * width + word)] ^ entries[np.uint64(entry * (width + 1) + word)]
    return not unlike


@helper
def _guess_all(
    keys: Unsigned, width: int, buckets: Ints32, entries: Unsigned, values: Ints, missed: Ints32
) -> int:
    """In three passes, each of which sends for what the next will need."""
    low, count = len(buckets) - 1, 0
    for start in range(0, len(values), _AT_ONCE):
        end = min(start + _AT_ONCE, len(values))
        for n in range(start, end):
            values[np.uint64(n)] = hashed = _hash(keys, n * width, width)
            prefetch(buckets, hashed & low)
        for n in range(start, end):
            hashed, step = values[np.uint64(n)], 1
            entry = int(buckets[np.uint64(hashed & low)]) ^ hashed & ~low
            while entry > low and step < _NEAR:
                entry = int(buckets[np.uint64(hashed + step & low)]) ^ hashed & ~low
                step += 1
            values[np.uint64(n)] = entry = entry if entry <= low else _NONE
            prefetch(entries, entry * (width + 1))
            prefetch(entries, entry * (width + 1) + width)
        for n in range(start, end):
            entry = values[np.uint64(n)]
            values[np.uint64(n)] = np.int64(entries[np.uint64(entry * (width + 1) + width)])
            if not _is_entry(keys, n, entries, entry, width):
                missed[count] = n
                count += 1
    return count


@Loop
def _guess(
    values: Out[Ints],
    missed: Out[Ints32],
    keys: Unsigned,
    width: int,
    buckets: Ints32,
    entries: Unsigned,
) -> int:
    """Tries each key's first buckets, and returns how many positions it has put in `missed`.
    The usual widths are spelt out, since a loop that knows its width is twice as fast."""
    if width == 1:
        return _guess_all(keys, 1, buckets, entries, values, missed)
    if width == 2:
        return _guess_all(keys, 2, buckets, entries, values, missed)
    if width == 3:
        return _guess_all(keys, 3, buckets, entries, values, missed)
    if width == 4:
        return _guess_all(keys, 4, buckets, entries, values, missed)
    return _guess_all(keys, width, buckets, entries, values, missed)


@Loop
def _enter(
    which: Out[Ints],
    keys: Unsigned,
    width: int,
    buckets: Out[Ints32],
    entries: Out[Unsigned],
    count: int,
) -> int:
    """Notes each key's entry in `which`, making any that are new. Returns the new `count`."""
    low = len(buckets) - 1
    for n in range(len(which)):
        entry, hashed = count, _hash(keys, n * width, width)
        for step in range(_PROBES):
            at = hashed + step & low
            if buckets[at] == _NONE:
                buckets[at] = count | hashed & ~low
                break
            other = int(buckets[at]) ^ hashed & ~low
            if other <= low and _is_entry(keys, n, entries, other, width):
                entry = other
                break
        which[n] = entry
        if entry == count:
            for word in range(width):
                entries[count * (width + 1) + word] = keys[n * width + word]
            count += 1
    return count


def differ(left: Words, right: Words) -> NDArray[np.bool_]:
    """Row by row. `any(axis=1)` is many times slower on rows this short."""
    unequal = left != right
    found = unequal[:, 0].copy()
    for n in range(1, unequal.shape[1]):
        found |= unequal[:, n]
    return found
