"""A series priced from the implied volatility of the nearest strikes of its own expiry."""

from math import sqrt

from ..rule.raw_amounts import obvious_amount
from . import black
from .doubt import neighbours, priced
from .early_exercise import read_premium
from .fitting import fit_table
from .forward import Forward, from_parity, from_prices, from_spot
from .inputs import Chain, Spot, years_left
from .ladder import STRIKE, Ladder
from .points import choose, draw, imply
from .reading import Reading
from .shown import account, curve_shown, quotes_shown


def read_smile(
    chain: Chain | Ladder, strike: float, call: bool, spot: Spot | None
) -> Reading | None:
    ladder = chain.ladder
    if not ladder.count:
        return None
    fits = ladder.fits
    if "parity" not in fits:
        fits["parity"] = from_parity(ladder)
    forward = fits["parity"]
    if forward is None and spot:
        forward = from_spot(spot, round(years_left(ladder.expiry, spot.ts), 3))
    elif forward is None:
        if "shape" not in fits:
            fits["shape"] = from_prices(ladder)
        forward = fits["shape"]
    key = (strike, call, forward)
    if key not in fits:
        fits[key] = forward and _read(ladder, strike, call, forward)
    return fits[key]


def _read(ladder: Ladder, strike: float, call: bool, forward: Forward) -> Reading | None:
    prices, quotes, price = ladder.prices, ladder.quotes, forward.price
    count, latest = choose(prices, quotes, strike, price, ladder.points, ladder.spare)
    points, years = ladder.points[:count], years_left(ladder.expiry, latest)
    imply(points, prices, strike, price, years)
    fit = fit_table(points, True)
    if fit is None:
        return None
    level, slope, bend, scatter = fit
    deviation, span = draw(points, prices, strike, level, slope, bend, ladder.deviations)
    middle, doubt, unbid = priced(points, prices, quotes, strike, call, price, deviation, scatter)

    premium, gaps = 0.0, points[:0]
    if intrinsic := black.intrinsic(call, strike, price):
        premium, unsure, gaps = read_premium(ladder, strike, call, price, years, deviation, span)
        middle, doubt = middle + premium, doubt + unsure
    flanked, nearest, scaled, widest = neighbours(
        points, gaps, prices, strike, call, middle, ladder.spare
    )
    if not flanked:
        # Between two quotes an error in the forward cancels out. Beyond them it does not.
        terms = nearest < len(prices) // 2, prices.item(nearest, STRIKE)
        theirs = black.delta(*terms, price, deviation)
        doubt += forward.doubt * abs(black.delta(call, strike, price, deviation) - theirs)
    # The widest of the neighbours', since any of them was a fair market.
    half_width = min(scaled, max(obvious_amount(middle), widest))

    scale = 1 / sqrt(years)
    records, rejected = quotes_shown(ladder, points, gaps, scale)
    curve, fitted = curve_shown(ladder, points, strike, deviation, scale)
    how = account(len(records), rejected, fitted, deviation * scale, forward)
    reading = Reading(
        "smile", middle, half_width, doubt, how, records, price, deviation, years, curve
    )
    # Quotes with no bid say only how high the volatility can be. It may be next to nothing.
    return reading.stretched(intrinsic + premium - middle) if unbid else reading
