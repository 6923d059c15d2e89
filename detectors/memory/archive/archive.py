"""A day's trades on disk. Each is found by its id, or by its series or class and its time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models import wire
from ....models.columnar.quotes import Kind
from ....models.columnar.trades import TRADE, TradeColumns, placed_of
from ....models.events import Trade, span_of
from ....models.symbols import underlying_of
from ....models.times import LATEST
from ..arrays import Arrays
from ..numbering import Numbering
from ..quotes.just_before import JustBefore
from .excerpts import Excerpts
from .ids import key_of, keys_of
from .records import Published, Record, plain_evidence, unpack
from .rows import CLOSED, HELD, OUT, PACKED, STATE_BITS, Rows, terms_of
from .scratch import Opener, Scratch

_LENGTH = 4  # bytes, before a packed record
_NONE = np.empty(0, np.int64)


class Stored(NamedTuple):
    """What is known of a trade without reading it."""

    ts: int
    terms: int
    row: int


class Archive:
    def __init__(self, roots: Mapping[str, str], opener: Opener | None = None) -> None:
        self.rows = Rows()
        self.scratch = Scratch(opener)
        self.excerpts = Excerpts()
        self.names = Numbering()  # series and classes
        self.by_slot = Arrays(underlying=1, closed_until=1)  # a class is its own underlying
        self.kinds: list[Kind] = []
        self.closed = 0
        self.latest_packed = 0  # the time of the latest that was closed as an object
        self.settled = 0  # how many are here and still open
        self._settled_from = LATEST  # none of those is earlier
        self._roots = roots
        self._kind_codes: dict[Kind, int] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, trade_id: str) -> tuple[int, Record] | None:
        if not len(self.rows):
            return None
        key = key_of(trade_id)
        for row in self.rows.ids.rows(key):
            record = self.rows.arrays["key"].item(row) == key and self.read(row)
            if record and record.trade.id == trade_id:
                return row, record
        return None

    def state(self, row: int) -> int:
        return self.rows.arrays["where"].item(row) & ((1 << STATE_BITS) - 1)

    def read(self, row: int) -> Record:
        start = self.rows.arrays["where"].item(row) >> STATE_BITS
        if self.state(row) & PACKED:
            size = int.from_bytes(self.scratch.read(start, start + _LENGTH))
            return unpack(self.scratch.read(start + _LENGTH, start + _LENGTH + size))
        values = np.frombuffer(self.scratch.read(start, start + TRADE.itemsize), TRADE).item()
        trade = placed_of(values, self.names.names, self.kinds).event
        assert isinstance(trade, Trade)
        underlying = underlying_of(trade.series, self._roots)
        return Record(trade, underlying, Published(1, False, plain_evidence(trade)))

    def store(self, record: Record, row: int | None, *, held: bool = False) -> int:
        """A closed trade, or a change to the one in `row`. Returns its row."""
        trade, packed = record.trade, wire.encode(record)
        start = self.scratch.append(len(packed).to_bytes(_LENGTH) + packed)
        ts, where = span_of(trade)[1], start << STATE_BITS | PACKED | CLOSED | HELD * held
        self.latest_packed = max(self.latest_packed, ts)
        if row is not None:
            self.closed += not self.state(row) & CLOSED
            self.rows.rewrite(row, ts, where | self.state(row) & HELD)
            return row
        self.closed += 1
        if isinstance(trade, Trade):
            slot, terms = self.slot(trade.series), terms_of(trade.price, trade.size)
        else:
            slot, terms = self.slot(record.underlying), 0
        self.rows.add(ts, key_of(trade.id), where, slot, terms)
        return len(self.rows) - 1

    def settle(self, trades: TradeColumns, quoted: NDArray, found: JustBefore | None) -> None:
        """Trades whose first verdict is that of `plain_evidence`. They stay open for a while.
        `found` has the quotes before those that `quoted` marks."""
        order = _by_time_and_id(trades)  # as others close
        rows = trades.take(order).rows
        if found:
            places = np.where(quoted, quoted.cumsum() - 1, -1).take(order)
            self.excerpts.add(len(self.rows), rows["ts"].item(-1), places, found)
        rows["series"] = self.slots_of(trades).take(order)
        rows["kind"] = trades.by_kind(self._kind_code).take(order)
        starts = self.scratch.append(rows.tobytes()) + TRADE.itemsize * np.arange(len(rows))
        self.rows.add_all(rows, keys_of(rows), starts << STATE_BITS)
        self.settled += len(rows)
        self._settled_from = min(self._settled_from, rows["ts"].item(0))

    def take_out(self, row: int) -> None:
        """A settled trade has joined the ledger's open ones."""
        self.rows.mark(row, OUT)
        self.settled -= 1

    def close_before(self, ts: int) -> None:
        """The settled trades."""
        self.excerpts.drop_before(ts)
        if self.settled and self._settled_from < ts:
            rows = self.settled_between(None, self._settled_from, ts - 1)
            self.rows.mark(rows, CLOSED)
            self.closed, self.settled = self.closed + len(rows), self.settled - len(rows)
            slots, times = self.rows.slots(rows), self.rows.arrays["ts"].take(rows)
            for each in (slots, self.by_slot["underlying"].take(slots)):
                np.maximum.at(self.by_slot["closed_until"], each, times)
                self.by_slot.changed(each)
            self._settled_from = ts

    def note_closed(self, name: str, ts: int) -> None:
        slot = self.slot(name)
        if ts > self.by_slot["closed_until"].item(slot):
            self.by_slot["closed_until"][slot] = ts
            self.by_slot.changed(slot)

    def closed_until(self, name: str | None) -> int:
        """The last closed trade's time in a series, a class, or (for None) any."""
        if name is None:
            return int(self.by_slot["closed_until"].max(initial=0))
        slot = self.names.slots.get(name)
        return 0 if slot is None else self.by_slot["closed_until"].item(slot)

    def settled_between(self, name: str | None, start: int, end: int) -> NDArray[np.int64]:
        if not self.settled:
            return _NONE
        rows = self.between(name, max(start, self._settled_from), end)
        return self.rows.having(rows, CLOSED | OUT, 0)

    def between(self, name: str | None, start: int, end: int) -> NDArray[np.int64]:
        """The rows of a series, a class, or (for None) all, with both ends included."""
        if start > self.rows.latest or not (name is None or name in self.names.slots):
            return _NONE
        rows = self.rows.between(start, end)
        if name is None:
            return rows
        slots, slot = self.rows.slots(rows), self.names.slots[name]
        return rows[(slots == slot) | (self.by_slot["underlying"].take(slots) == slot)]

    def prints(self, series: str) -> list[Stored]:
        """The series' trades that nothing else holds."""
        if series not in self.names.slots:
            return []
        rows = self.rows.having(self.rows.in_slot(self.names.slots[series]), HELD, 0)
        columns = self.rows.arrays["ts"].take(rows), self.rows.terms(rows), rows
        return list(map(Stored._make, zip(*(c.tolist() for c in columns), strict=True)))

    def slot(self, name: str) -> int:
        if name not in self.names.slots:
            self.names.add([name])
            self._classify()
        return self.names.slots[name]

    def slots_of(self, trades: TradeColumns) -> NDArray[np.int32]:
        slots = self.names.of(trades.catalog, trades.rows["series"])
        self._classify()
        return slots

    def loaded(self, kinds: list[Kind]) -> None:
        """To be called once the arrays, the names and the scratch are loaded."""
        for kind in kinds:
            self._kind_code(kind)
        self.by_slot.grow(len(self.names))
        if len(self.rows):
            self.rows.index(0)
        every = np.arange(len(self.rows))
        packed = self.rows.having(every, PACKED, PACKED)
        self.latest_packed = int(self.rows.arrays["ts"].take(packed).max(initial=0))
        self.closed = len(self.rows.having(every, CLOSED, CLOSED))
        self.settled, self._settled_from = len(self.rows.having(every, CLOSED | OUT, 0)), 0

    def _classify(self) -> None:
        """Give each new series its class. Only an OSI symbol has 21 characters."""
        while (first := self.by_slot.count) < len(self.names):
            new = self.names.names[first:]
            classes = [underlying_of(n, self._roots) if len(n) == 21 else n for n in new]
            self.names.add(list(dict.fromkeys(classes)))
            self.by_slot.grow(first + len(new))
            slots = np.arange(first, first + len(new))
            self.by_slot["underlying"][slots] = [self.names.slots[name] for name in classes]
            self.by_slot.changed(slots)

    def _kind_code(self, kind: Kind) -> int:
        code = self._kind_codes.setdefault(kind, len(self.kinds))
        if code == len(self.kinds):
            self.kinds.append(kind)
        return code


def _by_time_and_id(trades: TradeColumns) -> NDArray[np.int64]:
    """Few share a time, so only those are sorted by id."""
    order = np.argsort(trades.ts, kind="stable")
    times = trades.ts.take(order)
    same = times[1:] == times[:-1]
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    digests = trades.rows["digest"].take(order.take(tied))
    order[tied] = order.take(tied.take(np.lexsort((digests, times.take(tied)))))
    return order
