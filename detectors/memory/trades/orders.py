"""Paragraph (b): which fills belong to one order that was executed at several prices."""

from decimal import Decimal
from typing import NamedTuple

from ....models.events import ComplexTrade, Execution, RecordedNbbo
from ....models.money import MAX_PRICE, ZERO
from ....models.times import LATEST, Time
from ...rule.fills import fills_of
from ...rule.tables import SWEEP_PERIOD

_Key = tuple[str | None, int | None]  # an order's id and its time of receipt


class Sweep(NamedTuple):
    received: Time  # or, if that is not known, when the order first filled
    known: bool
    routed: bool  # its fills are on several exchanges


class _Paid(NamedTuple):
    ts: Time
    venue: str | None
    prices: list[tuple[str, Decimal]]  # each leg's series and price


class Order:
    __slots__ = ("fills", "first_fill", "key", "nbbos", "open", "prices", "second_price", "venues")

    def __init__(self, key: _Key | None = None) -> None:
        self.key = key
        self.fills: dict[str, _Paid] = {}  # by trade id
        self.open = 0  # how many of them have not been closed
        self.nbbos: dict[str, tuple[tuple[int, Decimal, Decimal], RecordedNbbo]] = {}
        self._recount()

    def add(self, trade: Execution) -> bool:
        """A fill, or new terms for one. Whether the order's other fills must be judged again."""
        before, fills = self._outline(), fills_of(trade)
        paid = _Paid(trade.ts, trade.venue, [(fill.series, fill.price) for fill in fills])
        earlier, self.fills[trade.id] = self.fills.get(trade.id), paid
        if earlier is None:
            self.open += 1
            self._count(paid)
        elif earlier != paid:
            self._recount()
        for fill in fills:
            if nbbo := fill.nbbo:
                # A sweep only widens the market, so of fills at one instant the narrowest is first.
                rank = trade.ts, (nbbo.ask or MAX_PRICE) - (nbbo.bid or ZERO), nbbo.bid or ZERO
                if fill.series not in self.nbbos or rank < self.nbbos[fill.series][0]:
                    self.nbbos[fill.series] = rank, nbbo
        return before != self._outline()

    def _outline(self) -> tuple:
        return self.first_fill, self.second_price, len(self.venues) > 1, dict(self.nbbos)

    def _recount(self) -> None:
        self.first_fill = Time(LATEST)
        self.second_price: int = LATEST  # when it had first filled at two prices in one series
        self.prices: dict[str, dict[Decimal, int]] = {}  # by series, when each was first paid
        self.venues: set[str] = set()
        for paid in self.fills.values():
            self._count(paid)

    def _count(self, paid: _Paid) -> None:
        self.first_fill = min(self.first_fill, paid.ts)
        if paid.venue:
            self.venues.add(paid.venue)
        for series, price in paid.prices:
            times = self.prices.setdefault(series, {})
            times[price] = min(paid.ts, times.get(price, LATEST))
            if len(times) > 1:
                self.second_price = min(self.second_price, sorted(times.values())[1])


class Orders:
    def __init__(self) -> None:
        self._orders: dict[_Key, Order] = {}
        self._of_trade: dict[str, Order] = {}
        self.closed_fills: set[str] = set()  # of orders that still have an open one

    def add(self, trade: Execution) -> set[str]:
        """On its terms as they now stand. Returns the ids to judge again."""
        if trade.order_id or _said_to_sweep(trade):
            key = trade.order_id, trade.order_ts
            order = self._orders.get(key) or self._orders.setdefault(key, Order(key))
        elif isinstance(trade, ComplexTrade) and any(leg.nbbo for leg in trade.legs):
            order = Order()  # the pieces of a leg are one order's, and share the first's market
        else:
            return set()
        self._of_trade[trade.id] = order
        return set(order.fills) if order.add(trade) else set()

    def close(self, trade_id: str) -> None:
        """An order is forgotten once all its fills have closed."""
        if (order := self._of_trade.get(trade_id)) and trade_id not in self.closed_fills:
            self.closed_fills.add(trade_id)
            order.open -= 1
            if not order.open:
                self.closed_fills -= order.fills.keys()
                for each in order.fills:
                    del self._of_trade[each]
                if order.key:
                    del self._orders[order.key]

    def sweep_of(self, trade: Execution) -> Sweep | None:
        """◆ With an `order_id` the fills show whether the order swept. With none, `order_ts` is
        the sender's word that it did."""
        if not (order := self._of_trade.get(trade.id)):
            return None
        received = trade.order_ts or order.first_fill
        if trade.order_id:
            swept = max(order.second_price, trade.ts) - received <= SWEEP_PERIOD
        else:
            swept = _said_to_sweep(trade)
        routed = bool(trade.order_id) and len(order.venues) > 1
        return Sweep(received, trade.order_ts is not None, routed) if swept else None

    def first_nbbo(self, trade: Execution, series: str) -> RecordedNbbo | None:
        """The market recorded on the first of the order's fills that has one."""
        order = self._of_trade.get(trade.id)
        return order.nbbos[series][1] if order and series in order.nbbos else None


def is_of_an_order(trade: Execution) -> bool:
    """False only if `Orders` has no use for it."""
    return bool(trade.order_id or trade.order_ts) or isinstance(trade, ComplexTrade)


def _said_to_sweep(trade: Execution) -> bool:
    return trade.order_ts is not None and trade.ts - trade.order_ts <= SWEEP_PERIOD
