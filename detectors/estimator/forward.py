"""The forward price of the underlying for one expiry."""

from statistics import median
from typing import NamedTuple

from . import black
from .inputs import CARRY, Chain, Spot, around

_PAIRS_EACH_SIDE = 3


class Forward(NamedTuple):
    price: float
    doubt: float
    source: str  # a phrase


def from_parity(chain: Chain) -> Forward | None:
    """Put-call parity, near the money, where early exercise disturbs it least."""
    calls, puts = chain.calls, chain.puts
    implied = {
        k: k + calls[k].middle - puts[k].middle for k in chain.strikes if k in calls and k in puts
    }
    if not implied:
        return None
    strikes = around(list(implied), median(implied.values()), _PAIRS_EACH_SIDE)
    price = median(implied[k] for k in strikes)
    width = min(calls[k].half_width + puts[k].half_width for k in strikes)
    doubt = width / len(strikes) + median(abs(implied[k] - price) for k in strikes)
    where = (
        f"strikes {strikes[0]:g} to {strikes[-1]:g}" if strikes[1:] else f"strike {strikes[0]:g}"
    )
    return Forward(price, doubt, f"put-call parity at {where}") if price > 0 else None


def from_spot(spot: Spot, years: float) -> Forward:
    doubt = (spot.ask - spot.bid) / 2 + CARRY * years * spot.middle
    return Forward(spot.middle, doubt, "the underlying's quote")


def from_prices(chain: Chain) -> Forward | None:
    """With neither, the forward under which the quotes nearest the money share one volatility."""
    quotes = [q for q in (*chain.calls.values(), *chain.puts.values()) if q.bid]
    if len(quotes) < 2:
        return None
    call = 2 * sum(q.call for q in quotes) >= len(quotes)
    same = sorted((q for q in quotes if q.call == call), key=lambda q: (-q.middle, q.strike))
    # No option is worth less than its intrinsic value, and that limits the forward on one side.
    limits = sorted(q.strike + q.middle if call else q.middle - q.strike for q in same[:5])
    limit = abs(limits[(len(limits) - 1) // 2])
    if not limit:
        return None
    near = sorted(quotes, key=lambda q: (abs(q.strike - limit), q.strike, q.call))[:7]

    def unevenness(price: float) -> float:
        values = ((q, q.middle - black.intrinsic(q.call, q.strike, price)) for q in near)
        found = [black.implied(q.strike, price, value) for q, value in values]
        usual = median(found) + 1e-9
        return sum(min(abs(each / usual - 1), 1.0) for each in found)

    steps = [0.0, *(0.0005 * 1.5**n for n in range(17))]
    price = min((limit * (1 - step if call else 1 + step) for step in steps), key=unevenness)
    return Forward(price, abs(price - limit) / 2 + same[0].half_width, "the quotes' own shape")
