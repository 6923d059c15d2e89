"""A day's trades. An open trade is an object, and keeps its quotes. A closed one keeps only its
evidence, in the archive, which is still enough for a cancel or an Official's price.

A trade that was settled in bulk is in the archive from the start. It is made an object if anything
asks for it while it is open.
"""

from bisect import bisect_left, insort
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from sortedcontainers import SortedList

from ....models.events import Execution, Trade, span_of
from ....models.evidence import Evidence
from ..archive.archive import Archive
from ..archive.records import Published, Record
from ..archive.rows import CLOSED
from ..quotes.kept_by_trade import Excerpt
from ..quotes.series import Sources

PAGE = 128  # open trades that a checkpoint writes together


@dataclass(slots=True, eq=False)
class Entry:
    trade: Execution  # as it now stands, corrected and with its other records merged in
    underlying: str
    excerpts: list[Excerpt] = field(default_factory=list)  # one for each option leg
    evidence: Evidence | None = None
    published: Published = Published()  # noqa: RUF009 (it is frozen)
    closed: bool = False
    page: int = 0
    row: int | None = None  # in the archive


class Ledger:
    def __init__(
        self, archive: Archive | None = None, sources: Callable[[], Sources] = Sources
    ) -> None:
        """`sources` gives those of the day's quotes."""
        self.archive = Archive({}) if archive is None else archive
        self.open: dict[str, Entry] = {}
        self.pages: dict[int, dict[str, Entry]] = {}
        self.versions: dict[int, object] = {}  # by page: another whenever one of its trades changes
        self.added = 0
        self._sources = sources
        # A trade's time here is the last instant at which it may have been made.
        self._by_time: SortedList[tuple[int, str]] = SortedList()
        self._by_name: dict[str, list[tuple[int, str]]] = {}  # by series and by class

    def __contains__(self, trade_id: str) -> bool:
        return trade_id in self.open or self.archive.find(trade_id) is not None

    def get(self, trade_id: str) -> Entry | None:
        """A closed trade comes back as a copy; `changed` keeps any change to it."""
        if (entry := self.open.get(trade_id)) or not (found := self.archive.find(trade_id)):
            return entry
        return self.entry_at(*found)

    def trade(self, trade_id: str) -> Execution | None:
        """`get`, for a reader that will change nothing."""
        if entry := self.open.get(trade_id):
            return entry.trade
        found = self.archive.find(trade_id)
        return found and found[1].trade

    def entry_at(self, row: int, record: Record) -> Entry:
        """For a row of the archive."""
        trade, published = record.trade, record.published
        if entry := self.open.get(trade.id):
            return entry
        entry = Entry(trade, record.underlying, [], published.evidence, published, row=row)
        if self.archive.state(row) & CLOSED:
            entry.closed = True
        else:
            entry.excerpts = [self.archive.excerpts.of(row, trade.ts, self._sources())]
            self.archive.take_out(row)
            self.add(entry)
        return entry

    def add(self, entry: Entry, page: int | None = None) -> None:
        entry.page = self.added // PAGE if page is None else page
        self.added += page is None
        self.open[entry.trade.id] = entry
        self.pages.setdefault(entry.page, {})[entry.trade.id] = entry
        self.versions[entry.page] = object()
        self._index(entry)

    def changed(self, entry: Entry) -> None:
        if entry.closed:
            self.store(entry)
        else:
            self.versions[entry.page] = object()

    def amend(self, entry: Entry, trade: Execution) -> None:
        """Give a trade new terms, or a new time."""
        if entry.closed:
            entry.trade = trade
        else:
            self._by_time.remove(key := _key(entry))
            for name in _names(entry):
                del self._by_name[name][bisect_left(self._by_name[name], key)]
            entry.trade = trade
            self._index(entry)
        self.changed(entry)

    def store(self, entry: Entry, *, held: bool = False) -> None:
        record = Record(entry.trade, entry.underlying, entry.published)
        entry.row = self.archive.store(record, entry.row, held=held)

    def closed_between(self, underlying: str, start: int, end: int) -> list[str]:
        """The ids of a class's closed trades, with both ends included."""
        archive = self.archive
        rows = archive.rows.having(archive.between(underlying, start, end), CLOSED, CLOSED)
        return [archive.read(row).trade.id for row in rows.tolist()]

    def between(self, name: str | None, start: int, end: int) -> Iterator[Entry]:
        """The open trades of a series, a class, or (for None) all, with both ends included."""
        if self.archive.settled:
            for row in self.archive.settled_between(name, start, end).tolist():
                self.entry_at(row, self.archive.read(row))
        return self.objects_between(name, start, end)

    def objects_between(self, name: str | None, start: int, end: int) -> Iterator[Entry]:
        """`between`, less those that were settled in bulk."""
        if name is None:
            keys = self._by_time.irange((start, ""), (end + 1, ""))
        else:
            held = self._by_name.get(name, [])
            keys = held[bisect_left(held, (start, "")) : bisect_left(held, (end + 1, ""))]
        return (self.open[trade_id] for _, trade_id in keys)

    def close_before(self, ts: int, release: Callable[[Entry], bool] = lambda _: True) -> None:
        """`release` says whether all else has let go of a trade."""
        self.archive.close_before(ts)
        count, names = self._by_time.bisect_left((ts, "")), set()
        for _, trade_id in self._by_time[:count] if count else ():
            entry = self.open.pop(trade_id)
            del self.pages[entry.page][trade_id]
            self.versions[entry.page] = object()
            if not self.pages[entry.page]:
                del self.pages[entry.page], self.versions[entry.page]
            self.store(entry, held=not release(entry))
            for name in _names(entry):
                names.add(name)
                self.archive.note_closed(name, entry.trade.ts)
        if count:
            del self._by_time[:count]
        for name in names:
            held = self._by_name[name]
            del held[: bisect_left(held, (ts, ""))]
            if not held:
                del self._by_name[name]

    def _index(self, entry: Entry) -> None:
        self._by_time.add(key := _key(entry))
        for name in _names(entry):
            if not (held := self._by_name.get(name)):
                self._by_name[name] = [key]
            elif key < held[-1]:
                insort(held, key)
            else:
                held.append(key)


def series_of(trade: Execution) -> list[str]:
    return [trade.series] if isinstance(trade, Trade) else [leg.series for leg in trade.legs]


def _key(entry: Entry) -> tuple[int, str]:
    return span_of(entry.trade)[1], entry.trade.id


def _names(entry: Entry) -> Collection[str]:
    if isinstance(entry.trade, Trade):
        return entry.underlying, entry.trade.series
    return {entry.underlying, *series_of(entry.trade)}
