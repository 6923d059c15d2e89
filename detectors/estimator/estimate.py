"""Chooses among the methods, and turns the floats of the model into exact cents."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from math import ceil, floor, inf, sqrt
from operator import attrgetter

from ...models.events import UnderlyingQuote
from ...models.evidence import Estimate
from ...models.money import NANOS, from_nanos
from ...models.symbols import Series
from ...models.times import MINUTE, Time
from ..rule.raw_amounts import is_narrow
from . import black
from .bounds import NO_CEILING, NO_FLOOR, Bound, strike_bounds, tightest, underlying_bounds
from .inputs import Spot, Surroundings, years_left
from .last_quote import read_last_quote
from .other_expiries import read_other_expiries
from .reading import Reading, in_cents
from .smile import read_smile

_CENT = 0.01
_time = attrgetter("ts")
# Index options that cannot be exercised early.
EUROPEAN = frozenset(
    ["DJX", "MRUT", "MXEA", "MXEF", "NDX", "NQX", "RUT", "SPX", "XEO", "XND", "XSP"]
)


def estimate(series: Series, underlying: str, ts: int, known: Surroundings) -> Estimate | None:
    """A bid and an offer for the series just before `ts`. None if too little is known."""
    strike, call, expiry = float(series.strike), series.right == "C", series.expiry
    if not strike:
        return None
    chain, spot = known.chain(expiry), known.spot(ts)
    best = read_smile(chain, strike, call, spot)
    best = best and _brought_up_to(ts, best, series, spot, known)
    if rough := best is None or best.rough:
        best = _better(best, _own(expiry, ts, spot, known))
        if best is None or best.rough:
            other = read_other_expiries(known, expiry, strike, call, spot, ts)
            best = _better(best, other and _brought_up_to(ts, other, series, spot, known))
        rough = best is None or best.rough

    limits = NO_FLOOR, NO_CEILING
    if spot:
        european_years = years_left(expiry, ts) if underlying in EUROPEAN else 0.0
        limits = underlying_bounds(strike, call, spot, ts, european_years)
    quote = _underlying_quote(underlying, spot) if spot else None
    if best and (best.overtaken or not rough):
        return _modelled(best, _range(best, limits[0]), quote)
    limits = tightest(limits, _loosened(strike_bounds(chain, strike, call), call, spot, known))
    if best:
        low, high = _range(best, NO_FLOOR)
        low, high = max(low, limits[0].price - best.half_width), min(high, limits[1].price)
        if low < high:
            return _modelled(best, (low, high), quote)
    return _bounded(*limits, quote)


def _own(expiry: date, ts: int, spot: Spot | None, known: Surroundings) -> Reading | None:
    quote = spot and known.last_good()
    then = quote and known.spot(quote.record.ts + 1)
    return read_last_quote(quote, expiry, then, spot, ts) if quote and then and spot else None


def _better(*readings: Reading | None) -> Reading | None:
    return min(filter(None, readings), key=lambda each: (each.rough, each.doubt), default=None)


def _brought_up_to(
    ts: int, reading: Reading, series: Series, spot: Spot | None, known: Surroundings
) -> Reading:
    """The quotes still stand, but the underlying and the clock may have moved since the last of
    them. Either may be right, so the range covers both."""
    quoted_at = max(map(_time, reading.quotes))
    if ts - quoted_at < MINUTE and not (spot and spot.ts > quoted_at):
        return reading
    strike, call = float(series.strike), series.right == "C"
    forward, deviation = reading.forward, reading.deviation
    if spot and spot.ts > quoted_at and (then := known.spot(quoted_at + 1)):
        forward *= spot.middle / then.middle
    if ts - quoted_at >= MINUTE:  # on expiry day, minutes matter
        deviation *= sqrt(years_left(series.expiry, ts) / years_left(series.expiry, quoted_at))
    if (forward, deviation) == (reading.forward, reading.deviation):
        return reading
    was = black.price(call, strike, reading.forward, reading.deviation)
    # Volatility jumps when the underlying does, so the far end of the range allows for that.
    move = abs(forward / reading.forward - 1)
    ends = (black.price(call, strike, forward, deviation * (1 + way * move)) for way in (-1, 1))
    change = max((end - was for end in ends), key=abs)
    if abs(change) >= _CENT:
        cause = "time that has passed" if forward == reading.forward else "underlying's move"
        reading = reading._replace(account=f"{reading.account}, and widened for the {cause} since")
    return reading._replace(overtaken=not reading.rough).stretched(change)


def _loosened(
    bounds: tuple[Bound, Bound], call: bool, spot: Spot | None, known: Surroundings
) -> tuple[Bound, Bound]:
    """By what the option may have gained or lost since the underlying moved from under them."""
    times = [bound.quote.ts for bound in bounds if bound.quote]
    then = known.spot(max(times) + 1) if spot and times else None
    if not (spot and then):
        return bounds
    gain, (low, high) = (spot.middle - then.middle) * (1 if call else -1), bounds
    low = low._replace(price=low.price + min(gain, 0.0))
    return low, high._replace(price=high.price + max(gain, 0.0))


def _range(reading: Reading, intrinsic: Bound) -> tuple[float, float]:
    if reading.middle < intrinsic.price:  # a bid can be under intrinsic value, but no offer can
        reading = reading.stretched(intrinsic.price - reading.middle)
    reach = reading.half_width + reading.doubt
    return reading.middle - reach, max(reading.middle, 0.0) + reach


def _modelled(
    reading: Reading, prices: tuple[float, float], underlying: UnderlyingQuote | None
) -> Estimate:
    return Estimate(
        reading.method,
        *_outward(*prices),
        reading.account,
        reading.rough,
        reading.quotes,
        underlying,
        in_cents(reading.forward),
        round(reading.deviation / sqrt(reading.years), 4),
        reading.smile,
    )


def _bounded(low: Bound, high: Bound, underlying: UnderlyingQuote | None) -> Estimate | None:
    bid, ask = _outward(low.price, high.price)
    if bid is None and ask is None:
        return None
    parts = [f"no less than {low.source} allows"] * bool(bid)
    parts += [f"no more than {high.source} allows"] * bool(ask)
    narrow = ask is not None and is_narrow(int((bid or 0) * NANOS), int(ask * NANOS))
    quotes = tuple(dict.fromkeys(bound.quote for bound in (low, high) if bound.quote))
    account = f"from no-arbitrage bounds alone: {', and '.join(parts)}"
    return Estimate("bounds", bid, ask, account, not narrow, quotes, underlying)


def _outward(low: float, high: float) -> tuple[Decimal | None, Decimal | None]:
    """Whole cents, away from the middle. Float noise of a millionth of a cent is not a cent."""
    bid = floor(low * 100 + 1e-6)
    ask = None if high == inf else _cents(max(ceil(high * 100 - 1e-6), bid, 1))
    return _cents(bid) if bid > 0 else None, ask


@lru_cache(maxsize=1 << 14)
def _cents(count: int) -> Decimal:
    return Decimal(count).scaleb(-2)


@lru_cache(maxsize=1 << 8)  # a burst's trades share them
def _underlying_quote(symbol: str, spot: Spot) -> UnderlyingQuote:
    bid, ask = (from_nanos(round(price * NANOS)) for price in (spot.bid, spot.ask))
    return UnderlyingQuote(Time(spot.ts), symbol, bid, ask)
