"""A block of DBN that is all sound quotes but for a few other records, as nearly every one of
`cmbp-1` is, read in one pass. Nothing is rejected here: `records.py` takes any other block."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import ASK, BID, SOURCE, TS
from ....models.compiled import Flags, Ints, Ints32, Loop, Out, Strided, Table
from ....models.money import MAX_PRICE, to_nanos
from ....models.times import EARLIEST
from .framing import WIDTH
from .id_lookup import CONSOLIDATED, OF_A_VENUE, PAGE_BITS, VENUES_FROM, Known
from .instruments import DAY
from .records import (
    CMBP_1,
    IS_SAMPLE,
    IS_USED,
    MAYBE_BAD_BOOK,
    MBP_1,
    NO_PRICE,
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


def sift(table: NDArray, latest: int, known: Known) -> Sifted | None:
    """None if there is no quote, or any that is a sample, is flagged, or may be refused."""
    series, rows = np.empty(len(table), np.int32), np.empty((len(table), 4), np.int64)
    unknown, others = np.empty((len(table), 3), np.int64), np.empty(len(table), np.int64)
    codes, found = (known.day, known.pages, known.series, known.sources), (series, rows, unknown)
    count, missed, *span = _sift(table["words"], latest, IS_USED, IS_SAMPLE, *codes, *found, others)
    if not count:
        return None
    updates = Updates(series[:count], rows[:count], unknown[:missed], (span[0], span[1]))
    return Sifted(updates, others[: len(table) - count])


@Loop
def _sift(
    words: Strided[Table],
    latest: int,
    is_used: Flags,
    is_sample: Flags,
    day: int,
    pages: Ints32,
    series_by_id: Ints32,
    sources: Ints32,
    series: Out[Ints32],
    rows: Out[Table],
    unknown: Out[Table],
    others: Out[Ints],
) -> tuple[int, int, int, int]:
    """Returns how many quotes there are, how many lack a code, and their span."""
    count, missed, first, last = 0, 0, latest, 0
    for n in range(len(words)):
        head, action = words[n, _HEAD], words[n, _ACTION]
        rtype = head >> 8 & 0xFF
        if action >> 48 & MAYBE_BAD_BOOK and is_used[rtype] and rtype != STATUS:
            return 0, 0, 0, 0
        if (rtype != CMBP_1 and rtype != MBP_1) or action >> 32 & 0xFF == _TRADE:
            if is_sample[rtype]:
                return 0, 0, 0, 0
            others[n - count] = n
            continue
        ts, bid, ask = words[n, _TS_EVENT], words[n, _BID], words[n, _ASK]
        bid, ask = bid * (bid != NO_PRICE), ask * (ask != NO_PRICE)
        priced = (bid | ask >= 0) & (max(bid, ask) <= _MAX_NANOS)
        if not (priced and EARLIEST <= ts < latest and head & 0xFF >= WIDTH // 4):
            return 0, 0, 0, 0
        at, instrument, publisher = np.uint64(count), head >> 32 & 0xFFFF_FFFF, head >> 16 & 0xFFFF
        sides = (words[n, _VENUES] & 0xFFFF) << 16 | words[n, _VENUES] >> 32 & 0xFFFF
        sides *= rtype == CMBP_1
        place = sides >> 8 & 0xFF00 | sides & 0xFF if rtype == CMBP_1 else VENUES_FROM + publisher
        page, within = pages[np.uint64(instrument >> PAGE_BITS)], instrument & (1 << PAGE_BITS) - 1
        series[at], source = series_by_id[np.uint64(page + within)], sources[np.uint64(place)]
        rows[at, TS], rows[at, BID], rows[at, ASK], rows[at, SOURCE] = ts, bid, ask, source
        if series[at] | source < 0 or sides & 0xFF00_FF00 or not 0 <= ts - day * DAY < DAY:
            key = sides | CONSOLIDATED if rtype == CMBP_1 else publisher << 32 | OF_A_VENUE
            unknown[missed, 0], unknown[missed, 2] = count, key
            unknown[missed, 1] = ts // DAY << 32 | instrument
            missed += 1
        count, first, last = count + 1, min(first, ts), max(last, ts)
    return count, missed, first, last
