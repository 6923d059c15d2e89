"""What an estimate shows of a smile. These are the only objects that are made for its quotes."""

from functools import lru_cache

from ...models.columnar.quotes import ASK, BID, TS
from ...models.compiled import Floats, FloatTable, Loop, Out, Table
from ...models.evidence import ModelQuote
from ...models.money import PRICES, dollars
from ...models.remembered import Remembered
from ...models.times import Time
from .forward import Forward
from .ladder import PLACE, STRIKE, USED, Ladder, Y
from .reading import in_cents

_PARTS = 10_000  # a volatility is shown to four decimals
_NONE = -1
# After a quote's time, bid and ask, the rows of `Ladder.shown`, which has a column for each quote.
_PLACE, _VOLATILITY, _REJECTED = range(3, 6)
_DRAWN_AT, _DRAWN, _FITTED_AT = range(3)  # the rows of `Ladder.drawn`


def quotes_shown(
    ladder: Ladder, points: FloatTable, gaps: FloatTable, scale: float
) -> tuple[tuple[ModelQuote, ...], int]:
    """In order of name, and how many were rejected. `scale` makes a deviation a volatility."""
    count = _list(points, gaps, ladder.quotes, scale, ladder.shown)
    times, bids, asks, places, volatilities, rejected = ladder.shown[:, :count].tolist()
    quotes = map(
        ModelQuote,
        map(ladder.names.__getitem__, places),
        map(Time, times),
        map(PRICES.__getitem__, bids),
        map(PRICES.__getitem__, asks),  # pyright: ignore[reportArgumentType]
        map(_VOLATILITIES.__getitem__, volatilities),
        map(bool, rejected),
    )
    return tuple(quotes), sum(rejected)


def curve_shown(
    ladder: Ladder, points: FloatTable, strike: float, deviation: float, scale: float
) -> tuple[tuple[tuple[float, float], ...], list[float]]:
    """The curve as strikes and volatilities, and the strikes that it was fitted at."""
    count, used = _trace(
        points, ladder.prices, ladder.deviations, strike, deviation, scale, ladder.drawn
    )
    strikes, volatilities, fitted = ladder.drawn[:, :count].tolist()
    return tuple(zip(strikes, volatilities)), fitted[:used]  # noqa: B905


def account(
    quotes: int, rejected: int, fitted: list[float], volatility: float, forward: Forward
) -> str:
    count = quotes - rejected
    return (
        f"from the volatility smile of {count} quote{'s' * (count > 1)} of this expiry"
        f" ({volatility:.1%} here, fitted at {_listed(*fitted)}), with a"
        f" forward of {dollars(in_cents(forward.price))} from {forward.source}"
    ) + (f", leaving out {rejected} that disagreed" if rejected else "")


def _volatility(parts: int) -> float | None:
    return None if parts == _NONE else parts / _PARTS


_VOLATILITIES = Remembered(_volatility, 1 << 14)


@lru_cache(maxsize=1 << 12)
def _listed(*strikes: float) -> str:
    return f"strike{'s' * (len(strikes) > 1)} {', '.join(f'{k:g}' for k in strikes)}"


@Loop
def _list(
    points: FloatTable, gaps: FloatTable, quotes: Table, scale: float, shown: Out[Table]
) -> int:
    """A quote that is among both is shown as a point."""
    count = 0
    for n in range(len(points) + len(gaps)):
        table, row = (points, n) if n < len(points) else (gaps, n - len(points))
        place, at = int(table[row, PLACE]), 0
        while at < count and shown[_PLACE, at] < place:
            at += 1
        if at < count and shown[_PLACE, at] == place:
            continue
        for later in range(count, at, -1):
            for part in range(_PLACE, len(shown)):
                shown[part, later] = shown[part, later - 1]
        shown[_PLACE, at], shown[_REJECTED, at] = place, not table[row, USED]
        shown[_VOLATILITY, at] = round(table[row, Y] * scale * _PARTS) if n == row else _NONE
        count += 1
    for at in range(count):
        for part in (TS, BID, ASK):
            shown[part, at] = quotes[shown[_PLACE, at], part]
    return count


@Loop
def _trace(
    points: FloatTable,
    prices: FloatTable,
    deviations: Floats,
    strike: float,
    deviation: float,
    scale: float,
    drawn: Out[FloatTable],
) -> tuple[int, int]:
    """It is drawn at `strike` and the points used, and at any others between them."""
    used = 0
    for n in range(len(points)):
        if points[n, USED]:
            drawn[_FITTED_AT, used] = prices[int(points[n, PLACE]), STRIKE]
            used += 1
    low, high = min(drawn[_FITTED_AT, 0], strike), max(drawn[_FITTED_AT, used - 1], strike)
    count = own = 0
    for n in range(len(points)):
        rung = int(points[n, PLACE]) % len(deviations)
        k = prices[rung, STRIKE]
        if low <= k <= high and k != strike:
            count, own = count + 1, own + (k < strike)
            at = count - (k < strike)
            drawn[_DRAWN_AT, at] = k
            drawn[_DRAWN, at] = round(deviations[rung] * scale * _PARTS) / _PARTS
    drawn[_DRAWN_AT, own], drawn[_DRAWN, own] = strike, round(deviation * scale * _PARTS) / _PARTS
    return count + 1, used
