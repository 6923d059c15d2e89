"""The series' own last good quote, moved with the underlying."""

from datetime import date
from math import hypot, sqrt

from ...models.evidence import Nbbo
from ...models.money import dollars
from ...models.times import HOUR, clock_text
from ..rule.review import market_text
from . import black
from .inputs import Quoted, Spot, years_left
from .reading import Reading, in_cents

_VOLATILITY_DRIFT = 0.05  # as a share of itself, in an hour
_DELTA_DOUBT = 0.1  # at the money, where the skew matters most


def read_last_quote(quote: Quoted, expiry: date, then: Spot, now: Spot, ts: int) -> Reading:
    record, strike, call = quote.record, quote.strike, quote.call
    years, before = years_left(expiry, ts), years_left(expiry, record.ts)
    time_value = quote.middle - black.intrinsic(call, strike, then.middle)
    was = black.implied(strike, then.middle, time_value)
    deviation = was * sqrt(years / before)
    value = black.price(call, strike, now.middle, deviation)
    change = value - black.price(call, strike, then.middle, was)

    # Volatility drifts with time, and jumps when the underlying does.
    move = abs(now.middle / then.middle - 1)
    unsure = deviation * (_VOLATILITY_DRIFT * sqrt((ts - record.ts) / HOUR) + move)
    share = black.delta(True, strike, then.middle, was)
    doubt = hypot(
        black.price(call, strike, now.middle, deviation + unsure) - value,
        _DELTA_DOUBT * 4 * share * (1 - share) * (now.middle - then.middle),
        (now.ask - now.bid + then.ask - then.bid) / 4,
    )
    start, end = (dollars(in_cents(spot.middle)) for spot in (then, now))
    moved = f"moved with the underlying from {start} to {end}"
    if start == end:
        moved = f"with the underlying still at {end}"
    account = (
        f"from the series' last good quote ({market_text(Nbbo(None, record.bid, record.ask))} at"
        f" {clock_text(record.ts)}), {moved}"
    )
    middle, half_width = quote.middle + change, quote.half_width
    return Reading(
        "last_quote", middle, half_width, doubt, account, (record,), now.middle, deviation, years
    )
