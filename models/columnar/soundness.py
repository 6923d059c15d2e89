"""Which quotes a reader may take as they are. Any other is put to the full checks."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Flags, Ints32, Loop, Out, Table
from ..money import MAX_PRICE, to_nanos
from ..times import EARLIEST, LATEST
from .quotes import ASK, BID, SOURCE, TS, QuoteColumns

_MAX_NANOS = to_nanos(MAX_PRICE)


def sound(columns: QuoteColumns, latest: int) -> NDArray[np.bool_] | None:
    """None if all are. A negative code or price stands for one that could not be read."""
    good, catalog = np.empty(len(columns), bool), columns.catalog
    count, first, last = _check(columns.series, columns.rows, latest, good)
    if count and not catalog.are_live(columns.series, last):
        good &= columns.ts < catalog.expires.take(columns.series)
        return None if good.all() else good
    if count < len(good):
        return good
    columns.spanning(int(first), int(last))
    return None


@Loop
def _check(series: Ints32, rows: Table, latest: int, good: Out[Flags]) -> tuple[int, int, int]:
    """Returns how many pass, and the span of their times."""
    count, first, last = 0, LATEST, 0
    for n in range(len(series)):
        ts, bid, ask = rows[n, TS], rows[n, BID], rows[n, ASK]
        readable = (series[n] | bid | ask | rows[n, SOURCE]) >= 0
        good[n] = readable and max(bid, ask) <= _MAX_NANOS and EARLIEST <= ts < latest
        if good[n]:
            count, first, last = count + 1, min(first, ts), max(last, ts)
    return count, first, last
