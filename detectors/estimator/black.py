"""Black's formula and its inverse, from QuantLib.

Volatility here is total: the deviation of the log price from now to expiry. Nothing is divided by
the time left, so the last minutes of expiry day need no special case.
"""

from functools import cache, lru_cache
from typing import Any

_LEAST_VALUE = 0.002  # with no time value at all, no volatility is implied
_MOST_DEVIATION = 10.0


@cache
def _library() -> Any:
    import QuantLib  # large, and most runs never need it

    return QuantLib


def price(call: bool, strike: float, forward: float, deviation: float) -> float:
    """Undiscounted."""
    return _library().blackFormula(1 if call else -1, strike, forward, max(deviation, 0.0))


def delta(call: bool, strike: float, forward: float, deviation: float) -> float:
    up, down = (price(call, strike, forward * move, deviation) for move in (1.0001, 0.9999))
    return (up - down) / (forward * 0.0002)


def intrinsic(call: bool, strike: float, forward: float) -> float:
    return max(forward - strike if call else strike - forward, 0.0)


@lru_cache(maxsize=1 << 12)
def implied(strike: float, forward: float, time_value: float) -> float:
    """The deviation for a time value, which a call and a put of one strike share."""
    right, value = 1 if strike >= forward else -1, max(time_value, _LEAST_VALUE)
    try:
        found = _library().blackFormulaImpliedStdDev(right, strike, forward, value)
    except RuntimeError:  # more than any volatility could make it worth
        return _MOST_DEVIATION
    return min(found, _MOST_DEVIATION)
