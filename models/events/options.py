"""The options market: its quotes, gaps in them, halts and self-help."""

from decimal import Decimal
from typing import Literal

from .. import checks
from ..checks import settle
from ..errors import FieldError
from ..symbols import ROOTS, parse_symbol
from ..times import Time
from .base import Timed


class Quote(Timed, tag="quote", frozen=True):
    series: str
    bid: Decimal | None = None
    ask: Decimal | None = None
    venue: str | None = None  # None is the NBBO itself
    bid_party: str | None = None
    ask_party: str | None = None
    bid_venue: str | None = None
    ask_venue: str | None = None
    sampled: bool = False  # a snapshot or bar: quotes in between are missing

    def _check(self) -> None:
        settle(self, series=checks.series, bid=checks.side, ask=checks.side, venue=checks.venue)
        settle(self, bid_party=checks.optional_name, ask_party=checks.optional_name)
        settle(self, bid_venue=checks.venue, ask_venue=checks.venue)
        checks.not_expired(self.series, self.ts)


class QuoteGap(Timed, tag="quote_gap", frozen=True):
    """Option quotes from `start` to `end` may be missing."""

    start: Time
    end: Time
    underlying: str | None = None  # None is every class

    def _check(self) -> None:
        settle(self, start=checks.time, end=checks.time, underlying=parse_symbol)
        settle(self, underlying=lambda symbol: ROOTS.get(symbol, symbol))
        checks.in_order(self.start, self.end)


class OptionStatus(Timed, tag="option_status", frozen=True):
    state: Literal["open", "halt"]
    series: str | None = None
    underlying: str | None = None
    venue: str | None = None

    def _check(self) -> None:
        settle(self, series=checks.series, underlying=parse_symbol, venue=checks.venue)
        if self.series is None and self.underlying is None:
            raise FieldError("series", "an option_status needs a series or an underlying")


class SelfHelp(Timed, tag="self_help", frozen=True):
    venue: str
    active: bool

    def _check(self) -> None:
        settle(self, venue=checks.required_venue)
