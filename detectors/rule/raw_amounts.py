"""The rule's tables in billionths and floats, for code that cannot afford a `Decimal`."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...models.money import NANOS, to_nanos
from .tables import _CEILINGS, OBVIOUS, WIDE_QUOTE

_TIER_STARTS = [to_nanos(ceiling) + (n > 0) for n, ceiling in enumerate(_CEILINGS)]
_WIDE = [to_nanos(amount) for amount in WIDE_QUOTE]
# For compiled loops: each tier's least bid, and its amount. The amounts only rise.
WIDE_FROM = np.column_stack([[0, *_TIER_STARTS], _WIDE])
_OBVIOUS = [float(amount) for amount in OBVIOUS]


def is_narrow(bid: int, ask: int) -> bool:
    """(b)(3), in billionths: there is an offer, and the quote is neither crossed nor wide."""
    return ask > 0 and 0 <= ask - bid < _WIDE[bisect_right(_TIER_STARTS, bid)]


def obvious_amount(price: float) -> float:
    """(c)(1), as a scale for the model's tolerances. It decides no finding."""
    return _OBVIOUS[bisect_right(_TIER_STARTS, price * NANOS)]


def are_narrow(
    bids: NDArray[np.int64], asks: NDArray[np.int64], what_if: Sequence[Decimal] | None = None
) -> NDArray[np.bool_]:
    """`is_narrow` for columns, or with `what_if` by those wide-quote amounts."""
    wide, widths = list(map(to_nanos, what_if)) if what_if else _WIDE, asks - bids
    quoted = (asks > 0) & (widths >= 0)
    narrow = quoted & (widths < min(wide))
    if len(others := np.flatnonzero(quoted ^ narrow)):
        amounts = np.take(wide, np.searchsorted(_TIER_STARTS, bids.take(others), "right"))
        narrow[others] = widths.take(others) < amounts
    return narrow
