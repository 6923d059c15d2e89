"""The forward price of the underlying for one expiry."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.columnar.quotes import BID
from ...models.compiled import Floats, FloatTable, Ints, Loop, Out, helper
from . import black
from .inputs import CARRY, Chain, Spot
from .ladder import HALF_WIDTH, MIDDLE, STRIKE, Ladder, ends_around

_PAIRS_EACH_SIDE = 3
_STEPS = np.array([0.0, *(0.0005 * 1.5**n for n in range(17))])


class Forward(NamedTuple):
    price: float
    doubt: float
    source: str  # a phrase


def from_parity(chain: Chain | Ladder) -> Forward | None:
    """Put-call parity, near the money, where early exercise disturbs it least."""
    ladder = chain.ladder
    price, doubt, low, high = _parity(ladder.prices, ladder.deviations, ladder.spare)
    return Forward(price, doubt, _parity_at(low, high)) if price > 0 else None


@lru_cache(maxsize=1 << 12)
def _parity_at(low: float, high: float) -> str:
    where = f"strikes {low:g} to {high:g}" if low < high else f"strike {low:g}"
    return f"put-call parity at {where}"


def from_spot(spot: Spot, years: float) -> Forward:
    doubt = (spot.ask - spot.bid) / 2 + CARRY * years * spot.middle
    return Forward(spot.middle, doubt, "the underlying's quote")


def from_prices(chain: Chain | Ladder) -> Forward | None:
    """With neither, the forward under which the quotes nearest the money share one volatility."""
    ladder = chain.ladder
    strikes, middles = ladder.prices[:, STRIKE], ladder.prices[:, MIDDLE]
    places = (middles * ladder.quotes[:, BID]).nonzero()[0]
    if len(places) < 2:
        return None
    calls = places < len(middles) // 2
    call = 2 * np.count_nonzero(calls) >= len(places)
    same = places[calls == call]
    dearest = same[(-middles[same]).argsort(kind="stable")[:5]]
    # No option is worth less than its intrinsic value, and that limits the forward on one side.
    way = 1 if call else -1
    limits = sorted((middles[dearest] + way * strikes[dearest]).tolist())
    limit = abs(limits[(len(limits) - 1) // 2])
    if not limit:
        return None
    near = places[np.lexsort((calls, strikes[places], abs(strikes[places] - limit)))[:7]]
    price = _evenest(limit * (1 - way * _STEPS), near, ladder.prices, ladder.spare)
    doubt = abs(price - limit) / 2 + ladder.prices.item(dearest[0], HALF_WIDTH)
    return Forward(price, doubt, "the quotes' own shape")


@Loop
def _parity(
    prices: FloatTable, strikes: Out[Floats], implied: Out[Floats]
) -> tuple[float, float, float, float]:
    """The forward or 0, its doubt, and the lowest and highest strike that it rests on."""
    rungs, low, high = len(prices) // 2, 0.0, np.inf
    count, price, width = 0, 0.0, 0.0
    for near_the_money in range(2):  # all the pairs show where that is
        count, width = 0, np.inf
        for call in range(rungs):
            strike, put = prices[call, STRIKE], rungs + call
            if prices[call, MIDDLE] and prices[put, MIDDLE] and low <= strike <= high:
                strikes[count] = strike
                implied[count] = strike + prices[call, MIDDLE] - prices[put, MIDDLE]
                width = min(width, prices[call, HALF_WIDTH] + prices[put, HALF_WIDTH])
                count += 1
        if not count:
            return 0.0, 0.0, 0.0, 0.0
        price = _median(implied, count)
        if not near_the_money:
            low, high = ends_around(strikes, count, price, _PAIRS_EACH_SIDE)
    for n in range(count):
        implied[n] = abs(implied[n] - price)
    return price, width / count + _median(implied, count), low, high


@Loop
def _evenest(forwards: Floats, places: Ints, prices: FloatTable, found: Out[Floats]) -> float:
    """The forward at which the quotes in these places imply the most even volatilities."""
    best, least = 0.0, np.inf
    for forward in forwards:
        for n in range(len(places)):
            strike, call = prices[places[n], STRIKE], places[n] < len(prices) // 2
            value = prices[places[n], MIDDLE] - black.intrinsic(call, strike, forward)
            found[n] = black.implied(strike, forward, value)
        usual, unevenness = _median(found, len(places)) + 1e-9, 0.0
        for n in range(len(places)):
            unevenness += min(abs(found[n] / usual - 1), 1.0)
        if unevenness < least:
            best, least = forward, unevenness
    return best


@helper
def _median(values: Floats, count: int) -> float:
    """Of the first `count`, which it sorts by Shell's method."""
    gap = count
    while gap > 1:
        gap = (gap + 1) // 3
        for n in range(gap, count):
            value, at = values[n], n
            while at >= gap and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2
