"""The one engine behind `replay`, `demo` and the daemon: batches in, verdicts out.

State is kept apart for each trading day, so a stray timestamp cannot disturb the day in progress.
"""

from collections import deque
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from ..models.batch import Batch, Placed
from ..models.calendar import REGULAR_OPEN, is_trading_day, next_trading_day
from ..models.columnar.quotes import QuoteColumns
from ..models.columnar.trades import TradeColumns
from ..models.errors import Unapplied
from ..models.events import (
    Cancel,
    Clock,
    ComplexTrade,
    Correction,
    Event,
    Execution,
    PeerReport,
    Quote,
    StockLeg,
    TheoreticalPrice,
    Trade,
    UnderlyingBust,
    UnderlyingQuote,
    UnderlyingTrade,
)
from ..models.times import LATEST, at_eastern, day_of, day_span
from ..models.verdicts import Verdict
from .day import Day, Output
from .memory import retention
from .memory.archive.scratch import Opener
from .memory.retention import MAX_DAYS, WITNESSES
from .memory.statuses import Lasting, MarketWide
from .recording import Notice
from .rule.tables import AFTER_ERRONEOUS_PRINT
from .settings import Settings

__all__ = ["MAX_DAYS", "WITNESSES", "Engine", "Size"]

_FOR_ALL_DAYS = Lasting | Clock | PeerReport
_TICK = UnderlyingQuote | UnderlyingTrade
_ENDED_DAYS_KEPT = 64
_Columns = TypeVar("_Columns", QuoteColumns, TradeColumns)

# At one timestamp: statuses, then trades, then what refers to trades.
_ORDER: dict[type, int] = {Trade: 1, ComplexTrade: 1, Correction: 2}
_ORDER |= {Cancel: 3, TheoreticalPrice: 3, StockLeg: 3}


class Size(NamedTuple):
    days: int
    series: int
    quotes: int
    open_trades: int
    closed_trades: int


class Engine:
    def __init__(self, settings: Settings | None = None, scratch: Opener | None = None) -> None:
        """`scratch` opens a file for a day's closed trades. Without it they stay in memory."""
        self._scratch = scratch
        self.charted = True  # False leaves out the aftermaths, which only the desk's charts use
        self.settings = settings or Settings()
        self.market_wide = MarketWide()
        self.days: dict[date, Day] = {}
        self.ended: deque[date] = deque(maxlen=_ENDED_DAYS_KEPT)
        self.just_ended: list[date] = []  # by the last `feed`
        self.recent: deque[int] = deque(maxlen=WITNESSES)
        self.steps = 0  # calls of `feed`
        self.judged = 0  # events other than quotes

    def feed(
        self, batch: Batch, *, silent: bool = False, quotes_through: int = LATEST
    ) -> list[Output]:
        """Apply a batch, and return what follows. Its own rejections are the caller's to report.

        With `silent`, verdicts are held back. That is for rebuilding state from input that was
        already processed: `recall` what was sent then, and the next `feed` sends what differs.

        `quotes_through` is how far the feed of quotes has come. An error later than that is
        provisional, until a later call says that its own day's quotes have reached it, or the day
        is put to rest.
        """
        output: list[Output] = []
        for _ in self.feeding(batch, output, silent=silent, quotes_through=quotes_through):
            pass
        return output

    def feeding(
        self, batch: Batch, output: list[Output], *, silent: bool, quotes_through: int
    ) -> Iterator[None]:
        """`feed`, a little at a time. Until it is over the engine must not be fed or saved."""
        self.just_ended = []
        counts = {when: day.events for when, day in self.days.items()}
        for when, day in self.days.items():
            day.silent = silent
            if quotes_through == LATEST or quotes_through < day_span(when)[1]:
                day.quotes_reached(quotes_through)
        for columns in batch.quotes:
            for when, part in by_day(columns):
                if day := self._day(when, part.place, len(part), output, silent):
                    day.facts.clock = max(day.facts.clock, part.span()[1])
                    day.fronts.add(part.ts, part.span())
                    day.expect_quotes(quotes_through)
                    day.intake.quotes(part)
                    yield
        events = self._take_market_data(sorted(batch.events, key=_turn), output, silent)
        if batch.trades:
            events += self._settle(batch.trades, events, output, silent)
            events.sort(key=lambda pair: _turn(pair[1]))
        for each in self.days.values():
            own = (event for day, (event, _) in events if day is each)
            each.facts.history.expect((e.series, e.ts) for e in own if isinstance(e, Trade))
        for day, placed in events:
            yield
            if isinstance(placed.event, Execution):
                day.add_trade(placed.event, placed.place, quotes_through)
            else:
                self._day_meant(day, placed.event).intake.status_or_notice(placed)
        self._witness(batch)
        fed = len(batch)
        for when, day in sorted(self.days.items()):
            day.idle = day.idle + fed if day.events == counts.get(when) else 0
            if day.awaiting_quotes and retention.may_rest(day, self.now()):
                day.quotes_reached(LATEST)  # its feed has ended, as a file's does
            output += day.flush()
        if fed:
            yield
            output += self._evict(silent)
        for day in self.days.values():
            day.facts.history.end_step(self.steps)
        self.steps, self.judged = self.steps + 1, self.judged + len(batch.events)

    def finish(self) -> list[Output]:
        """At the end of all input: the last aftermaths, and the notices that found no trade."""
        output = self.feed(Batch())
        for when in sorted(self.days):
            output += self.days[when].last_aftermaths() + self.days[when].unmatched()
        return output

    def recall(self, verdict: Verdict) -> None:
        """Note that this verdict has been sent, so that it is not sent again."""
        when = verdict.day
        if (ours := self.days.get(day_of(verdict.ts))) and verdict.id in ours.ledger:
            when = ours.facts.day  # differs for an evening verdict from when days turned at 24:00
        if day := self._day(when, "", 0, [], True):
            day.recall(verdict)

    def end_day(self, when: date) -> None:
        """After a silent feed: one that was `just_ended` the first time."""
        if when in self.days:
            self._end(when)

    def keep_evidence(self) -> None:
        """The quotes are lost for good: every trade keeps the markets of its last verdict."""
        for day in self.days.values():
            day.keep_evidence()

    def open_day(self, when: date) -> Day:
        if when not in self.days:
            self.days[when] = Day(when, self.settings, self.market_wide, self._scratch)
            self.days[when].charted = self.charted
        return self.days[when]

    def now(self) -> int:
        """The event time that enough recent events agree has come; 0 until they do."""
        return min(self.recent) if len(self.recent) == WITNESSES else 0

    def awaiting_quote_test(self) -> int:
        """How many trades paragraph (h) cannot decide until its two minutes have passed."""
        return sum(len(day.quote_tests) for day in self.days.values())

    def size(self) -> Size:
        days = self.days.values()
        return Size(
            len(days),
            sum(len(day.facts.history.names) for day in days),
            sum(len(day.facts.history) for day in days),
            sum(len(day.ledger.open) + day.ledger.archive.settled for day in days),
            sum(day.ledger.archive.closed for day in days),
        )

    def _take_market_data(
        self, events: list[Placed], output: list[Output], silent: bool
    ) -> list[tuple[Day, Placed]]:
        """Store what trades are judged against. Returns the rest, each with its day. They
        are in time order."""
        rest: list[tuple[Day, Placed]] = []
        tapes: dict[tuple[Day, str], list[Placed]] = {}
        times: dict[Day, list[int]] = {}
        for placed in events:
            event, place = placed
            if isinstance(event, Trade):  # nearly all are, and need none of the tests below
                if day := self._day(day_of(event.ts), place, 1, output, silent):
                    times.setdefault(day, []).append(event.ts)
                    rest.append((day, placed))
                continue
            assert not isinstance(event, Quote), "quotes belong in Batch.quotes"
            if isinstance(event, UnderlyingBust):
                days = (self._day(when, place, 1, output, silent) for when in _days_of(event))
                for day in filter(None, days):
                    day.facts.clock = max(day.facts.clock, event.ts)
                    rest.append((day, placed))
                continue
            when, for_all_days = day_of(event.ts), isinstance(event, _FOR_ALL_DAYS)
            if for_all_days and isinstance(event, Lasting):
                self.market_wide.add(event)
                for day in self.days.values():
                    day.intake.market_wide(event, place)
            if for_all_days and when in self.ended:
                continue
            if not (day := self._day(when, place, 1, output, silent)):
                continue
            times.setdefault(day, []).append(event.ts)
            if isinstance(event, _TICK):
                tapes.setdefault((day, event.symbol), []).append(placed)
            elif not for_all_days:
                rest.append((day, placed))
        for day, stamps in times.items():
            day.facts.clock = max(day.facts.clock, stamps[-1])
            day.fronts.add(np.array(stamps, np.int64), (int(stamps[0]), int(stamps[-1])))
        for (day, symbol), ticks in tapes.items():
            day.intake.underlying(symbol, ticks)
        return rest

    def _settle(
        self,
        trades: list[TradeColumns],
        coming: list[tuple[Day, Placed]],
        output: list[Output],
        silent: bool,
    ) -> list[tuple[Day, Placed]]:
        """Returns the trades that must go through the whole rule, each with its day."""
        rest: list[tuple[Day, Placed]] = []
        for when, part in (pair for columns in trades for pair in by_day(columns)):
            if day := self._day(when, part.place, len(part), output, silent):
                day.facts.clock = max(day.facts.clock, part.span()[1])
                day.fronts.add(part.ts, part.span())
                others = day.settle(part, [placed for _, placed in (*coming, *rest)])
                rest += ((day, placed) for placed in others)
        return rest

    def _day(
        self, when: date, place: str, count: int, output: list[Output], silent: bool
    ) -> Day | None:
        if when in self.ended:
            output.append(Unapplied(place, "too_late", f"too late: {when} is closed", count))
            return None
        day = self.open_day(when)
        day.events += count
        day.silent = silent
        return day

    def _day_meant(self, day: Day, event: Event) -> Day:
        """A notice sent before the next regular open may concern the last session's trade."""
        when = day.facts.day
        if not isinstance(event, Notice):
            return day
        if event.ts >= at_eastern(when, REGULAR_OPEN) and is_trading_day(when):
            return day
        earlier = [each for each in sorted(self.days) if each < when and self.days[each].has_trades]
        recent = [each for each in earlier if next_trading_day(each) >= when] or earlier[-1:]
        days = [day, *(self.days[each] for each in reversed(recent))]
        return next((each for each in days if each.intake.has_trade_for(event)), day)

    def _witness(self, batch: Batch) -> None:
        """The last events to arrive, and by preference quotes, which are what fills memory."""
        parts = (*batch.trades[-WITNESSES:], *batch.quotes[-WITNESSES:])
        times = [ts for part in parts for ts in part.ts[-WITNESSES:].tolist()][-WITNESSES:]
        if len(times) < WITNESSES:
            times = [placed.event.ts for placed in batch.events[-WITNESSES:]] + times
        self.recent.extend(times)

    def _evict(self, silent: bool) -> list[Output]:
        now, output = self.now(), []
        for when, day in sorted(self.days.items()):
            output += day.follow_clock(now)
            if not silent and retention.may_rest(day, now):
                if retention.is_over(day, now):
                    output += self._end(when)
                elif day.has_market:
                    day.rest()
        while not silent and (extra := retention.one_too_many(self.days.values(), now)):
            output += self._end(extra.facts.day)
        return output

    def _end(self, when: date) -> list[Output]:
        day = self.days.pop(when)
        day.facts.clock = LATEST
        self.just_ended.append(when)
        if day.has_trades:  # a second hearing would repeat their revisions
            self.ended.append(when)
        if self.days:
            self.market_wide.forget_before(day_span(min(self.days))[0])
        return [*day.flush(), *day.unmatched()]


def _days_of(bust: UnderlyingBust) -> list[date]:
    """The days whose trades it can cover, however much later the notice came."""
    return sorted({day_of(bust.start), day_of(min(bust.end, bust.ts) + AFTER_ERRONEOUS_PRINT)})


def _turn(placed: Placed) -> tuple[int, int]:
    return placed.event.ts, _ORDER.get(type(placed.event), 0)


def by_day(columns: _Columns) -> Iterator[tuple[date, _Columns]]:
    while len(columns):
        first, last = columns.span()
        if last < day_span(when := day_of(first))[1]:
            yield when, columns
            return
        later = np.greater_equal(columns.ts, day_span(when)[1])
        yield when, columns.take(np.logical_not(later))
        columns = columns.take(later)
