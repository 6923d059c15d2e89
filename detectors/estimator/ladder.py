"""One root's quotes for one expiry, as arrays that loops can read.

Each strike is a rung. The calls' places are the rungs' own numbers and the puts' follow, so places
are in the order of the series' names.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from ...models.columnar.quotes import ASK, BID
from ...models.compiled import Floats, FloatTable, Ints, Loop, Out, Table, helper
from ...models.money import NANOS
from ..rule.raw_amounts import WIDE_FROM, obvious_amount

# The columns of `prices`. The middle is 0 where there is no narrow quote.
STRIKE, MIDDLE, HALF_WIDTH, TOLERANCE = range(4)
# The columns of a table of points to fit. The series being estimated is at an `X` of 0, and a curve
# between `LOW` and `HIGH` agrees with the point. `USED` is 1 if the fit rests on it.
X, Y, LOW, HIGH, USED, PLACE = range(6)
POINT_WIDTH = 6
_MOST_POINTS = 18


def tolerance_at(middle: float) -> float:
    """How far outside a quote a fit may pass before one of them is wrong."""
    return 0.3 * obvious_amount(middle)


_TOLERANCES = np.array([tolerance_at((start + 1) / NANOS) for start in WIDE_FROM[:, 0].tolist()])


class Ladder:
    def __init__(self, expiry: date, strikes: Sequence[float]) -> None:
        """The strikes must be in order."""
        self.expiry, self.strikes = expiry, strikes
        self.names = [""] * 2 * len(strikes)
        self.quotes = np.zeros((len(self.names), 3), np.int64)  # time, bid and ask in billionths
        self.prices = np.zeros((len(self.names), 4))
        self.prices[:, STRIKE] = [*strikes, *strikes]
        self.count = 0  # of narrow quotes
        self.fits: dict[Any, Any] = {}  # until a quote changes
        # Room for the loops to work in:
        self.spare = np.empty(len(self.names))
        self.deviations = np.empty(len(strikes))
        self.points, self.gaps = np.empty((2, _MOST_POINTS, POINT_WIDTH))
        self.shown = np.empty((6, 2 * _MOST_POINTS), np.int64)
        self.drawn = np.empty((3, _MOST_POINTS + 1))

    @property
    def ladder(self) -> "Ladder":
        """As a `Chain` has."""
        return self

    def side(self, call: bool) -> dict[float, int]:
        """The places of the narrow quotes of one right, by strike and in order."""
        rungs = len(self.strikes)
        first = 0 if call else rungs
        places = self.prices[first : first + rungs, MIDDLE].nonzero()[0] + first
        return dict(zip(self.prices[places, STRIKE].tolist(), places.tolist(), strict=True))

    def reprice(self, places: Ints) -> None:
        """To be called for the places whose `quotes` have been written."""
        self.count += _reprice(places, self.quotes, self.prices, WIDE_FROM, _TOLERANCES)
        self.fits.clear()


@helper
def ends_around(strikes: Floats, count: int, strike: float, each_side: int) -> tuple[float, float]:
    """Of the first `count` strikes, the lowest and the highest that `inputs.around` gives."""
    if not count:
        return 0.0, 0.0
    at = 0
    while at < count and strikes[at] < strike:
        at += 1
    wanted = min(2 * each_side + (at < count and strikes[at] == strike), count)
    first = max(0, min(at - each_side, count - wanted))
    return strikes[first], strikes[first + wanted - 1]


@Loop
def _reprice(
    places: Ints, quotes: Table, prices: Out[FloatTable], wide_from: Table, tolerances: Floats
) -> int:
    """As `inputs.quoted`. Returns how many more are narrow than were."""
    gained = 0
    for n in range(len(places)):
        place = places[n]
        bid, ask = quotes[place, BID], quotes[place, ASK]
        middle, wide = (bid / NANOS + ask / NANOS) / 2, 0
        for tier in range(len(wide_from)):
            if bid >= wide_from[tier, 0]:
                wide = wide_from[tier, 1]
            if middle * NANOS >= wide_from[tier, 0]:
                prices[place, TOLERANCE] = tolerances[tier]
        narrow = ask > 0 and 0 <= ask - bid < wide
        gained += int(narrow) - int(prices[place, MIDDLE] > 0)
        prices[place, MIDDLE] = middle if narrow else 0.0
        prices[place, HALF_WIDTH] = ask / NANOS - middle
    return gained
