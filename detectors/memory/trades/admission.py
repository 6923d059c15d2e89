"""Takes in each report of a trade: a new trade, a repeat, another record of one, or new terms."""

from functools import reduce

import numpy as np
from msgspec.structs import replace

from ....models.columnar.trades import TradeColumns
from ....models.errors import Rejection
from ....models.events import ComplexTrade, Execution, Trade, span_of
from ....models.symbols import underlying_of
from ....models.times import MINUTE
from ...rule.fills import fills_of
from ...rule.tables import AFTER_OPEN
from ..archive.rows import HELD, OUT, terms_of
from ..facts import Facts
from .corrections import corrected
from .ledger import Entry, Ledger, series_of
from .orders import is_of_an_order
from .twins import APART, is_fill, merged


class Admission:
    def __init__(self, facts: Facts, ledger: Ledger) -> None:
        self.facts = facts
        self.ledger = ledger
        self.touched: set[str] = set()  # the ids of trades to judge again
        self.latest = 0  # of any trade

    def knows(self, trade_id: str) -> bool:
        return trade_id in self.ledger or trade_id in self.facts.reported

    def entry_of(self, trade_id: str) -> Entry | None:
        """The trade that this id, or the record with this id, is judged as."""
        return self.ledger.get(self.facts.twins.kept_as.get(trade_id, trade_id))

    def admit(self, trade: Execution, place: str) -> Entry | Rejection | None:
        """The entry for a trade that is new. None if it is one that is already held."""
        facts = self.facts
        if self.knows(trade.id):
            if self._as_reported(trade.id) == trade:  # a redelivery, which is judged once
                return None
            reason = f"a different trade on {facts.day} already has the id {trade.id}"
            return Rejection(place, "id", reason, "duplicate_id")
        roots = facts.settings.venue.roots
        if isinstance(trade, Trade):
            underlying = underlying_of(trade.series, roots)
        else:
            underlying, *others = sorted({underlying_of(leg.series, roots) for leg in trade.legs})
            if others:
                reason = f"are on several underlyings: {', '.join([underlying, *others])}"
                return Rejection(place, "legs", reason)

        if trade.ts > self.latest:
            self.latest = trade.ts
        self._hold_like(trade)
        twins = facts.twins.add(trade)
        if twins and isinstance(trade, Trade):
            self._join(trade, twins[0])
            self._absorb(trade, twins[0])
            return None
        self.ledger.add(entry := Entry(trade, underlying))
        self.touched |= facts.cancels.add_trade(trade)
        for leg_print in twins:
            self._join(self._as_reported(leg_print), trade.id)
            self.touched.add(leg_print)
        if twins or trade.id in facts.corrections or trade.opening or is_of_an_order(trade):
            self.restate(entry)
        self.touched.discard(trade.id)
        return entry

    def admit_settled(self, trades: TradeColumns) -> None:
        """New trades that need no object."""
        history, found = self.facts.history, None
        slots = history.slots_of(trades.catalog, trades.rows["series"])
        if (quoted := history.ever_quoted(slots)).any():  # kept in case of a notice under (g)
            found = history.just_before(slots[quoted], trades.ts[quoted])
        self.ledger.archive.settle(trades, quoted, found)
        history.watch_all(slots, trades.ts - 1)
        self.latest = max(self.latest, int(trades.ts.max()))

    def is_plain(self, trade: Execution) -> bool:
        """Whether its row in the archive is all that a cancel or a twin needs of it."""
        alone = trade.id not in self.facts.reported and not self.facts.twins.others(trade.id)
        return alone and isinstance(trade, Trade) and trade.precision == "exact"

    def release(self, entry: Entry) -> bool:
        """Let go of a trade that is closing, if it is plain."""
        facts, trade = self.facts, entry.trade
        if not isinstance(trade, Trade) or not self.is_plain(trade) or self._is_held(entry):
            return False
        facts.cancels.forget(trade)
        facts.twins.forget(trade)
        facts.orders.close(trade.id)
        return True

    def hold(self, entry: Entry) -> None:
        """A trade in the archive may be about to stop being plain."""
        if entry.row is not None and not self._is_held(entry):
            self.ledger.archive.rows.mark(entry.row, HELD)
            self.restore(entry)

    def restore_all(self, closed_fills: list[str]) -> None:
        """Once the ledger holds the day's trades, and its notices have been recorded."""
        ledger, archive = self.ledger, self.ledger.archive
        every = np.arange(len(archive))
        for row in archive.rows.having(every, OUT, OUT).tolist():
            ledger.open[archive.read(row).trade.id].row = row
        for row in archive.rows.having(every, HELD, HELD).tolist():
            self.restore(ledger.entry_at(row, archive.read(row)))
        for entry in list(ledger.open.values()):  # an opening print can add to them
            if entry.row is None:
                self.restore(entry)
        for trade in filter(None, map(ledger.trade, closed_fills)):
            self.facts.orders.add(trade)
        for trade_id in closed_fills:
            self.facts.orders.close(trade_id)
        self.facts.cancels.match_all()
        records = (record.ts for record in self.facts.reported.values())
        self.latest = max(self.latest, archive.rows.latest, *records)

    def restore(self, entry: Entry) -> None:
        """Rebuild what is known from a trade that is already in the ledger."""
        facts, reported = self.facts, self._as_reported(entry.trade.id, entry)
        self.latest = max(self.latest, reported.ts)
        facts.cancels.add_trade(reported)
        if reported.id in facts.twins.kept_as:
            return
        others = [facts.reported[other] for other in facts.twins.others(reported.id)]
        facts.twins.restore(reported, others)
        if isinstance(reported, ComplexTrade):
            for other in others:
                if other.id not in self.ledger:
                    facts.cancels.add_trade(other)
        self.restate(entry)

    def restate(self, entry: Entry) -> None:
        """Work out the trade's terms afresh, from all its records and corrections."""
        facts, trade_id = self.facts, entry.trade.id
        trade = reported = self._as_reported(trade_id, entry)
        corrections = facts.corrections.get(trade_id, [])
        if others := [facts.reported[other] for other in facts.twins.others(trade_id)]:
            trade = reduce(merged, others, trade)
            corrections = corrections + [
                replace(correction, series=correction.series or series_of(other)[0])
                for other in others
                for correction in facts.corrections.get(other.id, ())
            ]
        if trade.opening:
            self._open_series(trade)
        if corrections:
            trade, terms = corrected(trade, corrections)
            if terms:
                facts.corrected[trade_id] = terms
                self.touched |= facts.cancels.add_new_terms(trade)
        self.touched |= facts.orders.add(trade)
        if trade is not reported and trade != entry.trade:
            facts.reported[trade_id] = reported
            self.ledger.amend(entry, trade)

    def _as_reported(self, trade_id: str, entry: Entry | None = None) -> Execution:
        if trade_id in self.facts.reported:
            return self.facts.reported[trade_id]
        trade = entry.trade if entry else self.ledger.trade(trade_id)
        assert trade
        return trade

    def _is_held(self, entry: Entry) -> bool:
        return entry.row is not None and bool(self.ledger.archive.state(entry.row) & HELD)

    def _hold_like(self, trade: Execution) -> None:
        """The trades in the archive that could be this one's twins."""
        archive = self.ledger.archive
        if trade.ts - MINUTE - APART > archive.rows.latest:
            return
        first, last = span_of(trade)
        # Two prints are never twins, and all that were settled are prints.
        reach = archive.rows.latest if is_fill(trade) else archive.latest_packed
        if first - APART <= reach:
            for fill in fills_of(trade):
                rows = archive.between(fill.series, first - APART, last + APART)
                like = rows[archive.rows.terms(rows) == terms_of(fill.price, fill.size)]
                for row in archive.rows.having(like, HELD, 0).tolist():
                    if is_fill((record := archive.read(row)).trade) or is_fill(trade):
                        self.hold(self.ledger.entry_at(row, record))

    def _join(self, record: Execution, kept_id: str) -> None:
        self.facts.reported[record.id] = record
        self.facts.twins.join(record.id, kept_id)

    def _absorb(self, record: Trade, kept_id: str) -> None:
        entry = self.ledger.get(kept_id)
        assert entry
        if isinstance(entry.trade, ComplexTrade):  # so that the tape's cancel of a leg finds it
            self.touched |= self.facts.cancels.add_trade(record)
        self.restate(entry)
        self.touched.add(kept_id)

    def _open_series(self, trade: Execution) -> None:
        ts = span_of(trade)[0]
        for series in series_of(trade):
            self.facts.statuses.add_opening_print(series, trade.venue, ts)
            following = (
                *self.ledger.between(series, ts, ts + AFTER_OPEN),
                *self.ledger.objects_between(series, ts, ts + AFTER_OPEN + MINUTE),  # if coarse
            )
            self.touched.update(entry.trade.id for entry in following if not entry.trade.opening)
