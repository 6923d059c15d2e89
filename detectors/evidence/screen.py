"""Picks out, by column, the trades that certainly have no finding.

Those are too near the NBBO that is recorded on them to be errors, when nothing else that the day
knows could bear on them. The screen says nothing of any other: each goes through the whole rule.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import events as kinds
from ...models.batch import Placed
from ...models.columnar.quotes import Kind
from ...models.columnar.trades import TradeColumns
from ...models.events import Event, Trade, span_of
from ...models.money import to_nanos
from ...models.symbols import is_test_root, underlying_of
from ...models.times import LATEST, MINUTE
from ...models.verdicts import Verdict
from ..judge import judge
from ..memory.archive.ids import key_of, keys_of
from ..memory.archive.records import plain_evidence
from ..memory.statuses import with_minis
from ..memory.trades.admission import Admission
from ..memory.trades.ledger import series_of
from ..memory.trades.twins import APART, is_fill
from ..rule.raw_amounts import are_narrow
from ..rule.tables import AFTER_OPEN, CATASTROPHIC, LOOK_BACK, OBVIOUS, edition_for
from ..settings import Settings, Thresholds
from .halts import last_opening

Doubts = dict[str | None, int]  # until when trades are in doubt, by series or class; None is all


class Settled(NamedTuple):
    """Output: each of these trades has a first verdict, with the finding `none`."""

    day: date
    trades: TradeColumns
    settings: Settings

    def verdicts(self) -> Iterator[Verdict]:
        for trade, _ in self.trades.placed():
            assert isinstance(trade, Trade)
            yield judge(trade, plain_evidence(trade), self.settings)


class Screen:
    def __init__(self, admission: Admission, journal: list[Placed]) -> None:
        self._admission, self._journal = admission, journal
        self._read = 0  # of the journal
        self._doubts: Doubts = {}
        self._named: set[int] = set()  # the keys of ids that a notice has come for
        self._listed = 0  # of the archive's names

    def plain(self, trades: TradeColumns, coming: list[Event]) -> NDArray[np.bool_]:
        """`coming` are the events of the same batch that have not been recorded yet."""
        facts, rows = self._admission.facts, trades.rows
        if edition_for(facts.day, facts.settings.rule) is None:
            return np.zeros(len(trades), bool)
        for event in (*(event for event, _ in self._journal[self._read :]), *coming):
            self._note(event)
        ids = [e.id for e in coming if isinstance(e, Trade | kinds.ComplexTrade)]
        self._read = len(self._journal)
        bid, ask, price = rows["bid"], rows["ask"], rows["price"]
        thresholds = facts.settings.thresholds
        plain = (ask > 0) & (bid <= ask) & self._of_plain_kinds(trades)  # (b)(2)
        plain &= np.maximum(price - ask, bid - price) < _least_error(thresholds)
        plain &= trades.ts > self._doubted_until(trades)
        # (b)(3)(A) looks back from a wide market, and venues' quotes are not kept in bulk.
        history, narrow = facts.history, are_narrow(bid, ask, thresholds.wide_quote)
        quoted = history.ever_quoted(history.slots_of(trades.catalog, rows["series"]))
        plain &= ~quoted | narrow & (not history.sources.any_venue)
        wide = np.flatnonzero(plain & ~narrow)  # with no quotes, only (B) could set it aside
        plain[wide] = self._far_from_openings(trades.take(wide), coming)
        return plain & self._are_new(trades, ids)

    def _note(self, event: Event) -> None:
        names, until = [], LATEST
        match event:
            case kinds.OptionStatus(state="halt"):
                names = [event.series or event.underlying]
            case kinds.UnderlyingStatus() | kinds.UnderlyingBust():
                names = with_minis(event.symbol)
            case kinds.Cancel(id=None):
                names, until = [event.series], event.ts
            case kinds.Cancel() | kinds.Correction() | kinds.TheoreticalPrice() | kinds.StockLeg():
                if event.id and not self._admission.knows(event.id):
                    self._named.add(key_of(event.id))
            case kinds.Trade() | kinds.ComplexTrade() if is_fill(event):
                names, until = series_of(event), span_of(event)[1] + APART
        for name in names:
            _doubt(self._doubts, name, until)

    def _of_plain_kinds(self, trades: TradeColumns) -> NDArray[np.bool_]:
        events = self._admission.facts.market_wide.events()
        shunned = {event.venue for event in events if isinstance(event, kinds.SelfHelp)}

        def is_plain(kind: Kind) -> bool:
            quoters = kind.bid_venue, kind.ask_venue
            return kind.condition != "late" and shunned.isdisjoint(quoters)

        return trades.by_kind(is_plain).astype(bool)

    def _doubted_until(self, trades: TradeColumns) -> NDArray[np.int64]:
        facts, archive = self._admission.facts, self._admission.ledger.archive
        slots = archive.slots_of(trades)
        for name in archive.names.names[self._listed :]:
            if is_test_root(name[:6]):
                self._doubts[name] = LATEST
        self._listed = len(archive.names)

        doubts = self._doubts | dict.fromkeys(facts.tapes, LATEST)  # (h) may apply
        for series, ts in facts.twins.filled_until.items():
            _doubt(doubts, series, ts + APART)
        for event in facts.market_wide.events():
            if isinstance(event, kinds.QuoteGap):
                _doubt(doubts, event.underlying, event.end + LOOK_BACK + MINUTE)
            elif isinstance(event, kinds.Index):
                doubts |= dict.fromkeys(with_minis(event.symbol), LATEST)
        until = np.full(len(archive.names), doubts.pop(None, 0))
        for name, ts in doubts.items():
            if (slot := archive.names.slots.get(name or "")) is not None:
                until[slot] = max(ts, until[slot])
        return np.maximum(until.take(slots), until.take(archive.by_slot["underlying"].take(slots)))

    def _far_from_openings(self, trades: TradeColumns, coming: list[Event]) -> list[bool]:
        facts, catalog = self._admission.facts, trades.catalog
        opening = {name for event in coming for name in _opened_by(event)}

        def is_far(ts: int, code: int, kind: int) -> bool:
            series, venue = catalog.series[code], catalog.kinds[kind].venue
            underlying = underlying_of(series, facts.settings.venue.roots)
            opened = last_opening(facts, series, underlying, venue, ts)
            return ts - opened > AFTER_OPEN and opening.isdisjoint((series, underlying))

        return list(map(is_far, *(trades.rows[name].tolist() for name in ("ts", "series", "kind"))))

    def _are_new(self, trades: TradeColumns, coming: list[str]) -> NDArray[np.bool_]:
        """Whether nothing has been heard of each one's id. The id covers the time."""
        keys = keys_of(trades.rows)
        ordered = np.sort(keys)
        twice = ordered[1:][ordered[1:] == ordered[:-1]]
        heard = np.concatenate([twice, np.fromiter({*self._named, *map(key_of, coming)}, np.int64)])
        new = ~np.isin(keys, heard) if len(heard) else np.ones(len(keys), bool)
        if len(early := np.flatnonzero(trades.ts <= self._admission.latest)):
            new[early] &= [not self._admission.knows(each) for each in trades.take(early).ids()]
        return new


def _least_error(thresholds: Thresholds) -> int:
    """(c)(1) and (d)(1): no price nearer than this is an error, whatever its tier."""
    obvious, catastrophic = thresholds.obvious or OBVIOUS, thresholds.catastrophic or CATASTROPHIC
    return to_nanos(min(*obvious, *catastrophic))


def _opened_by(event: Event) -> Sequence[str | None]:
    """The series, or the class."""
    if isinstance(event, kinds.OptionStatus):
        return [event.series or event.underlying]
    if isinstance(event, Trade | kinds.ComplexTrade) and event.opening:
        return series_of(event)
    return ()


def _doubt(doubts: Doubts, name: str | None, until: int) -> None:
    doubts[name] = max(until, doubts.get(name, 0))
