"""How far a smile's price may be out, and how wide a market there would be."""

from math import sqrt

import numpy as np

from ...models.columnar.quotes import BID
from ...models.compiled import Floats, FloatTable, Loop, Out, Table
from . import black
from .ladder import HALF_WIDTH, MIDDLE, PLACE, STRIKE, USED, X, Y
from .points import EACH_SIDE

# Doubt about the volatility, as a share of it. Distances are in deviations.
_DOUBT_OF_ONE_POINT = 0.12  # falls with the square of their number
_DOUBT_BETWEEN = 0.03  # for each deviation to the nearest quote
_DOUBT_BEYOND = 0.15  # the same, outside the quoted strikes


@Loop
def priced(
    points: FloatTable,
    prices: FloatTable,
    quotes: Table,
    strike: float,
    call: bool,
    forward: float,
    deviation: float,
    scatter: float,
) -> tuple[float, float, bool]:
    """Black's price, what the doubt about the deviation makes of it, and whether the quotes used
    all have no bid and are further from the money."""
    count, first, last, nearest, furthest, unbid = 0, 0.0, 0.0, np.inf, 0.0, True
    for n in range(len(points)):
        if points[n, USED]:
            place, last = int(points[n, PLACE]), points[n, X]
            count, first = count + 1, first if count else last
            nearest = min(nearest, abs(last))
            furthest = max(furthest, abs(points[n, Y] - deviation))
            if quotes[place, BID] or abs(prices[place, STRIKE] - forward) <= abs(strike - forward):
                unbid = False
    between = first <= 0 <= last
    doubt = scatter + deviation * _DOUBT_OF_ONE_POINT / (count * count)
    doubt += nearest * (_DOUBT_BETWEEN if between else _DOUBT_BEYOND)
    if count < 4:  # too few to tell a slope from a wrong quote
        doubt += furthest / (2 if between else 1)
    low = black.price(call, strike, forward, deviation - doubt)
    high = black.price(call, strike, forward, deviation + doubt)
    return black.price(call, strike, forward, deviation), (high - low) / 2, unbid


@Loop
def neighbours(
    points: FloatTable,
    gaps: FloatTable,
    prices: FloatTable,
    strike: float,
    call: bool,
    middle: float,
    places: Out[Floats],
) -> tuple[bool, int, float, float]:
    """They are the quotes used for the premium, or else for the smile: those of the series' own
    right if there are any. Returns whether such quotes lie on both sides of it; the place of the
    nearest; and of the nearest few, the widest half width, as it would be at `middle` and as it
    is. Width grows roughly with the square root of the price."""
    first = end = 0
    flanked = False
    for choice in range(3):
        table, any_right = points if choice else gaps, choice == 2
        for n in range(len(table)):
            if table[n, USED] and (any_right or (table[n, PLACE] < len(prices) // 2) == call):
                places[end] = table[n, PLACE]
                end += 1
        if end:
            low, high = prices[int(places[0]), STRIKE], prices[int(places[end - 1]), STRIKE]
            flanked = not any_right and low < strike < high
            break
    place, scaled, widest = 0, 0.0, 0.0
    while first < end:  # from the furthest to the nearest
        below, above = int(places[first]), int(places[end - 1])
        if abs(prices[below, STRIKE] - strike) > abs(prices[above, STRIKE] - strike):
            place, first = below, first + 1
        else:
            place, end = above, end - 1
        if end - first < EACH_SIDE:
            half_width = prices[place, HALF_WIDTH]
            scaled = max(scaled, half_width * sqrt(max(middle, 0.01) / prices[place, MIDDLE]))
            widest = max(widest, half_width)
    return flanked, place, scaled, widest
