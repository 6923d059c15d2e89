"""Made-up option chains with known fair values."""

from datetime import date
from decimal import Decimal
from math import ceil, floor, log, sqrt
from statistics import NormalDist

from fatfinger.models.symbols import osi
from support.tape import DAY, cents, event, quote

EXPIRY = date(2026, 6, 19)
STRIKES = range(70, 135, 5)
_NORMAL = NormalDist().cdf


def series(right, strike, expiry=EXPIRY, root="ABC"):
    return osi(root, expiry, right, Decimal(str(strike)))


def fair(right, strike, spot=100.0, expiry=EXPIRY, years=None, volatility=0.3):
    """Black's formula with a skew, written apart from the library that the product uses."""
    years = years or (expiry - date.fromisoformat(DAY)).days / 365
    moneyness = log(strike / spot)
    deviation = (volatility - 0.2 * moneyness + 0.3 * moneyness**2) * sqrt(years)
    d1 = -moneyness / deviation + deviation / 2
    call = spot * _NORMAL(d1) - strike * _NORMAL(d1 - deviation)
    return call if right == "C" else call - spot + strike


def market(value):
    half = 0.02 + 0.005 * value
    bid = floor((value - half) * 100)
    return cents(bid) if bid > 0 else None, cents(ceil((value + half) * 100))


def chain(moment, *without, strikes=STRIKES, rights="CP", expiry=EXPIRY, root="ABC", **model):
    """`without` names series to leave out, such as "C100"."""
    return [
        quote(moment, *market(fair(r, k, expiry=expiry, **model)), series(r, k, expiry, root))
        for k in strikes
        for r in rights
        if f"{r}{k}" not in without
    ]


def underlying(moment, price, symbol="ABC"):
    price = Decimal(f"{price:.2f}")
    return event("underlying_quote", moment, symbol=symbol, bid=price, ask=price + cents(1))


def estimate_of(verdict):
    return verdict.evidence.markets[0].estimate
