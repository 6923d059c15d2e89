"""Exact prices: `Decimal` in events and verdicts, integer billionths in quote columns."""

from decimal import Decimal, InvalidOperation
from functools import partial

from .errors import quoted
from .remembered import Remembered

NANOS = 10**9
MAX_PRICE = Decimal(1_000_000)
ZERO = Decimal("0.00")

_CENT = Decimal("0.01")
_NANO = Decimal("1e-9")
_LONGEST_REMEMBERED = 32


def money(amount: Decimal) -> Decimal:
    """The same amount, written with two decimals, or more where it needs them."""
    if (text := str(amount))[-3:-2] == "." and text[0] != "-":
        return amount
    cents = amount.quantize(_CENT)
    return cents + 0 if cents == amount else amount.normalize()  # + 0 drops a minus from zero


def parse_price(value: str | int | float | Decimal, *, signed: bool = False) -> Decimal:
    """A price to nine decimals, which also removes a float export's noise (2.3000000000000003)."""
    try:
        if len(text := str(value)) <= _LONGEST_REMEMBERED:
            return (_SIGNED if signed else _UNSIGNED)[text]
    except ValueError:
        pass  # parsed again, so that the error shows the value as it was given
    return _parse_price(value, signed)


def _parse_price(value: str | int | float | Decimal, signed: bool) -> Decimal:
    try:
        amount = value if isinstance(value, Decimal) else Decimal(str(value))
    except InvalidOperation:
        raise ValueError(f"{quoted(value)} is not a price") from None
    if not amount.is_finite() or (isinstance(value, str) and "_" in value):
        raise ValueError(f"{quoted(value)} is not a price")
    if amount.copy_abs() > MAX_PRICE:
        raise ValueError(f"{quoted(value)} is above the limit of {MAX_PRICE:,}")
    if amount < 0 and not signed:
        raise ValueError(f"{quoted(value)} is negative")
    return money(amount.quantize(_NANO))


# By text, which is hashed far sooner than a new Decimal is.
_UNSIGNED = Remembered(partial(_parse_price, signed=False), 1 << 15)
_SIGNED = Remembered(partial(_parse_price, signed=True), 1 << 15)


def to_nanos(price: Decimal | None) -> int:
    """Billionths of a dollar; 0 for a missing side."""
    return int(price.scaleb(9)) if price else 0


def from_nanos(nanos: int) -> Decimal | None:
    return PRICES[nanos]


def _price_of(nanos: int) -> Decimal | None:
    return money(Decimal(nanos).scaleb(-9)) if nanos else None


PRICES = Remembered(_price_of, 1 << 16)  # `from_nanos`, less the cost of a call


def dollars(amount: Decimal) -> str:
    """For prose: $1,234.50 or -$0.80."""
    return _DOLLARS[str(amount)]  # far quicker than hashing a new Decimal


def _dollars(text: str) -> str:
    amount = Decimal(text)
    return f"{'-' if amount < 0 else ''}${money(abs(amount)):,f}"


_DOLLARS = Remembered(_dollars, 1 << 15)
# `dollars`, and far quicker for a price or an amount that is held, as its hash is then known.
held_dollars = Remembered(dollars, 1 << 15).__getitem__
