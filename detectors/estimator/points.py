"""The quotes that a smile is fitted to, as implied volatilities, and the curve at each strike."""

from math import log

import numpy as np

from ...models.columnar.quotes import TS
from ...models.compiled import Floats, FloatTable, Loop, Out, Table
from . import black
from .inputs import CARRY
from .ladder import HALF_WIDTH, HIGH, LOW, MIDDLE, PLACE, STRIKE, TOLERANCE, USED, X, Y, ends_around

EACH_SIDE = 4


@Loop
def choose(
    prices: FloatTable,
    quotes: Table,
    strike: float,
    forward: float,
    points: Out[FloatTable],
    spare: Out[Floats],
) -> tuple[int, int]:
    """Out of the money: those quotes are tighter, and free of early exercise. Quotes in the money
    join them only where they are too few, or all to one side.

    It gives the points their places, and returns their number and the time of the latest."""
    rungs, count = len(prices) // 2, 0
    for rung in range(rungs):
        if prices[rung if prices[rung, STRIKE] >= forward else rungs + rung, MIDDLE]:
            spare[count] = prices[rung, STRIKE]
            count += 1
    low, high = ends_around(spare, count, strike, EACH_SIDE)
    any_low = any_high = 0.0
    if count < EACH_SIDE or not low <= strike <= high:
        each_side, count = EACH_SIDE - min(count, 2 * EACH_SIDE) // 3, 0
        for rung in range(rungs):
            if prices[rung, MIDDLE] or prices[rungs + rung, MIDDLE]:
                spare[count] = prices[rung, STRIKE]
                count += 1
        any_low, any_high = ends_around(spare, count, strike, each_side)
    count = latest = 0
    for rung in range(rungs):
        k = prices[rung, STRIKE]
        outside, inside = (rung, rungs + rung) if k >= forward else (rungs + rung, rung)
        place = outside if prices[outside, MIDDLE] else inside
        wanted = any_low <= k <= any_high or (place == outside and low <= k <= high)
        if wanted and prices[place, MIDDLE]:
            points[count, PLACE] = place
            count, latest = count + 1, max(latest, quotes[place, TS])
    return count, latest


@Loop
def imply(
    points: Out[FloatTable], prices: FloatTable, strike: float, forward: float, years: float
) -> None:
    """Each point's deviation, and the least and the most that would agree with its quote."""
    for n in range(len(points)):
        place = int(points[n, PLACE])
        k = prices[place, STRIKE]
        intrinsic = black.intrinsic(place < len(prices) // 2, k, forward)
        value = prices[place, MIDDLE] - intrinsic
        room = prices[place, HALF_WIDTH] + prices[place, TOLERANCE] + CARRY * years * intrinsic
        points[n, X], points[n, USED] = log(k / strike), 1.0
        points[n, Y] = black.implied(k, forward, value)
        if value < -room:  # offered well under its intrinsic value, so no curve agrees with it
            points[n, LOW], points[n, HIGH] = -2.0, -1.0
        else:
            points[n, LOW] = black.implied(k, forward, value - room) if value > room else 0.0
            points[n, HIGH] = black.implied(k, forward, value + room)


@Loop
def draw(
    points: FloatTable,
    prices: FloatTable,
    strike: float,
    level: float,
    slope: float,
    bend: float,
    deviations: Out[Floats],
) -> tuple[float, tuple[float, float]]:
    """The curve at each rung. It holds over the points used and `strike`, and is flat beyond.
    Returns its value at `strike`, and the ends of that span."""
    low, high, least = strike, strike, np.inf
    for n in range(len(points)):
        if points[n, USED]:
            k = prices[int(points[n, PLACE]), STRIKE]
            low, high, least = min(low, k), max(high, k), min(least, points[n, Y] / 2)
    least = max(least, 1e-6)
    for rung in range(len(deviations)):
        x = log(min(max(prices[rung, STRIKE], low), high) / strike)
        deviations[rung] = max(level + x * (slope + x * bend), least)
    return max(level, least), (low, high)
