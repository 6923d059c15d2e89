"""A series whose own expiry is hardly quoted, priced from its strike in the nearest expiries."""

from collections.abc import Iterable
from datetime import date
from itertools import islice
from math import log, sqrt

from . import black
from .inputs import CARRY, Spot, Surroundings, years_left
from .reading import Reading
from .smile import read_smile

_TRIED_EACH_SIDE = 2
# As shares of the volatility. An earnings date may fall between two expiries, so both are large.
_DOUBT_BETWEEN = 0.08
_DOUBT_BEYOND = 0.15  # and as much again for each factor of e in the time left


def read_other_expiries(
    known: Surroundings, expiry: date, strike: float, call: bool, spot: Spot | None, ts: int
) -> Reading | None:
    def nearest(expiries: Iterable[date]) -> list[tuple[date, Reading]]:
        quoted = (chain for chain in map(known.chain, expiries) if chain.ladder.count)
        for chain in islice(quoted, _TRIED_EACH_SIDE):
            if (reading := read_smile(chain, strike, call, spot)) and not reading.rough:
                return [(chain.expiry, reading)]
        return []

    listed = known.expiries()
    found = nearest(e for e in reversed(listed) if e < expiry)
    found += nearest(e for e in listed if e > expiry)
    if not found:
        return None
    years, (_, first), (_, last) = years_left(expiry, ts), found[0], found[-1]
    if first.years < years < last.years:
        share = (years - first.years) / (last.years - first.years)
        deviation = sqrt(first.deviation**2 * (1 - share) + last.deviation**2 * share)
        levels = [each.deviation * sqrt(years / each.years) for each in (first, last)]
        unsure = _DOUBT_BETWEEN * deviation + abs(levels[0] - levels[1]) / 2
        forward_doubt = abs(last.forward - first.forward) / 2
    else:
        share, deviation = 0.0, first.deviation * sqrt(years / first.years)
        unsure = _DOUBT_BEYOND * deviation * (1 + abs(log(years / first.years)))
        forward_doubt = CARRY * abs(years - first.years) * first.forward
    forward = first.forward + share * (last.forward - first.forward)
    premiums = [r.middle - black.price(call, strike, r.forward, r.deviation) for r in (first, last)]
    low, value, high = (
        black.price(call, strike, forward, deviation + n * unsure) for n in (-1, 0, 1)
    )
    middle = value + premiums[0] + share * (premiums[1] - premiums[0])
    doubt = max(high - value, value - low) + max(first.doubt, last.doubt)
    doubt += forward_doubt * abs(black.delta(call, strike, forward, deviation))

    quotes = tuple(quote for _, reading in found for quote in reading.quotes)
    account = (
        f"from the volatility at this strike ({deviation / sqrt(years):.1%}) in the series that"
        f" expire on {' and '.join(str(day) for day, _ in found)}, fitted to"
        f" {sum(not quote.rejected for quote in quotes)} of their quotes"
    )
    half_width = max(first.half_width, last.half_width)
    return Reading(
        "other_expiries", middle, half_width, doubt, account, quotes, forward, deviation, years
    )
