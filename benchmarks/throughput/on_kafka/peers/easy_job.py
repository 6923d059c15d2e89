"""All that a peer does with a trade: the Obvious Error test against the last quote."""

from decimal import Decimal

_CEILINGS = [Decimal(ceiling) for ceiling in (5, 10, 20, 50, 100)]
_AMOUNTS = [Decimal(amount) for amount in ("0.40", "0.50", "0.80", "1.00", "1.50", "2.00")]


def _minimum(tp: Decimal) -> Decimal:
    return Decimal("0.25") if tp < 2 else _AMOUNTS[sum(tp > ceiling for ceiling in _CEILINGS)]


def verdict(trade: dict, quote: list[str] | None) -> dict[str, str]:
    price, error = Decimal(trade["price"]), False
    if quote:
        bid, ask = map(Decimal, quote)
        error = (ask and price - ask >= _minimum(ask)) or bid - price >= _minimum(bid)
    return {"id": trade["id"], "finding": "obvious" if error else "none"}
