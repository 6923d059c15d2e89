"""Black's formula and its inverse, for Python and for compiled loops alike.

Volatility here is total: the deviation of the log price from now to expiry. Nothing is divided by
the time left, so the last minutes of expiry day need no special case.
"""

from math import erfc, exp, log, pi, sqrt

from ...models.compiled import helper

_LEAST_VALUE = 0.002  # with no time value at all, no volatility is implied
_MOST_DEVIATION = 10.0
_LAST_STEP = 1e-4  # as a share of the deviation; the next would be about its cube
_MOST_STEPS = 100
_ROOT_HALF, _ROOT_TWO_PI = sqrt(0.5), sqrt(2 * pi)


@helper
def price(call: bool, strike: float, forward: float, deviation: float) -> float:
    """Undiscounted."""
    way = 1.0 if call else -1.0
    value = forward - strike
    if deviation > 0 and strike > 0:
        d1 = log(forward / strike) / deviation + deviation / 2
        shares, cash = erfc(-way * d1 * _ROOT_HALF), erfc(-way * (d1 - deviation) * _ROOT_HALF)
        value = (forward * shares - strike * cash) / 2
    return max(0.0, way * value)


def delta(call: bool, strike: float, forward: float, deviation: float) -> float:
    up, down = (price(call, strike, forward * move, deviation) for move in (1.0001, 0.9999))
    return (up - down) / (forward * 0.0002)


@helper
def intrinsic(call: bool, strike: float, forward: float) -> float:
    return max(forward - strike if call else strike - forward, 0.0)


@helper
def implied(strike: float, forward: float, time_value: float) -> float:
    """The deviation for a time value, which a call and a put of one strike share. It is found by
    Halley's method on the log of the value, which is concave."""
    low, high, wanted = min(strike, forward), max(strike, forward), max(time_value, _LEAST_VALUE)
    if wanted >= low:  # more than any volatility could make it worth
        return _MOST_DEVIATION
    distance, share = log(high / low), wanted / sqrt(low * high)
    at_the_money, far_out = share * _ROOT_TWO_PI, distance / sqrt(-2 * log(share))
    least, deviation = max(at_the_money, far_out), at_the_money + far_out
    for _ in range(_MOST_STEPS):
        d1 = deviation / 2 - distance / deviation
        d2 = d1 - deviation
        value = (low * erfc(-d1 * _ROOT_HALF) - high * erfc(-d2 * _ROOT_HALF)) / 2
        slope = low * exp(-d1 * d1 / 2) / (_ROOT_TWO_PI * value)
        step = log(wanted / value) / slope
        step /= max(1 + step * (d1 * d2 / deviation - slope) / 2, 0.5)
        deviation = max(deviation + step, least)
        if abs(step) < _LAST_STEP * deviation or (step > 0 and deviation > 2 * _MOST_DEVIATION):
            break
    return min(deviation, _MOST_DEVIATION)
