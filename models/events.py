"""The input events. Building one checks it, so an event that exists is a possible one."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from . import checks
from .checks import settle
from .errors import FieldError, quoted
from .money import parse_price
from .symbols import ROOTS, parse_symbol
from .times import MINUTE, SECOND, Time

MAX_LEGS = 16
MAX_PIECES = 256  # a leg may be filled in several
MAX_DECLARED_SERIES = 25

Side = Literal["buy", "sell"]
# "unknown": the source has no condition codes, or gave one that is not in our table.
Condition = Literal["regular", "late", "leg", "unknown"]
# How finely `ts` is known. A coarse trade was made at some instant of that second or minute.
Precision = Literal["exact", "second", "minute"]


class Part(Struct, frozen=True, omit_defaults=True, gc=False):
    pass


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


class Timed(Part, frozen=True):
    ts: Time

    def __post_init__(self) -> None:
        if type(self.ts) is not Time:
            settle(self, ts=checks.time)
        self._check()

    def _check(self) -> None:
        pass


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


class UnderlyingStatus(Timed, tag="underlying_status", frozen=True):
    symbol: str
    state: Literal["halt", "limit", "straddle", "normal"]
    treasury: bool = False

    def _check(self) -> None:
        settle(self, symbol=parse_symbol)


class UnderlyingQuote(Timed, tag="underlying_quote", frozen=True):
    symbol: str
    bid: Decimal | None = None
    ask: Decimal | None = None

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, bid=checks.side, ask=checks.side)


class UnderlyingTrade(Timed, tag="underlying_trade", frozen=True):
    symbol: str
    price: Decimal
    size: int

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, price=checks.price, size=checks.size)


class UnderlyingBust(Timed, tag="underlying_bust", frozen=True):
    """Notice, at `ts`, that the underlying's prints from `start` to `end` are nullified."""

    symbol: str
    start: Time
    end: Time

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, start=checks.time, end=checks.time)
        checks.in_order(self.start, self.end)
        if self.start > self.ts:
            raise FieldError("start", "is after the notice itself")


class Index(Timed, tag="index", frozen=True):
    symbol: str
    weights: dict[str, Decimal]
    alpha: bool = False  # an Alpha index, which a halt in either component halts

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, weights=_weights)


class SelfHelp(Timed, tag="self_help", frozen=True):
    venue: str
    active: bool

    def _check(self) -> None:
        settle(self, venue=_required_venue)


class TheoreticalPrice(Timed, tag="theoretical_price", frozen=True):
    """An Official's price for the trade `id`: one `price`, or a `bid` and an `ask`."""

    id: str
    price: Decimal | None = None
    series: str | None = None
    bid: Decimal | None = None
    ask: Decimal | None = None

    def _check(self) -> None:
        settle(self, id=checks.name, price=parse_price, series=checks.series)
        settle(self, bid=parse_price, ask=checks.price)
        if self.price is not None:
            if self.bid is not None or self.ask is not None:
                raise FieldError("price", "cannot be given together with a bid or an ask")
        elif self.bid is None and self.ask is None:
            raise FieldError("price", "is missing")
        elif self.bid is None or self.ask is None:
            missing = "bid" if self.bid is None else "ask"
            raise FieldError(missing, "is missing; give both sides, with a bid of 0 for none")
        elif self.bid > self.ask:
            raise FieldError("bid", "is above the ask")


class QuoteDeclaration(Timed, tag="quote_declaration", frozen=True):
    """A party identifies its own quotes on other exchanges."""

    party: str
    series: tuple[str, ...]
    venues: tuple[str, ...] = ()  # where it set the best quote, if the feed does not name it
    start: Time | None = None
    end: Time | None = None

    def _check(self) -> None:
        settle(self, party=checks.name, start=checks.time, end=checks.time)
        settle(self, series=lambda given: tuple(sorted(set(map(checks.series, given)))))
        settle(self, venues=lambda given: tuple(map(_required_venue, given)))
        checks.in_order(self.start, self.end)
        if not 1 <= len(self.series) <= MAX_DECLARED_SERIES:
            reason = f"{len(self.series)} given; the rule allows 1 to {MAX_DECLARED_SERIES}"
            raise FieldError("series", reason)


class StockLeg(Timed, tag="stock_leg", frozen=True):
    """The stock leg of the stock-option trade `id` failed."""

    id: str
    state: Literal["nullified", "not_executed"]

    def _check(self) -> None:
        settle(self, id=checks.name)


class PeerReport(Timed, tag="peer_report", frozen=True):
    venue: str
    start: Time
    end: Time
    penalty: Decimal
    contracts: int
    notional: Decimal
    transactions: int

    def _check(self) -> None:
        settle(self, venue=_required_venue, start=checks.time, end=checks.time)
        settle(self, penalty=checks.total, contracts=checks.total)
        settle(self, notional=checks.total, transactions=checks.total)
        checks.in_order(self.start, self.end)


class Clock(Timed, tag="clock", frozen=True):
    """Event time has reached `ts`, so what waits on a quiet partition can be settled."""


Execution = Trade | ComplexTrade
Event = (
    Quote
    | Trade
    | ComplexTrade
    | Cancel
    | Correction
    | QuoteGap
    | OptionStatus
    | UnderlyingStatus
    | UnderlyingQuote
    | UnderlyingTrade
    | UnderlyingBust
    | Index
    | SelfHelp
    | TheoreticalPrice
    | QuoteDeclaration
    | StockLeg
    | PeerReport
    | Clock
)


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


def _required_venue(value: str) -> str:
    return checks.name(value.upper())


def _weights(weights: dict[str, Decimal]) -> dict[str, Decimal]:
    for component, weight in weights.items():
        if not weight.is_finite() or not 0 <= weight <= 1:
            raise ValueError(f"{quoted(component)} has {quoted(weight)}, not a fraction of 1")
    return {parse_symbol(component): weight for component, weight in weights.items()}
