"""Quotes in two words each, as the segments hold them: the time, and then the other terms.

Nearly every quote has prices in whole cents under $20,971 and one of the day's first sources, and
those fit in a word. Any other's word points past the quotes, to two more rows of the same table
that have its terms in full. So nothing is ever rounded.
"""

import numpy as np

from ....models.columnar.quotes import ASK, BID, SOURCE, TS
from ....models.compiled import Loop, Out, Table, helper

_CENT = 10**7
_BITS, _NUMBER_BITS = 21, 15  # of each term; and of a source's, those below its venue
_TERM, _NUMBER = (1 << _BITS) - 1, (1 << _NUMBER_BITS) - 1
_SOURCES = _TERM >> _NUMBER_BITS << 32 | _NUMBER  # the bits that a code may have
_NO_TABLE = np.empty((0, 2), np.int64)


@helper
def pack_row(packed: Table, to: int, spare: int, rows: Table, at: int) -> int:
    """`spare` is the first free row past the quotes. Returns the next, even if there is no room."""
    n = np.uint64(at)
    bid, ask, source = rows[n, BID] // _CENT, rows[n, ASK] // _CENT, rows[n, SOURCE]
    unfit = bid * _CENT ^ rows[n, BID] | ask * _CENT ^ rows[n, ASK]
    word = (bid << _BITS | ask) << _BITS | source >> 32 << _NUMBER_BITS | source & _NUMBER
    if unfit | (bid | ask) >> _BITS | source & ~_SOURCES:
        if spare + 2 <= len(packed):
            packed[spare, 0], packed[spare, 1] = rows[n, BID], rows[n, ASK]
            packed[spare + 1, 0], packed[spare + 1, 1] = source, 0
        word, spare = ~spare, spare + 2
    packed[np.uint64(to), TS], packed[np.uint64(to), 1] = rows[n, TS], word
    return spare


@helper
def terms_in(word: int, packed: Table) -> tuple[int, int, int]:
    """The bid, the ask and the source."""
    if word < 0:
        return packed[~word, 0], packed[~word, 1], packed[~word + 1, 0]
    source = (word & _TERM) >> _NUMBER_BITS << 32 | word & _NUMBER
    return (word >> 2 * _BITS) * _CENT, (word >> _BITS & _TERM) * _CENT, source


@helper
def terms_at(rows: Table, at: int) -> tuple[int, int, int]:
    """For a table of either kind, packed or whole."""
    n = np.uint64(at)
    if rows.shape[1] == 2:
        return terms_in(rows[n, 1], rows)
    return rows[n, BID], rows[n, ASK], rows[n, SOURCE]


@helper
def copy_row(table: Table, to: int, rows: Table, at: int) -> None:
    """To a table of whole rows, from one of either kind."""
    n = np.uint64(to)
    table[n, BID], table[n, ASK], table[n, SOURCE] = terms_at(rows, at)
    table[n, TS] = rows[np.uint64(at), TS]


def unpack(packed: Table, first: int, last: int) -> Table:
    rows = np.empty((last - first, 4), np.int64)
    _unpack(rows, packed[first:last], packed)
    return rows


def words_of(rows: bytes | memoryview) -> memoryview:
    """Whole rows as a part. A part is a view of some rows of a packed table, as words."""
    whole = np.frombuffer(rows, np.int64).reshape(-1, 4)
    packed = np.empty((3 * len(whole), 2), np.int64)
    _pack(whole, packed)
    return packed.reshape(-1).data[: 2 * len(whole)]


def row_in(part: memoryview, at: int) -> tuple[int, int, int, int]:
    """`at` counts words."""
    if (word := part[at + 1]) >= 0:
        return part[at], *terms_in(word, _NO_TABLE)
    bid, ask, source = map(int, terms_in(word, _table_of(part.obj)))
    return part[at], bid, ask, source


def joined(parts: list[memoryview]) -> bytearray:
    """As whole rows."""
    packed = _table_of(b"".join(parts))
    rows = bytearray(2 * packed.nbytes)
    table, at = np.ndarray((len(packed), 4), np.int64, rows), 0
    if not _unpack(table, packed, _NO_TABLE):
        for part in parts:
            _unpack(table[at:], _table_of(part), _table_of(part.obj))
            at += len(part) // 2
    return rows


def _table_of(words: object) -> Table:
    return np.frombuffer(words, np.int64).reshape(-1, 2)  # pyright: ignore


@Loop
def _pack(rows: Table, packed: Out[Table]) -> None:
    spare = len(rows)
    for n in range(len(rows)):
        spare = pack_row(packed, n, spare, rows, n)


@Loop
def _unpack(rows: Out[Table], some: Table, packed: Table) -> bool:
    """`some` are rows of `packed`. If that is empty, returns whether none of them needed it."""
    for n in range(len(some)):
        if some[n, 1] < 0 and not len(packed):
            return False
        rows[n, TS] = some[n, TS]
        rows[n, BID], rows[n, ASK], rows[n, SOURCE] = terms_in(some[n, 1], packed)
    return True
