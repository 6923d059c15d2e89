"""The underlying's market: its status, quotes, prints, busts and index weights."""

from decimal import Decimal
from typing import Literal

from .. import checks
from ..checks import settle
from ..errors import FieldError, quoted
from ..symbols import parse_symbol
from ..times import Time
from .base import Timed


class UnderlyingStatus(Timed, tag="underlying_status", frozen=True):
    symbol: str
    state: Literal["halt", "limit", "straddle", "normal"]
    treasury: bool = False

    def _check(self) -> None:
        settle(self, symbol=parse_symbol)


class UnderlyingQuote(Timed, tag="underlying_quote", frozen=True):
    symbol: str
    bid: Decimal | None = None
    ask: Decimal | None = None

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, bid=checks.side, ask=checks.side)


class UnderlyingTrade(Timed, tag="underlying_trade", frozen=True):
    symbol: str
    price: Decimal
    size: int

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, price=checks.price, size=checks.size)


class UnderlyingBust(Timed, tag="underlying_bust", frozen=True):
    """Notice, at `ts`, that the underlying's prints from `start` to `end` are nullified."""

    symbol: str
    start: Time
    end: Time

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, start=checks.time, end=checks.time)
        checks.in_order(self.start, self.end)
        if self.start > self.ts:
            raise FieldError("start", "is after the notice itself")


class Index(Timed, tag="index", frozen=True):
    symbol: str
    weights: dict[str, Decimal]
    alpha: bool = False  # an Alpha index, which a halt in either component halts

    def _check(self) -> None:
        settle(self, symbol=parse_symbol, weights=_weights)


def _weights(weights: dict[str, Decimal]) -> dict[str, Decimal]:
    for component, weight in weights.items():
        if not weight.is_finite() or not 0 <= weight <= 1:
            raise ValueError(f"{quoted(component)} has {quoted(weight)}, not a fraction of 1")
    return {parse_symbol(component): weight for component, weight in weights.items()}
