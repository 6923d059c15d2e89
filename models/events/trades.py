"""Simple and complex trades, their parts, and the events that undo or amend one."""

from decimal import Decimal
from typing import Literal

from .. import checks
from ..checks import settle
from ..errors import FieldError
from ..money import parse_price
from ..times import MINUTE, SECOND, Time
from .base import Part, Timed

MAX_LEGS = 16
MAX_PIECES = 256  # a leg may be filled in several

Side = Literal["buy", "sell"]
# "unknown": the source has no condition codes, or gave one that is not in our table.
Condition = Literal["regular", "late", "leg", "unknown"]
# How finely `ts` is known. A coarse trade was made at some instant of that second or minute.
Precision = Literal["exact", "second", "minute"]


class Party(Part, frozen=True):
    id: str | None = None
    customer: bool | None = None  # None is unknown, as on the public tape
    limit: Decimal | None = None  # None is a market order, unless `limit_unknown`
    linkage: bool = False
    limit_unknown: bool = False

    def __post_init__(self) -> None:
        if self.limit is not None or not (self.id is None or checks.is_name(self.id)):
            settle(self, id=checks.optional_name, limit=checks.net_price)
        if self.limit_unknown and self.limit is not None:
            raise FieldError("limit_unknown", "cannot be true when a limit is given")


class RecordedNbbo(Part, frozen=True):
    """The quote just prior, as the source recorded it on the trade."""

    bid: Decimal | None = None
    ask: Decimal | None = None
    bid_venue: str | None = None
    ask_venue: str | None = None
    sampled: bool = False

    def __post_init__(self) -> None:
        settle(self, bid=checks.side, ask=checks.side)
        if not (checks.is_venue(self.bid_venue) and checks.is_venue(self.ask_venue)):
            settle(self, bid_venue=checks.venue, ask_venue=checks.venue)


class Leg(Part, frozen=True):
    series: str
    side: Side  # as `party` traded it
    price: Decimal
    size: int
    contra: Party | None = None
    nbbo: RecordedNbbo | None = None

    def __post_init__(self) -> None:
        # A leg of a package may print at zero; a simple trade may not.
        settle(self, series=checks.series, price=parse_price, size=checks.size)
        _no_credit_limit("contra", self.contra)


class Stock(Part, frozen=True):
    side: Side
    shares: int
    price: Decimal

    def __post_init__(self) -> None:
        settle(self, shares=checks.size, price=checks.price)


class Trade(Timed, tag="trade", frozen=True):
    id: str
    series: str
    price: Decimal
    size: int
    venue: str | None = None
    order_ts: Time | None = None
    opening: bool = False
    multiplier: int = 100
    buyer: Party | None = None
    seller: Party | None = None
    nbbo: RecordedNbbo | None = None
    condition: Condition = "regular"
    condition_code: str | None = None  # the vendor's own, kept for the record
    order_id: str | None = None  # the incoming order that this fill belongs to
    precision: Precision = "exact"
    own_fill: bool = False  # a party's or the venue's own record, which the tape may print too
    doubt: str | None = None  # a sentence from the reader, which makes an error provisional

    def _check(self) -> None:
        if not (usual := checks.settled_at_once(self)):
            settle(self, series=checks.series, price=checks.price, size=checks.size)
        if self.condition_code is not None or self.doubt is not None:
            settle(self, condition_code=checks.optional_name, doubt=checks.sentence)
        _check_execution(self)
        if not usual:
            checks.not_expired(self.series, self.ts)
        if self.buyer and self.buyer.limit:
            _no_credit_limit("buyer", self.buyer)
        if self.seller and self.seller.limit:
            _no_credit_limit("seller", self.seller)


class ComplexTrade(Timed, tag="complex_trade", frozen=True):
    id: str
    against: Literal["legs", "complex", "unknown"]
    legs: tuple[Leg, ...]
    venue: str | None = None
    party: Party | None = None
    contra: Party | None = None
    stock: Stock | None = None
    order_ts: Time | None = None
    opening: bool = False
    multiplier: int = 100
    order_id: str | None = None
    precision: Precision = "exact"
    own_fill: bool = False

    def _check(self) -> None:
        _check_execution(self)
        pieces, series = len(self.legs), len({leg.series for leg in self.legs})
        if pieces < (1 if self.stock else 2) or series > MAX_LEGS:
            raise FieldError("legs", f"{series} given; 2 to {MAX_LEGS} are needed, or 1 with stock")
        if pieces > MAX_PIECES:
            raise FieldError("legs", f"are in {pieces:,} pieces; the limit is {MAX_PIECES}")
        for leg in self.legs:
            checks.not_expired(leg.series, self.ts)


class Cancel(Timed, tag="cancel", frozen=True):
    id: str | None = None
    series: str | None = None
    price: Decimal | None = None
    size: int | None = None
    venue: str | None = None
    sequence: str | None = None  # tells two like cancels apart; an exact repeat counts once
    # With no id, which like trade is meant. "neither" is not the series' first trade nor its last.
    which: Literal["last", "first", "neither"] = "last"
    back: int | None = None  # so many of the series' trades back: 1 is its latest

    def _check(self) -> None:
        settle(self, id=checks.name, series=checks.series, price=checks.price, size=checks.size)
        settle(self, venue=checks.venue, sequence=checks.optional_name, back=checks.size)
        if self.id is None and None in (self.series, self.price, self.size):
            raise FieldError("id", "a cancel needs an id, or else series, price and size")


class Correction(Timed, tag="correction", frozen=True):
    """New terms for the trade `id`, or for its leg in `series`."""

    id: str
    price: Decimal | None = None
    size: int | None = None
    series: str | None = None

    def _check(self) -> None:
        settle(self, id=checks.name, price=checks.price, size=checks.size, series=checks.series)
        if self.price is None and self.size is None:
            raise FieldError("price", "a correction needs a price, a size or both")


class StockLeg(Timed, tag="stock_leg", frozen=True):
    """The stock leg of the stock-option trade `id` failed."""

    id: str
    state: Literal["nullified", "not_executed"]

    def _check(self) -> None:
        settle(self, id=checks.name)


Execution = Trade | ComplexTrade


def span_of(trade: Execution, ts: int | None = None) -> tuple[int, int]:
    """The first and the last instant that the trade's time, or another of its times, may mean."""
    ts = ts or trade.ts
    if trade.precision == "exact":
        return ts, ts
    length = SECOND if trade.precision == "second" else MINUTE
    first = ts - ts % length
    return first, first + length - 1


def _check_execution(trade: Execution) -> None:
    usual = trade.order_ts is None and trade.order_id is None and trade.multiplier == 100
    if usual and checks.is_name(trade.id) and checks.is_venue(trade.venue):
        return
    settle(trade, id=checks.name, venue=checks.venue, order_ts=checks.time, multiplier=checks.size)
    settle(trade, order_id=checks.optional_name)
    if trade.order_ts is not None and trade.order_ts > span_of(trade)[1]:
        raise FieldError("order_ts", "is after the execution")


def _no_credit_limit(field: str, party: Party | None) -> None:
    if party and party.limit is not None and party.limit < 0:
        raise FieldError(f"{field}.limit", "only a net limit can be negative")
