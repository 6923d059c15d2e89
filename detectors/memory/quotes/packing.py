"""Quotes in two words each, as the store holds them: the time, and then the other terms.

Nearly every quote has prices in whole cents under $20,971 and one of the day's first sources, and
those fit in a word. Any other's word is negative: it counts back from the end of the same table, to
two extra rows that have its terms in full. So nothing is ever rounded.
"""

import numpy as np

from ....models.columnar.quotes import ASK, BID, SOURCE, TS
from ....models.compiled import Loop, Out, Table, helper

_CENT = 10**7
_BITS, _NUMBER_BITS = 21, 15  # of each term; and of a source's, those below its venue
_TERM, _NUMBER = (1 << _BITS) - 1, (1 << _NUMBER_BITS) - 1
_SOURCES = _TERM >> _NUMBER_BITS << 32 | _NUMBER  # the bits that a code may have
_INVERSE = pow(_CENT >> 7, -1, 1 << _BITS)
_NO_TABLE = np.empty((0, 2), np.int64)


@helper
def _cents(nanos: int) -> int:
    """Right for whole cents that fit, and far quicker than dividing. A cent is 78,125 << 7."""
    return (nanos >> 7) * _INVERSE & _TERM


@helper
def pack_row(packed: Table, to: int, extra: int, rows: Table, at: int, source: int) -> int:
    """The table has so many `extra` rows, and room for two more. Returns how many it then has."""
    n = np.uint64(at)
    bid, ask = _cents(rows[n, BID]), _cents(rows[n, ASK])
    unfit = bid * _CENT ^ rows[n, BID] | ask * _CENT ^ rows[n, ASK]
    word = (bid << _BITS | ask) << _BITS | source >> 32 << _NUMBER_BITS | source & _NUMBER
    if unfit | source & ~_SOURCES:
        extra += 2
        word = -extra
        packed[word, 0], packed[word, 1] = rows[n, BID], rows[n, ASK]
        packed[word + 1, 0], packed[word + 1, 1] = source, 0
    packed[np.uint64(to), TS], packed[np.uint64(to), 1] = rows[n, TS], word
    return extra


@helper
def terms_in(word: int, packed: Table) -> tuple[int, int, int]:
    """The bid, the ask and the source."""
    if word < 0:
        return packed[word, 0], packed[word, 1], packed[word + 1, 0]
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


def pack(rows: Table) -> tuple[Table, int]:
    """And how many extra rows there are."""
    if rows.shape[1:] != (4,):
        raise ValueError("a row must have four words")
    packed = np.empty((3 * len(rows), 2), np.int64)
    return packed, _pack(np.ascontiguousarray(rows, np.int64), packed)


def unpack(packed: Table, first: int, last: int) -> Table:
    rows = np.empty((last - first, 4), np.int64)
    _unpack(rows, packed[first:last], packed)
    return rows


def words_of(rows: bytes | memoryview) -> memoryview:
    """Whole rows as a part. A part is a view of some rows of a packed table, as words."""
    whole = np.frombuffer(rows, np.int64).reshape(-1, 4)
    return pack(whole)[0].reshape(-1).data[: 2 * len(whole)]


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
def _pack(rows: Table, packed: Out[Table]) -> int:
    extra = 0
    for n in range(len(rows)):
        extra = pack_row(packed, n, extra, rows, n, rows[n, SOURCE])
    return extra


@Loop
def _unpack(rows: Out[Table], some: Table, packed: Table) -> bool:
    """`some` are rows of `packed`. If that is empty, returns whether none of them needed it."""
    for n in range(len(some)):
        if some[n, 1] < 0 and not len(packed):
            return False
        rows[n, TS] = some[n, TS]
        rows[n, BID], rows[n, ASK], rows[n, SOURCE] = terms_in(some[n, 1], packed)
    return True
