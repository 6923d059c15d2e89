"""Records each event among the day's facts, and works out which trades it may change."""

from ..models.batch import Placed
from ..models.columnar.quotes import TS, QuoteColumns
from ..models.errors import Unapplied
from ..models.events import (
    Cancel,
    ComplexTrade,
    Correction,
    Execution,
    Index,
    OptionStatus,
    QuoteDeclaration,
    QuoteGap,
    StockLeg,
    TheoreticalPrice,
    UnderlyingBust,
    UnderlyingQuote,
    UnderlyingStatus,
    UnderlyingTrade,
)
from ..models.symbols import underlying_of
from ..models.times import LATEST, MINUTE
from .memory.facts import Facts
from .memory.quotes.series import Row
from .memory.statuses import Lasting, with_minis
from .memory.trades.admission import Admission
from .memory.trades.corrections import why_not_corrected
from .memory.trades.ledger import Ledger, series_of
from .rule.grounds.erroneous_print import last_notice
from .rule.tables import AFTER_ERRONEOUS_PRINT, AFTER_OPEN, CLASS_SILENCE, ERRONEOUS_QUOTE_PERIOD

Notice = Cancel | Correction | TheoreticalPrice | StockLeg


class Intake:
    def __init__(self, facts: Facts, ledger: Ledger) -> None:
        self.facts = facts
        self.ledger = ledger
        self.admission = Admission(facts, ledger)
        self.touched: set[str] = set()  # trade ids
        self.unapplied: list[Unapplied] = []
        self.journal: list[Placed] = []  # every status and notice, for a snapshot
        self.quote_tested_until: dict[str, int] = {}  # by class: the last sample that (h) used
        self.silent_until: dict[str, int] = {}  # by class: the last error made while it was silent

    def quotes(self, columns: QuoteColumns) -> None:
        too_late = 0
        for series, rows in self.facts.history.append(columns).items():
            closed_until = self.ledger.archive.closed_until(series)
            too_late += sum(row[TS] < closed_until for row in rows)
            self._late_quotes(series, rows)
        if too_late:
            self._too_late(columns.place, too_late)
        self.facts.chains.forget_closed(self.ledger.open, self.ledger.archive.closed)
        self.touched |= self.facts.chains.late_quotes(columns)
        if self.silent_until:
            self._end_silences(columns)

    def _end_silences(self, columns: QuoteColumns) -> None:
        """A late quote in any series can show that its class was being quoted after all."""
        late = columns.take(columns.ts < max(self.silent_until.values()))
        if not len(late):
            return
        roots = {late.catalog.series[code][:6] for code in set(late.series.tolist())}
        classes = {underlying_of(root, self.facts.settings.venue.roots) for root in roots}
        start, end = int(late.ts.min()), int(late.ts.max()) + CLASS_SILENCE + 2 * MINUTE
        for underlying in classes & self.silent_until.keys():
            for entry in self.ledger.objects_between(underlying, start, end):
                if entry.evidence and any(m.class_silent for m in entry.evidence.markets):
                    self.touched.add(entry.trade.id)

    def _late_quotes(self, series: str, rows: list[Row]) -> None:
        start = min(row[TS] for row in rows) - AFTER_OPEN
        since = self.facts.history.of(series).since
        for entry in self.ledger.between(series, start, LATEST):
            for name, excerpt in zip(series_of(entry.trade), entry.excerpts, strict=False):
                early = [row for row in rows if row[TS] <= excerpt.horizon]
                if name == series and early:
                    self.touched.add(entry.trade.id)
                    if since > excerpt.quotes.since:  # the history can no longer supply them
                        excerpt.quotes.rows = excerpt.quotes.rows[:]  # a checkpoint may have them
                        for row in early:
                            excerpt.quotes.insert(row)

    def underlying(self, symbol: str, events: list[Placed]) -> None:
        """One underlying's quotes and prints, in time order."""
        tape, first_quote = self.facts.tape(symbol), None
        for event, place in events:
            assert isinstance(event, UnderlyingQuote | UnderlyingTrade)
            tape.add(event)
            if isinstance(event, UnderlyingQuote):
                first_quote = first_quote or Placed(event, place)
                self.facts.chains.late_underlying(event)
                continue
            for bust in self.facts.busts.get(symbol, ()):
                if bust.start <= event.ts <= bust.end:
                    self._touch(symbol, *_period_of(bust), place)
        if first_quote:
            start = first_quote.event.ts
            if start <= self.quote_tested_until.get(symbol, 0):
                start -= ERRONEOUS_QUOTE_PERIOD
            self._touch(symbol, start, LATEST, first_quote.place)

    def market_wide(self, event: Lasting, place: str) -> None:
        if isinstance(event, QuoteGap):
            self._touch(event.underlying, event.start - AFTER_OPEN, LATEST, None)
        elif isinstance(event, Index):
            self.facts.halt_spans.clear()
            for symbol in with_minis(event.symbol):
                self._touch(symbol, event.ts - AFTER_OPEN, LATEST, place)
        else:
            self._touch(None, event.ts - AFTER_OPEN, LATEST, place)

    def status_or_notice(self, placed: Placed) -> None:
        self.journal.append(placed)
        (event, place), facts = placed, self.facts
        match event:
            case OptionStatus():
                facts.statuses.add(event)
                self._touch(event.series or event.underlying, event.ts, LATEST, place)
                if event.series and event.state == "halt":
                    self.touched |= facts.chains.trades_in(event.series)
            case UnderlyingStatus():
                facts.statuses.add(event)
                for symbol in (event.symbol, *facts.market_wide.indexes_with(event.symbol)):
                    facts.halt_spans.pop(symbol, None)
                    self._touch(symbol, event.ts, LATEST, place)
            case UnderlyingBust():
                facts.busts.setdefault(event.symbol, []).append(event)
                self._touch(event.symbol, *_period_of(event), None)
                self.touched.update(self.ledger.closed_between(event.symbol, *_period_of(event)))
                if event.ts > last_notice(facts.day):
                    reason = f"too late: the trading day after {facts.day} has ended"
                    self.unapplied.append(Unapplied(place, "too_late", reason))
            case QuoteDeclaration():
                declared, accepted = facts.declarations.add(event)
                facts.chains.declarers.add(event.party)
                for series in declared:
                    self._touch(series, 0, LATEST, None)
                    self.touched |= facts.chains.trades_in(series)
                if not accepted:
                    reason = f"{event.party} would have declared more than 25 series today"
                    self.unapplied.append(Unapplied(place, "over_limit", reason))
                elif any(
                    (event.start or 0) < self.ledger.archive.closed_until(s) for s in event.series
                ):
                    self._too_late(place)
            case Cancel():
                entry = self.admission.entry_of(event.id) if event.id else None
                self.touched |= facts.cancels.add_cancel(event, place, entry and entry.trade)
            case Correction():
                facts.corrections.setdefault(event.id, []).append(event)
                if entry := self.admission.entry_of(event.id):
                    self.admission.hold(entry)
                    self.admission.restate(entry)
                    self.touched.add(entry.trade.id)
            case TheoreticalPrice():
                facts.official_prices.setdefault(event.id, []).append(event)
                self.touched.add(event.id)
            case StockLeg():
                facts.stock_legs.setdefault(event.id, []).append(event)
                self.touched.add(event.id)

    def has_trade_for(self, notice: Notice) -> bool:
        if isinstance(notice, Cancel) and notice.id is None:
            return self.facts.cancels.could_mean_one(notice)
        return self.admission.knows(notice.id or "")

    def take_touched(self) -> set[str]:
        """The ids of the trades to judge again. What touches a record touches its trade."""
        touched = self.touched | self.admission.touched
        self.touched, self.admission.touched = set(), set()
        kept_as = self.facts.twins.kept_as
        return touched | {kept_as[each] for each in touched if each in kept_as}

    def unmatched(self) -> list[Unapplied]:
        """The notices that have found nothing to apply to."""
        reason = "no earlier trade that day has this cancel's series, price and size"
        found = [
            Unapplied(p.place, "no_such_trade", reason) for p in self.facts.cancels.unmatched()
        ]
        for event, place in self.journal:
            if isinstance(event, Notice) and event.id is not None:
                entry = self.admission.entry_of(event.id)
                if entry is None:
                    reason = f"no trade on {self.facts.day} has the id {event.id}"
                    reason += "; for an earlier day's trade, use the desk"
                    found.append(Unapplied(place, "no_such_trade", reason))
                elif reason := _no_such_leg(event, self.facts.reported.get(event.id, entry.trade)):
                    found.append(Unapplied(place, "no_such_leg", reason))
        return found

    def _touch(self, name: str | None, start: int, end: int, place: str | None) -> None:
        self.touched.update(entry.trade.id for entry in self.ledger.between(name, start, end))
        if place is not None and start <= self.ledger.archive.closed_until(name):
            self._too_late(place)

    def _too_late(self, place: str, count: int = 1) -> None:
        minutes = self.facts.settings.retention.revision_minutes
        reason = f"too late for trades more than {minutes} minutes old, which were not revised"
        self.unapplied.append(Unapplied(place, "too_late", reason, count))


def _period_of(bust: UnderlyingBust) -> tuple[int, int]:
    """A coarse trade is found by its last instant, which may be a minute after the period."""
    return bust.start, bust.end + AFTER_ERRONEOUS_PRINT + MINUTE


def _no_such_leg(event: Notice, trade: Execution) -> str | None:
    if isinstance(event, Correction):
        return why_not_corrected(trade, event)
    series = set(series_of(trade))
    if isinstance(event, StockLeg) and not (isinstance(trade, ComplexTrade) and trade.stock):
        return f"trade {trade.id} has no stock leg"
    if isinstance(event, TheoreticalPrice):
        if event.series is None and len(series) > 1:
            return f"trade {trade.id} has several legs; the price must name its series"
        if event.series is not None and event.series not in series:
            return f"trade {trade.id} is not in {event.series}"
    return None
