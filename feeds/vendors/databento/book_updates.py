"""A block of DBN that is all sound quotes but for a few other records, as nearly every one of
`cmbp-1` is, read in one pass. Nothing is rejected here: `records.py` takes any other block."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import ASK, BID, TS
from ....models.compiled import Flags, Ints, Loop, Out, Strided, Table
from ....models.money import MAX_PRICE, to_nanos
from ....models.times import EARLIEST
from .framing import WIDTH
from .instruments import DAY
from .records import (
    CMBP_1,
    CONSOLIDATED,
    IS_SAMPLE,
    IS_USED,
    MAYBE_BAD_BOOK,
    MBP_1,
    NO_PRICE,
    OF_A_VENUE,
    STATUS,
    Updates,
)

_MAX_NANOS = to_nanos(MAX_PRICE)
_TRADE = ord("T")
# A record's words. `framing.py` has the fields within them.
_HEAD, _TS_EVENT, _ACTION, _BID, _ASK, _VENUES = 0, 1, 3, 6, 7, 9


class Sifted(NamedTuple):
    updates: Updates
    others: NDArray[np.int64]  # the positions of the records that are not quotes
    last: int  # and of the last that is


def sift(table: NDArray, latest: int) -> Sifted | None:
    """None if there is no quote, or any that is a sample, is flagged, or may be refused."""
    rows, (instruments, sources, others) = (
        np.empty((len(table), 4), np.int64),
        np.empty((3, len(table)), np.int64),
    )
    found = rows, instruments, sources, others
    count, first, last = _sift(table["words"], latest, IS_USED, IS_SAMPLE, *found)
    if not count:
        return None
    updates = Updates(rows[:count], instruments[:count], sources[:count], (int(first), int(last)))
    others = others[: len(table) - count]
    before_last = int(np.count_nonzero(others - np.arange(len(others)) < count))
    return Sifted(updates, others, int(count) - 1 + before_last)


@Loop
def _sift(
    words: Strided[Table],
    latest: int,
    is_used: Flags,
    is_sample: Flags,
    rows: Out[Table],
    instruments: Out[Ints],
    sources: Out[Ints],
    others: Out[Ints],
) -> tuple[int, int, int]:
    """Returns how many quotes there are, and their earliest and latest times."""
    count, first, last = 0, latest, 0
    for n in range(len(words)):
        head, action = words[n, _HEAD], words[n, _ACTION]
        rtype = head >> 8 & 0xFF
        if action >> 48 & MAYBE_BAD_BOOK and is_used[rtype] and rtype != STATUS:
            return 0, 0, 0
        if (rtype != CMBP_1 and rtype != MBP_1) or action >> 32 & 0xFF == _TRADE:
            if is_sample[rtype]:
                return 0, 0, 0
            others[n - count] = n
            continue
        ts, bid, ask = words[n, _TS_EVENT], words[n, _BID], words[n, _ASK]
        bid, ask = bid * (bid != NO_PRICE), ask * (ask != NO_PRICE)
        priced = (bid | ask >= 0) & (max(bid, ask) <= _MAX_NANOS)
        if not (priced and EARLIEST <= ts < latest and head & 0xFF >= WIDTH // 4):
            return 0, 0, 0
        at, venues = np.uint64(count), words[n, _VENUES]
        rows[at, TS], rows[at, BID], rows[at, ASK] = ts, bid, ask
        instruments[at] = np.int64(np.uint64(ts) // np.uint64(DAY)) << 32 | head >> 32 & 0xFFFF_FFFF
        if rtype == CMBP_1:
            sources[at] = (venues & 0xFFFF) << 16 | venues >> 32 & 0xFFFF | CONSOLIDATED
        else:
            sources[at] = (head >> 16 & 0xFFFF) << 32 | OF_A_VENUE
        count, first, last = count + 1, min(first, ts), max(last, ts)
    return count, first, last
