"""A day's quotes for every series. A quote costs one append here; the rule waits for a trade."""

from collections import deque
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..models.columns import SOURCE, TS, Catalog, QuoteColumns
from ..models.times import SECOND
from .narrow import last_narrow
from .quotes import ROW, WIDTH, Quotes, Row, Sources
from .settings import Retention

_SLACK = 16  # quotes that a series may gain before it is worth trimming
_MARK_EVERY = 1024


class QuoteHistory:
    """Keeps `quote_seconds` of quotes, or the newest `spare_quotes` if those reach further, and
    each venue's last quote in a series, and the series' last narrow quote, however old."""

    def __init__(self, retention: Retention) -> None:
        self.retention = retention
        self.sources = Sources()
        self.slots: dict[str, int] = {}
        self.names: list[str] = []
        self.appended = 0
        self.dropped = 0
        # By slot:
        self._rows = np.empty(0, object)
        self._since = np.empty(0, np.int64)
        self._latest = np.empty(0, np.int64)
        self._watched_until = np.empty(0, np.int64)
        self._room = np.empty(0, np.int32)

        self._unsorted: set[int] = set()
        self._grown: list[NDArray] = []
        self._sweep_at = 0
        self._marks: deque[tuple[int, int]] = deque()  # (quotes appended, the time by then)
        self._codes: WeakKeyDictionary[Catalog, tuple[NDArray, NDArray]] = WeakKeyDictionary()

    def __len__(self) -> int:
        return self.appended - self.dropped

    def of(self, series: str) -> Quotes:
        return self._quotes(self._slot(series))

    def watch(self, series: str, until: int) -> None:
        """Have `append` return this series' quotes stamped at or before `until`."""
        slot = self._slot(series)
        if until > self._watched_until[slot]:
            self._watched_until[slot] = until

    def append(self, columns: QuoteColumns) -> dict[str, list[Row]]:
        slots, rows = self._translate(columns)
        packed = rows.view(f"V{WIDTH}").ravel().tolist()
        deque(map(bytearray.extend, self._rows[slots].tolist(), packed), 0)  # a loop that runs in C
        self.appended += len(slots)
        np.subtract.at(self._room, slots, np.int32(1))
        self._grown.append(slots)
        self._note_disorder(slots, rows[:, TS])

        watched: dict[str, list[Row]] = {}
        hits = np.flatnonzero(rows[:, TS] <= self._watched_until[slots])
        for slot, row in zip(slots[hits].tolist(), rows[hits].tolist(), strict=True):
            watched.setdefault(self.names[slot], []).append(tuple(row))
        return watched

    def trim(self, now: int) -> None:
        grown, self._grown = self._grown, []
        cutoff = self._cutoff(now)
        if cutoff is None or not grown:
            return
        slots = np.concatenate(grown)
        due = set(slots[self._room[slots] <= 0].tolist())
        for slot in due.union(self._sweep(len(slots) // 256 + 1)):
            quotes = self._quotes(slot)
            before = len(quotes)
            _drop_before(quotes, quotes.position(cutoff))
            self._since[slot] = quotes.since
            self._room[slot] = _SLACK + len(quotes) // 4
            self.dropped += before - len(quotes)

    def export(self) -> Iterator[tuple[str, int, bytearray]]:
        """Each series with its `since` and its rows, as `load` takes them."""
        for slot in list(self._unsorted):
            self._quotes(slot)
        return zip(self.names, self._since.tolist(), self._rows.tolist(), strict=False)

    def load(self, series: str, since: int, rows: bytearray) -> None:
        slot = self._slot(series)
        self._rows[slot], self._since[slot] = rows, since
        if quotes := self._quotes(slot):
            self._latest[slot] = quotes.row(len(quotes) - 1)[TS]
            self.appended += len(quotes)

    def _quotes(self, slot: int) -> Quotes:
        quotes = Quotes(self._rows[slot], self._since.item(slot), self.sources)
        if slot in self._unsorted:
            self._unsorted.remove(slot)
            quotes.sort()
        return quotes

    def _slot(self, series: str) -> int:
        slot = self.slots.get(series)
        if slot is None:
            slot = self.slots[series] = len(self.names)
            self.names.append(series)
            if slot == len(self._rows):
                more = slot // 2 + 64
                self._rows = _padded(self._rows, more, None)
                self._since = _padded(self._since, more, 0)
                self._latest = _padded(self._latest, more, 0)
                self._watched_until = _padded(self._watched_until, more, 0)
                self._room = _padded(self._room, more, _SLACK)
            self._rows[slot] = bytearray()
        return slot

    def _translate(self, columns: QuoteColumns) -> tuple[NDArray, NDArray]:
        """From the reader's numbering of series and sources to ours."""
        catalog = columns.catalog
        slot_of, code_of = self._codes.get(catalog) or (np.empty(0, int), np.empty(0, int))
        if len(slot_of) < len(catalog.series):
            slot_of = _padded(slot_of, len(catalog.series) * 5 // 4 - len(slot_of), -1)
        if new := catalog.sources[len(code_of) :]:
            code_of = np.append(code_of, [self.sources.code(source) for source in new])
        self._codes[catalog] = slot_of, code_of

        slots = slot_of[columns.series]
        if unknown := list(dict.fromkeys(columns.series[slots < 0].tolist())):
            slot_of[unknown] = [self._slot(catalog.series[code]) for code in unknown]
            slots = slot_of[columns.series]
        rows = np.ascontiguousarray(columns.rows)
        if len(code_of) > 1:
            rows = rows.copy()
            rows[:, SOURCE] = code_of[rows[:, SOURCE]]
        return slots, rows

    def _note_disorder(self, slots: NDArray, times: NDArray) -> None:
        """A series that got a late quote is sorted when it is next read."""
        self._unsorted.update(slots[times < self._latest[slots]].tolist())
        np.maximum.at(self._latest, slots, times)
        if (times[1:] < times[:-1]).any():
            order = np.sort(slots << 32 | np.arange(len(slots))) & 0xFFFF_FFFF
            slots, times = slots[order], times[order]
            backward = (slots[1:] == slots[:-1]) & (times[1:] < times[:-1])
            self._unsorted.update(slots[1:][backward].tolist())

    def _cutoff(self, now: int) -> int | None:
        marks, spare = self._marks, self.retention.spare_quotes
        by_age = now - self.retention.quote_seconds * SECOND
        if not spare:
            return by_age
        if not marks or self.appended - marks[-1][0] >= _MARK_EVERY:
            marks.append((self.appended, now))
        while len(marks) > 1 and self.appended - marks[1][0] >= spare:
            marks.popleft()
        return min(by_age, marks[0][1]) if self.appended - marks[0][0] >= spare else None

    def _sweep(self, count: int) -> list[int]:
        """The next few series in turn, so that one which has gone quiet is trimmed too."""
        slots = [(self._sweep_at + n) % len(self.names) for n in range(count)]
        self._sweep_at = slots[-1] + 1
        return [slot for slot in slots if len(self._rows[slot]) > _SLACK * WIDTH]


def _drop_before(quotes: Quotes, first: int) -> None:
    """The last narrow quote stays, with those that stood beside it: an estimate may need it."""
    good = last_narrow(quotes, first)
    if good is None or good == first - 1:
        quotes.drop_before(first)
        return
    row = quotes.row(good)
    needed = dict.fromkeys([row, *quotes.standing(row[TS] + 1)])
    quotes.drop_before(first)
    left = quotes.between(0, row[TS] + 1)
    quotes.rows[:0] = b"".join(ROW.pack(*each) for each in needed if each not in left)
    if quotes.sources.any_venue:
        quotes.sort()


def _padded(array: NDArray, more: int, value: object) -> NDArray:
    return np.concatenate([array, np.full(more, value, array.dtype)])
