"""The prices outside which a series would be an arbitrage. They need no model."""

from math import inf, sqrt
from typing import NamedTuple

from ...models.evidence import ModelQuote
from ...models.symbols import parse_series
from ...models.times import MINUTE
from .inputs import CARRY, Chain, Spot, around, quoted
from .ladder import Ladder

_EACH_SIDE = 4
_SPOT_DRIFT = 0.001  # of its price, in a minute


class Bound(NamedTuple):
    price: float
    source: str = ""  # a phrase
    quote: ModelQuote | None = None


NO_FLOOR, NO_CEILING = Bound(0.0), Bound(inf)


def underlying_bounds(
    strike: float, call: bool, spot: Spot, ts: int, european_years: float
) -> tuple[Bound, Bound]:
    """An American option can be exercised now, so it is worth its intrinsic value. A European one
    cannot, and may be worth less by the carry."""
    slack = _SPOT_DRIFT * sqrt((ts - spot.ts) // MINUTE) * spot.ask
    slack += CARRY * european_years * max(strike, spot.ask)
    intrinsic = (spot.bid - strike if call else strike - spot.ask) - slack
    floor = Bound(intrinsic, "its intrinsic value") if intrinsic > 0 else NO_FLOOR
    if call:
        return floor, Bound(spot.ask + slack, "the underlying's price")
    return floor, Bound(strike, "its strike")


def strike_bounds(chain: Chain | Ladder, strike: float, call: bool) -> tuple[Bound, Bound]:
    """An option is worth no less than one further out of the money, and no more than that one
    plus the distance between their strikes."""
    ladder = chain.ladder
    same = ladder.side(call)
    places = [same[k] for k in around(list(same), strike, _EACH_SIDE)]
    floors, ceilings = [], []
    for quote in filter(
        None, (quoted(ladder.names[n], *ladder.quotes[n].tolist()) for n in places)
    ):
        deeper_by = quote.strike - strike if call else strike - quote.strike
        source = f"the quote in {parse_series(quote.record.series)}"
        floors.append(Bound(quote.bid + min(deeper_by, 0.0), source, quote.record))
        ceilings.append(Bound(quote.ask + max(deeper_by, 0.0), source, quote.record))
    # A quote whose bounds cross those of half the others is taken to be wrong.
    pairs = list(zip(floors, ceilings, strict=True))
    sound = [
        (floor, ceiling)
        for floor, ceiling in pairs
        if 2 * sum(f.price > ceiling.price or c.price < floor.price for f, c in pairs) < len(pairs)
    ]
    floor = max([NO_FLOOR, *(pair[0] for pair in sound)], key=_price)
    ceiling = min([NO_CEILING, *(pair[1] for pair in sound)], key=_price)
    return (floor, ceiling) if floor.price <= ceiling.price else (NO_FLOOR, NO_CEILING)


def tightest(firm: tuple[Bound, Bound], other: tuple[Bound, Bound]) -> tuple[Bound, Bound]:
    """Both together, or `firm` alone if they contradict each other."""
    floor, ceiling = max(firm[0], other[0], key=_price), min(firm[1], other[1], key=_price)
    return (floor, ceiling) if floor.price <= ceiling.price else firm


def _price(bound: Bound) -> float:
    return bound.price
