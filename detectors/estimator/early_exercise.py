"""What an in-the-money option is worth above or below Black's formula.

Early exercise, dividends and discounting all show as a gap between the formula and the market. No
rate or dividend is known here, so the gap is read from the neighbouring strikes of the same kind.
"""

from collections.abc import Callable, Sequence
from math import log
from typing import NamedTuple

from ...models.compiled import Floats, FloatTable, Loop, Out
from . import black
from .fitting import fit_table
from .inputs import CARRY, Chain, Quoted
from .ladder import (
    HALF_WIDTH,
    HIGH,
    LOW,
    MIDDLE,
    PLACE,
    STRIKE,
    TOLERANCE,
    USED,
    Ladder,
    X,
    Y,
    ends_around,
)

_EACH_SIDE = 3
_UNEVEN = 0.1  # the gap is an S-curve, which a parabola misses by up to this share of the carry
_ONE_DIVIDEND = 0.005  # of the underlying's price, however short the time left


def read_premium(
    ladder: Ladder,
    strike: float,
    call: bool,
    forward: float,
    years: float,
    deviation: float,
    fitted: tuple[float, float],
) -> tuple[float, float, FloatTable]:
    """The amount, its doubt, and a point for each quote looked at. The ladder's `deviations` hold
    for the strikes in `fitted`. Further out, parity stands in for them."""
    prices, gaps = ladder.prices, ladder.gaps
    count, looked_at = _gaps(
        ladder.deviations, prices, strike, call, forward, years, *fitted, gaps, ladder.spare
    )
    gaps, points = gaps[:looked_at], gaps[:count]

    def unseen(k: float) -> float:
        """How much the gap may grow from strike `k`: all the carry, over two deviations."""
        share = min(1.0, abs(log(strike / k)) / (2 * deviation))
        return share * (CARRY * years + _ONE_DIVIDEND) * forward

    fit = fit_table(points, True) if count else None
    if fit is None:
        points[:, USED] = 0
        return 0.0, unseen(forward), gaps
    used, low, high, half_width = _extent(points, prices)
    doubt, edge = fit[3] + half_width / used**2, min(max(strike, low), high)
    if edge != strike:  # the more quotes show the trend, the less is unseen
        doubt += unseen(edge) / used
        ends = points[points[:, USED] > 0]
        fit = fit_table(ends[-_EACH_SIDE:] if edge < strike else ends[:_EACH_SIDE], False) or fit
    # Beyond the quotes, a slope that may be only noise is followed half way.
    x, (level, slope, bend, _) = (edge - strike) / 2, fit
    return level + x * (slope + x * bend), doubt, gaps


@Loop
def _gaps(
    deviations: Floats,
    prices: FloatTable,
    strike: float,
    call: bool,
    forward: float,
    years: float,
    fitted_low: float,
    fitted_high: float,
    gaps: Out[FloatTable],
    spare: Out[Floats],
) -> tuple[int, int]:
    """Writes the points, and after them the quotes whose gaps are past belief. Returns the number
    of the first, and of both."""
    rungs, quoted = len(deviations), 0
    same, other = (0, rungs) if call else (rungs, 0)
    for rung in range(rungs):
        if prices[same + rung, MIDDLE]:
            spare[quoted] = prices[rung, STRIKE]
            quoted += 1
    low, high = ends_around(spare, quoted, strike, _EACH_SIDE)
    count = doubted = 0
    for rung in range(rungs):
        k, own, twin = prices[rung, STRIKE], same + rung, other + rung
        if not (low <= k <= high and prices[own, MIDDLE]):
            continue
        room = prices[own, HALF_WIDTH] + prices[own, TOLERANCE] + _UNEVEN * CARRY * years * forward
        if fitted_low <= k <= fitted_high or not prices[twin, MIDDLE]:
            formula = black.price(call, k, forward, deviations[rung])
        else:
            formula = prices[twin, MIDDLE] + (forward - k if call else k - forward)
            room += prices[twin, HALF_WIDTH]
        gap = prices[own, MIDDLE] - formula
        if abs(gap) <= room + (CARRY * years + _ONE_DIVIDEND) * max(k, forward):
            gaps[count, X], gaps[count, Y] = k - strike, gap
            gaps[count, LOW], gaps[count, HIGH] = gap - room, gap + room
            gaps[count, USED], gaps[count, PLACE] = 1.0, own
            count += 1
        else:
            spare[doubted] = own
            doubted += 1
    for n in range(doubted):
        gaps[count + n, USED], gaps[count + n, PLACE] = 0.0, spare[n]
    return count, count + doubted


@Loop
def _extent(points: FloatTable, prices: FloatTable) -> tuple[int, float, float, float]:
    """Of the quotes used: their number, their lowest and highest strike, and the widest."""
    count, low, high, half_width = 0, 0.0, 0.0, 0.0
    for n in range(len(points)):
        if points[n, USED]:
            place = int(points[n, PLACE])
            high, half_width = prices[place, STRIKE], max(half_width, prices[place, HALF_WIDTH])
            count, low = count + 1, low if count else high
    return count, low, high, half_width


class Premium(NamedTuple):
    amount: float = 0.0
    doubt: float = 0.0
    used: Sequence[Quoted] = ()
    rejected: Sequence[Quoted] = ()


def premium_of(
    chain: Chain,
    strike: float,
    call: bool,
    forward: float,
    years: float,
    deviation_at: Callable[[float], float],
    fitted: tuple[float, float],
) -> Premium:
    """`read_premium`, for quotes that are objects and any curve."""
    ladder, (low, high) = chain.ladder, fitted
    ladder.deviations[:] = [deviation_at(min(max(k, low), high)) for k in chain.strikes]
    terms = strike, call, forward, years, deviation_at(strike), fitted
    amount, doubt, gaps = read_premium(ladder, *terms)
    same, strikes = chain.side(call), ladder.prices[gaps[:, PLACE].astype(int), STRIKE]
    used, rejected = ([same[k] for k in sorted(strikes[gaps[:, USED] == n])] for n in (1, 0))
    return Premium(amount, doubt, used, rejected)
