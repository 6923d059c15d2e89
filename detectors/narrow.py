"""The rule's own tables on raw quote rows and on floats, for the estimator and its history."""

from bisect import bisect_right

import numpy as np

from ..models.columns import ASK, BID
from ..models.money import NANOS, to_nanos
from .quotes import WIDTH, Quotes
from .tables import _CEILINGS, OBVIOUS, WIDE_QUOTE

_WORTH_AN_ARRAY = 16
_TIER_STARTS = [to_nanos(ceiling) + (n > 0) for n, ceiling in enumerate(_CEILINGS)]
_WIDE = [to_nanos(amount) for amount in WIDE_QUOTE]
_OBVIOUS = [float(amount) for amount in OBVIOUS]


def is_narrow(bid: int, ask: int) -> bool:
    """(b)(3), in billionths: there is an offer, and the quote is neither crossed nor wide."""
    return ask > 0 and 0 <= ask - bid < _WIDE[bisect_right(_TIER_STARTS, bid)]


def obvious_amount(price: float) -> float:
    """(c)(1), as a scale for the model's tolerances. It decides no finding."""
    return _OBVIOUS[bisect_right(_TIER_STARTS, price * NANOS)]


def last_narrow(quotes: Quotes, count: int) -> int | None:
    """The position of the last narrow quote among the first `count`."""
    rest = max(0, count - _WORTH_AN_ARRAY)
    for position in reversed(range(rest, count)):
        _, bid, ask, _ = quotes.row(position)
        if is_narrow(bid, ask):
            return position
    if not rest:
        return None
    rows = np.frombuffer(quotes.rows[: rest * WIDTH], np.int64).reshape(-1, 4)
    bids, asks = rows[:, BID], rows[:, ASK]
    amounts = np.take(_WIDE, np.searchsorted(_TIER_STARTS, bids, "right"))
    found = np.flatnonzero((asks > 0) & (asks >= bids) & (asks - bids < amounts))
    return int(found[-1]) if len(found) else None
