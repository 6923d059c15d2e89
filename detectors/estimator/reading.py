"""What one method makes of a series."""

from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ...models.evidence import ModelQuote
from ..rule.raw_amounts import obvious_amount


class Reading(NamedTuple):
    method: str
    middle: float
    half_width: float  # that a market in the series would have
    doubt: float  # how far the middle may be out
    account: str
    quotes: tuple[ModelQuote, ...]
    forward: float
    deviation: float
    years: float  # left when the quotes were made
    smile: tuple[tuple[float, float], ...] = ()
    overtaken: bool = False  # it was firm until the underlying or the clock moved on

    @property
    def rough(self) -> bool:
        return self.doubt > obvious_amount(self.middle)

    def stretched(self, change: float) -> "Reading":
        """Covering both what it did and the same moved by `change`."""
        return self._replace(middle=self.middle + change / 2, doubt=self.doubt + abs(change) / 2)


@lru_cache(maxsize=1 << 12)  # a forward from parity is a whole number of quarter cents
def in_cents(price: float) -> Decimal:
    return Decimal(f"{price:.2f}")
