"""Checks that an event runs on its own fields, leaving each in its one canonical form."""

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from msgspec import Struct
from msgspec.structs import force_setattr

from .errors import FieldError, quoted
from .money import parse_price
from .remembered import Remembered
from .symbols import expiry_of, is_padded, split_series
from .times import Time, date_of, date_span, parse_time

MAX_NAME = 128
MAX_SENTENCE = 500
MAX_SIZE = 100_000_000

_SPANS = Remembered(date_span, 4096)


def settle(struct: Struct, **checks: Callable[[Any], Any]) -> None:
    """Run each named field through its check, unless it is absent."""
    for field, check in checks.items():
        if (value := getattr(struct, field)) is not None:
            try:
                if (checked := check(value)) is not value:
                    force_setattr(struct, field, checked)
            except ValueError as error:
                raise FieldError(field, str(error)) from None


def settled_at_once(trade: Any) -> bool:
    """`series`, `price`, `size` and `not_expired` in one, for a trade that plainly passes them."""
    symbol, count = trade.series, trade.size
    if not (type(symbol) is str and type(count) is int and 0 < count <= MAX_SIZE):
        return False
    try:
        amount = parse_price(trade.price)
    except ValueError:
        return False
    if usual := bool(amount) and is_padded(symbol) and trade.ts < _SPANS[expiry_of(symbol)][1]:
        force_setattr(trade, "price", amount)
    return usual


def time(value: object) -> Time:
    return value if type(value) is Time else parse_time(value)


def series(value: str) -> str:
    return value if is_padded(value) else split_series(value)[0]


def name(value: str) -> str:
    value = value.strip()
    if not value or len(value) > MAX_NAME or not value.isprintable():
        raise ValueError(f"{quoted(value)} is not 1 to {MAX_NAME} printable characters")
    return value


def is_name(value: str) -> bool:
    """Whether `name` would leave it as it is."""
    return 0 < len(value) <= MAX_NAME and value.isprintable() and value[0] != " " != value[-1]


@lru_cache(maxsize=1024)
def is_venue(value: str | None) -> bool:
    """Likewise for `venue`, where there is one."""
    return value is None or (is_name(value) and value == value.upper())


def optional_name(value: str) -> str | None:
    return name(value) if value.strip() else None


def sentence(value: str) -> str | None:
    value = " ".join(value.split())
    if len(value) > MAX_SENTENCE or not value.isprintable():
        raise ValueError(f"{quoted(value)} is not up to {MAX_SENTENCE} printable characters")
    return value or None


def venue(value: str) -> str | None:
    return optional_name(value.upper())


def required_venue(value: str) -> str:
    return name(value.upper())


def price(value: Decimal) -> Decimal:
    amount = parse_price(value)
    if not amount:
        raise ValueError("must be above zero")
    return amount


def side(value: Decimal) -> Decimal | None:
    return parse_price(value) or None


def net_price(value: Decimal) -> Decimal:
    return parse_price(value, signed=True)


def size(value: int) -> int:
    if not 0 < value <= MAX_SIZE:
        raise ValueError(f"{quoted(value)} is not between 1 and {MAX_SIZE:,}")
    return value


def total(value: Decimal | int) -> Decimal | int:
    if not Decimal(value).is_finite() or not 0 <= value < 10**15:
        raise ValueError(f"{quoted(value)} is not a total of zero or more")
    return value


def not_expired(symbol: str, ts: int) -> None:
    expiry = expiry_of(series(symbol))
    if date_of(ts) > expiry:
        raise FieldError("ts", f"{date_of(ts)} is after the series expired on {expiry}")


def in_order(start: int | None, end: int | None) -> None:
    if start is not None and end is not None and end < start:
        raise FieldError("end", "is before start")
