"""What an in-the-money option is worth above or below Black's formula.

Early exercise, dividends and discounting all show as a gap between the formula and the market. No
rate or dividend is known here, so the gap is read from the neighbouring strikes of the same kind.
"""

from collections.abc import Callable, Sequence
from math import log
from typing import NamedTuple

from . import black
from .fitting import Point, robust_fit
from .inputs import CARRY, Chain, Quoted, around

_EACH_SIDE = 3
_UNEVEN = 0.1  # the gap is an S-curve, which a parabola misses by up to this share of the carry
_ONE_DIVIDEND = 0.005  # of the underlying's price, however short the time left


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
    """`deviation_at` holds for the strikes in `fitted`. Further out, parity stands in for it."""
    same, other = chain.side(call), chain.side(not call)
    quotes, points = [], []
    nearest = around(sorted(same), strike, _EACH_SIDE)
    for k in nearest:
        quote = same[k]
        room = quote.half_width + quote.tolerance + _UNEVEN * CARRY * years * forward
        if fitted[0] <= k <= fitted[1] or k not in other:
            formula = black.price(call, k, forward, deviation_at(min(max(k, fitted[0]), fitted[1])))
        else:
            formula = other[k].middle + (forward - k if call else k - forward)
            room += other[k].half_width
        gap = quote.middle - formula
        if abs(gap) <= room + (CARRY * years + _ONE_DIVIDEND) * max(k, forward):
            quotes.append(quote)
            points.append(Point(k - strike, gap, gap - room, gap + room))

    def unseen(k: float) -> float:
        """How much the gap may grow from strike `k`: all the carry, over two deviations."""
        share = min(1.0, abs(log(strike / k)) / (2 * deviation_at(strike)))
        return share * (CARRY * years + _ONE_DIVIDEND) * forward

    fit = robust_fit(points, bends=True) if points else None
    used = [quotes[n] for n in fit.agreeing] if fit else []
    rejected = [same[k] for k in nearest if same[k] not in used]
    if fit is None:
        return Premium(0.0, unseen(forward), used, rejected)
    doubt = fit.scatter + max(quote.half_width for quote in used) / len(used) ** 2
    edge = min(max(strike, used[0].strike), used[-1].strike)
    if edge != strike:  # the more quotes show the trend, the less is unseen
        doubt += unseen(edge) / len(used)
        ends = fit.agreeing[-_EACH_SIDE:] if edge < strike else fit.agreeing[:_EACH_SIDE]
        fit = robust_fit([points[n] for n in ends], bends=False) or fit
    # Beyond the quotes, a slope that may be only noise is followed half way.
    return Premium(fit.curve.at((edge - strike) / 2), doubt, used, rejected)
