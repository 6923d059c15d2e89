"""Which trade each cancel means, the same in whatever order the two arrive."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from decimal import Decimal
from operator import attrgetter

from ....models.batch import Placed
from ....models.events import Cancel, Execution, Trade
from ....models.money import ZERO
from ....models.times import Time
from ..archive.archive import Archive, Stored
from ..archive.rows import terms_of

_time, _time_and_id = attrgetter("ts"), attrgetter("ts", "id")


class Cancels:
    def __init__(self, archive: Archive | None = None) -> None:
        self._archive = Archive({}) if archive is None else archive
        self._by_id: dict[str, Time] = {}
        self._new_terms: dict[str, tuple[Decimal, int]] = {}  # of corrected trades
        # Where the tape gives no pointer, by series:
        self._trades: dict[str, list[Trade]] = {}  # in order, but for those in the archive
        self._cancels: dict[str, dict[Cancel, str]] = {}  # each with its place
        self._matched: dict[str, dict[str, Time]] = {}
        self._unmatched: dict[str, list[Placed]] = {}

    def time_of(self, trade: Execution) -> Time | None:
        if trade.id in self._by_id or not self._matched or not isinstance(trade, Trade):
            return self._by_id.get(trade.id)
        return self._matched.get(trade.series, {}).get(trade.id)

    def add_trade(self, trade: Execution) -> set[str]:
        """This and the next two return the ids whose cancellation may have changed."""
        if not isinstance(trade, Trade):
            return set()
        if (trades := self._trades.get(trade.series)) is None:
            self._trades[trade.series] = [trade]
        elif trades[-1].ts < trade.ts:
            trades.append(trade)
        else:
            insort(trades, trade, key=_time_and_id)
        cancels = self._cancels.get(trade.series)
        in_reach = cancels and any(cancel.ts >= trade.ts for cancel in cancels)
        return self._match(trade.series) if in_reach else set()

    def add_new_terms(self, trade: Execution) -> set[str]:
        """A cancel may give a corrected trade's old terms or its new ones."""
        if not isinstance(trade, Trade):
            return set()
        self._new_terms[trade.id] = trade.price, trade.size
        return self._match(trade.series)

    def add_cancel(self, cancel: Cancel, place: str, target: Execution | None) -> set[str]:
        if cancel.id is None:
            assert cancel.series
            self._cancels.setdefault(cancel.series, {}).setdefault(cancel, place)
            return self._match(cancel.series)
        self._by_id[cancel.id] = min(cancel.ts, self._by_id.get(cancel.id, cancel.ts))
        return {cancel.id} | (self._match(target.series) if isinstance(target, Trade) else set())

    def forget(self, trade: Trade) -> None:
        """From now on it is to be found in the archive."""
        trades = self._trades.get(trade.series, [])
        at = bisect_left(trades, (trade.ts, trade.id), key=_time_and_id)
        if at < len(trades) and trades[at].id == trade.id:
            del trades[at]
            if not trades:
                del self._trades[trade.series]

    def match_all(self) -> None:
        for series in self._cancels:
            self._match(series)

    def could_mean_one(self, cancel: Cancel) -> bool:
        """Whether any earlier trade has the terms of this cancel, which has no id."""
        return any(self._fitting(cancel, self._trades_in(cancel.series or "")))

    def unmatched(self) -> list[Placed]:
        return [placed for cancels in self._unmatched.values() for placed in cancels]

    def _match(self, series: str) -> set[str]:
        if series not in self._cancels:
            return set()
        trades, before = self._trades_in(series), self._matched.get(series, {})
        matched = self._matched[series] = {}
        unmatched = self._unmatched[series] = []
        for cancel, place in sorted(self._cancels[series].items(), key=lambda c: _turn(c[0])):
            for trade_id in self._fitting(cancel, trades):
                if trade_id not in matched and trade_id not in self._by_id:
                    matched[trade_id] = cancel.ts
                    break
            else:
                unmatched.append(Placed(cancel, place))
        return {trade_id for trade_id, _ in before.items() ^ matched.items()}

    def _trades_in(self, series: str) -> list[Trade | Stored]:
        trades = [*self._archive.prints(series), *self._trades.get(series, ())]
        return sorted(trades, key=_time)

    def _fitting(self, cancel: Cancel, trades: list[Trade | Stored]) -> Iterator[str]:
        """The ids of the earlier trades that have its terms, the likeliest first."""
        terms = terms_of(cancel.price or ZERO, cancel.size or 0)
        first = last = 0
        for n in _preferred(cancel, bisect_right(trades, cancel.ts, key=_time)):
            if not first <= n < last:
                first, last = self._order_ties(trades, n)
            trade = trades[n]
            if isinstance(trade, Stored) and trade.terms == terms:
                trade = trades[n] = self._read(trade)
            if isinstance(trade, Trade) and self._fits(cancel, trade):
                yield trade.id

    def _order_ties(self, trades: list[Trade | Stored], n: int) -> tuple[int, int]:
        """Trades of one instant go by id, which the archive knows only by reading them. Returns
        where those of position n's instant start and end."""
        first, last = (
            find(trades, trades[n].ts, key=_time) for find in (bisect_left, bisect_right)
        )
        if last - first > 1 and any(isinstance(t, Stored) for t in trades[first:last]):
            trades[first:last] = sorted(map(self._read, trades[first:last]), key=_time_and_id)
        return first, last

    def _read(self, trade: Trade | Stored) -> Trade:
        found = self._archive.read(trade.row).trade if isinstance(trade, Stored) else trade
        assert isinstance(found, Trade)
        return found

    def _fits(self, cancel: Cancel, trade: Trade) -> bool:
        terms = (trade.price, trade.size), self._new_terms.get(trade.id)
        on_venue = not trade.venue or cancel.venue in (None, trade.venue)
        return on_venue and (cancel.price, cancel.size) in terms


def _turn(cancel: Cancel) -> tuple[int, bool, bool, str]:
    """At one instant, the cancel that says more about its trade chooses first."""
    return cancel.ts, not cancel.back, not cancel.venue, cancel.which


def _preferred(cancel: Cancel, earlier: int) -> Iterator[int]:
    """◆ Positions among the series' `earlier` trades, the likeliest first. A tape may be only
    part of the day's, so a pointer that does not fit falls back on the latest like trade."""
    if cancel.back and cancel.back <= earlier:
        yield earlier - cancel.back
    if cancel.which == "neither":
        yield from reversed(range(1, earlier - 1))
    yield from range(earlier) if cancel.which == "first" else reversed(range(earlier))
