"""The first stored form, which was one value. It is read, and no longer written."""

from datetime import date, timedelta

import msgspec
from msgspec import Struct

from ...models.columnar.quotes import SOURCE, TS, Source
from ...models.events import (
    Event,
    Index,
    OptionStatus,
    QuoteDeclaration,
    SelfHelp,
    UnderlyingStatus,
)
from ...models.times import day_span
from ..day import Day
from ..engine import Engine
from ..memory.archive.records import unpack
from ..memory.chains import SavedChains
from ..memory.quotes.series import ROW, Sources
from ..memory.trades.ledger import Entry, series_of
from .days import repeat_journal
from .pieces import decode
from .trades import OpenTrade

_Kept = tuple[int, bytearray]  # since when the rows are whole, and the rows
_CARRIED = OptionStatus | UnderlyingStatus | QuoteDeclaration


class _Day(Struct):
    day: date
    clock: int
    events: int
    sources: list[Source]
    history: list[tuple[str, int, bytearray]]
    tapes: dict[str, list[_Kept]]  # quotes, then prints
    journal: list[tuple[Event, str]]
    open_trades: list[OpenTrade]
    closed_trades: dict[str, bytes]
    closed_until: dict[str, int]
    quote_tests: list[tuple[int, str]]
    quote_tested_until: dict[str, int]
    aftermaths: list[tuple[int, str]]
    chains: SavedChains = msgspec.field(default_factory=SavedChains)


class _State(Struct):
    market_wide: list[SelfHelp | Index]
    days: list[_Day]
    ended: list[date]
    recent: list[int]


def load_format_1(engine: Engine, data: bytes) -> None:
    state = decode(data, _State)
    for event in state.market_wide:
        engine.market_wide.add(event)
    days = {saved.day: saved for saved in state.days}
    for saved in state.days:
        after = saved.day + timedelta(days=1)
        if _has_evening(saved) and after not in state.ended:
            empty = _Day(after, saved.clock, 0, [], [], {}, [], [], {}, {}, [], {}, [])
            _carry_evening(saved, days.setdefault(after, empty))
    for saved in days.values():
        _load_day(engine.open_day(saved.day), saved)
    engine.ended.extend(state.ended)
    engine.recent.extend(state.recent)


def _has_evening(saved: _Day) -> bool:
    return saved.clock >= day_span(saved.day)[1]


def _carry_evening(saved: _Day, after: _Day) -> None:
    """This format's days turned at midnight, so the market from 20:00 is copied to the day that
    it now belongs to. The trades stay, because their verdicts were sent under the old day."""
    turn, old, new = day_span(saved.day)[1], Sources(), Sources()
    for source in after.sources:
        new.code(source)
    codes = {0: 0} | {old.code(source): new.code(source) for source in saved.sources}
    after.sources = list(new.by_code.values())

    def joined(evening: _Kept, later: _Kept) -> _Kept:
        since, rows = evening
        carried = (
            ROW.pack(*r[:SOURCE], codes[r[SOURCE]]) for r in ROW.iter_unpack(rows) if r[TS] >= turn
        )
        return max(later[0], since if since >= turn else 0), bytearray().join([*carried, later[1]])

    nothing = 0, bytearray()
    history = {series: (since, rows) for series, since, rows in after.history}
    for series, since, rows in saved.history:
        history[series] = joined((since, rows), history.get(series, nothing))
    after.history = [(series, *kept) for series, kept in history.items() if kept[1]]
    for symbol, (quotes, _) in saved.tapes.items():
        later, prints = after.tapes.get(symbol) or (nothing, (0, bytearray()))
        after.tapes[symbol] = [joined(quotes, later), prints]
    statuses = (each for each in saved.journal if isinstance(each[0], _CARRIED))
    after.journal[:0] = [(event, place) for event, place in statuses if event.ts >= turn]


def _load_day(day: Day, saved: _Day) -> None:
    facts = day.facts
    facts.clock, day.events = saved.clock, saved.events
    for source in saved.sources:  # in order, so each gets the code that it had
        facts.history.sources.code(source)
    facts.history.sources.check(b"".join(rows for _, _, rows in saved.history))
    facts.history.load_all(saved.history)
    facts.chains.load(saved.chains)
    for symbol, kept in saved.tapes.items():
        tape = facts.tape(symbol)
        (tape.quotes.since, tape.quotes.rows), (tape.prints.since, tape.prints.rows) = kept
    repeat_journal(day, saved.journal)
    _load_trades(day, saved)
    day.quote_tests.update(saved.quote_tests)
    day.aftermaths.update(saved.aftermaths)
    day.intake.quote_tested_until = saved.quote_tested_until


def _load_trades(day: Day, saved: _Day) -> None:
    history, ledger, admission = day.facts.history, day.ledger, day.intake.admission
    for record in map(unpack, saved.closed_trades.values()):
        entry = Entry(record.trade, record.underlying, published=record.published, closed=True)
        ledger.store(entry, held=not admission.is_plain(entry.trade))
        for series in series_of(entry.trade):
            history.watch(series, entry.trade.ts - 1)
    for name, ts in saved.closed_until.items():
        ledger.archive.note_closed(name, ts)
    for trade in saved.open_trades:
        ledger.add(entry := trade.entry(day))
        for series, excerpt in zip(series_of(entry.trade), entry.excerpts, strict=False):
            history.watch(series, excerpt.horizon)
    admission.restore_all([])
    day.intake.take_touched()
