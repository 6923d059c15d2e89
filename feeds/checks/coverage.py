"""Warnings that take the trades and the quotes together to see."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from ...models.batch import Batch
from ...models.columnar.quotes import Catalog, QuoteColumns
from ...models.events import ComplexTrade, Trade
from ...models.money import to_nanos
from ...models.times import HOUR, MINUTE, SECOND, clock_text, day_of, day_span
from ..account import Account
from ..clues import Clues
from .quoted import Quoted
from .standing import Standing

_MILLISECOND = 10**6
_MARGIN = 15 * MINUTE
_PRICES_COMPARED = 1000
_ENOUGH = 20
_CURE = "their clocks seem offset; check the zone of each file, and give --timezone FILE=ZONE"
_STOPPED = 5 * MINUTE


class Coverage:
    """Concerns only trades that have no quote recorded on them. Clocks are compared only when
    there are `several` files."""

    def __init__(
        self,
        account: Account,
        several: bool,
        clues: Clues | None = None,
        quoted: Quoted | None = None,
    ) -> None:
        self._clues = clues or Clues()
        self._read = quoted or Quoted()
        self._account = account
        self._several = several
        self._catalogs: list[Catalog] = []
        self._trades = 0
        self._unquoted: Counter[str] = Counter()
        self._trade_minutes: Counter[int] = Counter()
        self._quote_spans: dict[date, tuple[int, int]] = {}
        self._fine_quotes = self._fine_trades = False
        self._standing = Standing(self._read)
        self._compared = self._outside = 0

    def see(self, batch: Batch) -> None:
        for columns in batch.quotes:
            self._see_quotes(columns)
        trades, times, series = [], [], []
        for event, _ in batch.events:
            if isinstance(event, Trade) and event.nbbo is None:
                trades.append(event)
                times.append(event.ts)
                series.append(event.series)
            elif isinstance(event, ComplexTrade) and not all(leg.nbbo for leg in event.legs):
                times.append(event.ts)
                series += (leg.series for leg in event.legs)
        self._see_trades(times, series)
        if self._several and self._compared < _PRICES_COMPARED:
            self._standing.see(batch)
            self._compare_prices(trades)

    def finish(self) -> None:
        warn = self._account.warn
        if self._trades and not self._catalogs:
            warn(
                "trades have no quotes at all, so none can be priced; add the quotes", self._trades
            )
            for file, flags in self._clues.unread_quotes.items():
                warn(f"if it has the quotes beside its trades, give {' '.join(flags)}", file=file)
            return
        if unquoted := {s: self._unquoted[s] for s in self._lacking(self._unquoted)}:
            text = f"trades in {len(unquoted):,} series, such as {min(unquoted)}, have no quotes"
            warn(f"{text} at all", sum(unquoted.values()))
        self._compare_hours()
        if self._compared >= _ENOUGH and self._outside > 0.4 * self._compared:
            share = f"{self._outside:,} of the first {self._compared:,} trades"
            warn(f"{share} are outside the quote that stood: {_CURE}")
        if self._several and self._trades >= _ENOUGH and self._fine_quotes > self._fine_trades:
            warn(
                "trades are timed to the millisecond at best and quotes more finely, so a quote "
                "in a trade's own millisecond is taken to follow it"
            )

    def _lacking(self, series: Iterable[str]) -> Iterable[str]:
        for catalog in self._catalogs:
            series = self._read.lacking(series, catalog)
        return series

    def _see_trades(self, times: list[int], series: list[str]) -> None:
        self._trades += len(times)
        self._trade_minutes.update([ts // MINUTE for ts in times])
        self._fine_trades = self._fine_trades or any(ts % _MILLISECOND for ts in times)
        self._unquoted.update(self._lacking(series))

    def _see_quotes(self, columns: QuoteColumns) -> None:
        if columns.catalog not in self._catalogs:
            self._catalogs = [*self._catalogs[-1:], columns.catalog]
        self._fine_quotes = self._fine_quotes or bool((columns.ts[:64] % _MILLISECOND).any())
        while len(columns):
            first, last = columns.span()
            end, rest = day_span(day := day_of(first))[1], slice(0)
            if last >= end:
                last, rest = int(columns.ts[columns.ts < end].max()), columns.ts >= end
            start, stop = self._quote_spans.get(day, (first, last))
            self._quote_spans[day] = min(start, first), max(stop, last)
            columns = columns.take(rest)

    def _compare_hours(self) -> None:
        days: dict[date, dict[int, int]] = {}
        for minute, count in self._trade_minutes.items():
            days.setdefault(day_of(minute * MINUTE), {})[minute * MINUTE] = count
        for day, minutes in sorted(days.items()):
            total = sum(minutes.values())
            if day not in self._quote_spans:
                self._account.warn(f"trades on {day} have no quotes from that day", total)
                continue
            start, end = self._quote_spans[day]
            apart = sum(n for ts, n in minutes.items() if not start - _MARGIN < ts < end + _MARGIN)
            first, last = min(minutes), max(minutes)
            # An offset moves both ends the same way; a short quote file does not.
            shifted = min(first - start, last - end) > HOUR // 2 or (
                max(first - start, last - end) < -HOUR // 2
            )
            if self._several and apart > total / 10 and shifted:
                trades = f"trades run from {clock_text(first)} to {clock_text(last)}"
                quotes = " to ".join(clock_text(ts - ts % MINUTE) for ts in (start, end))
                self._account.warn(f"on {day} {trades}, and quotes from {quotes}: {_CURE}")
            elif self._several or self._clues.roots:  # or one stream holds both, and is whole
                self._see_early_end(day, end, minutes)

    def _see_early_end(self, day: date, end: int, minutes: dict[int, int]) -> None:
        if after := sum(n for ts, n in minutes.items() if ts > end + _STOPPED):
            text = f"on {day} the quotes end early, at {clock_text(end - end % SECOND)}"
            self._account.warn(f"{text}, and trades go on until {clock_text(max(minutes))}", after)

    def _compare_prices(self, trades: list[Trade]) -> None:
        """An offset of seconds shows only as many trades outside their quotes."""
        for trade in trades[: _PRICES_COMPARED - self._compared]:
            if trade.condition not in ("late", "leg") and (
                quote := self._standing.before(trade.series, trade.ts)
            ):
                self._compared += 1
                self._outside += not quote.bid <= to_nanos(trade.price) <= quote.ask
