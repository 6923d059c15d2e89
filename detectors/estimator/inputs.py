"""What the model is given: narrow, valid quotes from just before the trade, as floats."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...models.calendar import REGULAR_CLOSE, close_of
from ...models.evidence import ModelQuote
from ...models.money import NANOS, from_nanos, to_nanos
from ...models.symbols import parse_series
from ...models.times import HOUR, MINUTE, Time, at_eastern, day_of
from ..rule.raw_amounts import is_narrow
from .ladder import Ladder, tolerance_at

YEAR = 365 * 24 * HOUR
CARRY = 0.06  # interest, dividends and borrowing are not known; this much a year is allowed for


class Quoted(NamedTuple):
    strike: float
    call: bool
    bid: float  # 0 for none
    ask: float
    middle: float
    half_width: float
    tolerance: float
    record: ModelQuote


def quoted(series: str, ts: int, bid: int, ask: int) -> Quoted | None:
    """From billionths. None for a quote that is wide or crossed, or has no offer."""
    offer = from_nanos(ask)
    if offer is None or not is_narrow(bid, ask):
        return None
    strike, call = terms_of(series)
    low, high = bid / NANOS, ask / NANOS
    middle, record = (low + high) / 2, ModelQuote(series, Time(ts), from_nanos(bid), offer)
    quote = Quoted(strike, call, low, high, middle, high - middle, tolerance_at(middle), record)
    return quote if strike else None


@lru_cache(maxsize=1 << 14)
def terms_of(series: str) -> tuple[float, bool]:
    """The strike, and whether it is a call."""
    parts = parse_series(series)
    return float(parts.strike), parts.right == "C"


class Spot(NamedTuple):
    """The underlying's quote."""

    ts: int
    bid: float
    ask: float

    @property
    def middle(self) -> float:
        return (self.bid + self.ask) / 2


@dataclass
class Chain:
    """One root's quotes for one expiry, by strike, for a caller that has them as objects. It must
    not change once it has been read."""

    expiry: date
    calls: dict[float, Quoted]
    puts: dict[float, Quoted]
    fits: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, expiry: date, quotes: Iterable[Quoted | None]) -> "Chain":
        return cls(expiry, {}, {}).changed((None, quote) for quote in quotes)

    def changed(self, changes: Iterable[tuple[Quoted | None, Quoted | None]]) -> "Chain":
        """A copy in which each old quote has given way to a new one. Either may be None."""
        chain = Chain(self.expiry, dict(self.calls), dict(self.puts))
        for old, new in changes:
            if new:
                chain.side(new.call)[new.strike] = new
            elif old:
                del chain.side(old.call)[old.strike]
        return chain

    @cached_property
    def strikes(self) -> list[float]:
        return sorted(self.calls.keys() | self.puts.keys())

    def side(self, call: bool) -> dict[float, Quoted]:
        return self.calls if call else self.puts

    @cached_property
    def ladder(self) -> Ladder:
        ladder = Ladder(self.expiry, self.strikes)
        quotes = (side.get(k) for side in (self.calls, self.puts) for k in self.strikes)
        for place, quote in enumerate(quotes):
            if record := quote and quote.record:
                ladder.names[place] = record.series
                ladder.quotes[place] = record.ts, to_nanos(record.bid), to_nanos(record.ask)
        ladder.reprice(np.arange(len(ladder.names)))
        ladder.fits = self.fits
        return ladder


class Surroundings(Protocol):
    """Asked for piece by piece, since most estimates need only the series' own chain."""

    def chain(self, expiry: date) -> Chain | Ladder: ...

    def expiries(self) -> Sequence[date]: ...

    def spot(self, ts: int) -> Spot | None:
        """The underlying's usable quote strictly before `ts`."""
        ...

    def last_good(self) -> Quoted | None:
        """The series' own last narrow, valid quote."""
        ...


def around(strikes: Sequence[float], strike: float, each_side: int) -> Sequence[float]:
    """The nearest strikes on each side, and `strike` itself if it is among them."""
    at = bisect_left(strikes, strike)
    itself = at < len(strikes) and strikes[at] == strike
    count = 2 * each_side + itself
    first = max(0, min(at - each_side, len(strikes) - count))  # at an end, more from the one side
    return strikes[first : first + count]


def years_left(expiry: date, ts: int) -> float:
    """To the close on expiry day, which may be an early one, and never under a minute."""
    return max(_close(expiry, ts // HOUR) - ts, MINUTE) / YEAR


@lru_cache(maxsize=1 << 10)
def _close(expiry: date, hour: int) -> int:
    return close_of(expiry) if day_of(hour * HOUR) == expiry else at_eastern(expiry, REGULAR_CLOSE)
