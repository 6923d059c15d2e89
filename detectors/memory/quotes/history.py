"""A day's quotes for every series. They are taken and dropped in bulk, and a series is put
together only when a trade asks for it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....models.columnar.quotes import SOURCE, TS, Catalog, QuoteColumns
from ....models.compiled import Ints, Ints32, Loop, Out, Table
from ...settings import Retention
from ..arrays import Arrays, padded
from ..numbering import Numbering
from .just_before import JustBefore
from .kept_by_trade import Excerpt
from .packing import joined, words_of
from .remains import Remains
from .series import ROW, WIDTH, Quotes, Row, Sources, Spliced
from .window import Window

_WORTH_SPLICING = 2 << 8  # packed words; fewer are copied together
_WORTH_A_PASS = 3  # trades; fewer are looked up singly
_NO_CODES = np.empty(0, np.int64)
_WORD = (1 << 64) - 1


class Arrival(NamedTuple):
    """The quotes that one of the engine's steps brought."""

    step: int
    size: int
    checksum: int


class QuoteHistory:
    """Keeps `quote_seconds` of quotes, or the newest `spare_quotes` if those reach further, and
    each venue's last quote in a series, and the series' last narrow quote, however old."""

    def __init__(self, retention: Retention) -> None:
        self.retention = retention
        self.identity = object()  # for checkpoints: another history's pieces have the same keys
        self.sources = Sources()
        self._series = Numbering()
        self.slots, self.names = self._series.slots, self._series.names
        self.appended = 0
        self.window = Window(retention)
        self.remains = Remains()
        self.watches = Arrays(until=1)
        self.watched_until = 0  # the latest of them
        self.lost_until = 0  # nothing is known of the quotes up to this time
        self.arrivals: deque[Arrival] = deque()  # those with a quote in `recent` or `newest`
        self._arrived = self._checksum = 0  # in this step
        self._in_arrivals = 0
        self.quoted = np.zeros(0, bool)  # by slot
        self._read: dict[str, Quotes] = {}  # since the last change
        self._expected: dict[tuple[str, int], int] = {}  # likewise: places in `_found`
        self._found: JustBefore | None = None
        self._codes: WeakKeyDictionary[Catalog, NDArray] = WeakKeyDictionary()

    def __len__(self) -> int:
        return self.window.count + self.remains.count

    @property
    def dropped_until(self) -> int:
        """Every series knows any later time."""
        return max(self.remains.latest, self.lost_until)

    def of(self, series: str) -> Quotes:
        """To be read, and only until the history next changes."""
        quotes = self._read.get(series)
        if quotes is None:
            quotes = self._read[series] = self._quotes(self._slot(series))
        return quotes

    def expect(self, trades: Iterable[tuple[str, int]]) -> None:
        """`excerpt` is about to be asked for these series and times."""
        if self.sources.any_venue or not len(self):
            return
        slot_of, quoted = self.slots.get, self.quoted.data
        wanted = {t: slot for t in trades if (slot := slot_of(t[0])) is not None and quoted[slot]}
        if len(wanted) >= _WORTH_A_PASS:
            self._found = self.just_before([*wanted.values()], [ts for _, ts in wanted])
            self._expected = dict(zip(wanted, range(len(wanted)), strict=True))

    def just_before(self, slots: ArrayLike, times: ArrayLike) -> JustBefore:
        """`excerpt` for many trades, in series that have been quoted. No quote may be a venue's."""
        since = np.maximum(self.remains.series["since"].take(slots), self.lost_until).tolist()  # pyright: ignore
        return JustBefore.find(slots, times, since, self.window, self.remains)

    def excerpt(self, series: str, ts: int) -> Excerpt:
        """What a trade at that time keeps of the quotes before it."""
        if self._found and (n := self._expected.get((series, ts))) is not None:
            return self._found.excerpt(n, ts, self.sources)
        excerpt = Excerpt(quotes := self.of(series), {})
        excerpt.refresh(quotes, ts, None)
        return excerpt

    def watch(self, series: str, until: int) -> None:
        """Have `append` return this series' quotes stamped at or before `until`."""
        slot = self._slot(series)
        if until > (watched := self.watches.by_name["until"]).item(slot):
            watched[slot] = until
            self.watches.changed(slot)
            if until > self.watched_until:
                self.watched_until = until

    def watch_all(self, slots: NDArray, until: NDArray) -> None:
        np.maximum.at(self.watches["until"], slots, until)
        self.watches.changed(slots)
        self.watched_until = max(self.watched_until, int(until.max()))

    def has_quoted(self, series: str) -> bool:
        slot = self.slots.get(series)
        return slot is not None and self.quoted.item(slot)

    def ever_quoted(self, slots: NDArray) -> NDArray[np.bool_]:
        """After a recovery, any series that was known may have been."""
        return self.quoted.take(slots) | (self.lost_until > 0)

    def all_know(self, slots: NDArray, ts: int) -> bool:
        """`Quotes.knows`, for each of these series."""
        return ts > int(self.remains.series["since"].take(slots).max(initial=self.lost_until))

    def append(self, columns: QuoteColumns) -> dict[str, list[Row]]:
        if not len(columns):
            return {}
        newest, start = self.window.newest, len(self.window.newest)
        self._checksum += self.add(columns)
        self.appended, self._arrived = self.appended + len(columns), self._arrived + len(columns)

        watched: dict[str, list[Row]] = {}
        if columns.span()[0] <= self.watched_until:
            slots, early = newest.slots[start:], np.empty(len(columns), np.int64)
            early = early[: _watched(slots, newest.packed[start:], self.watches["until"], early)]
            early = early.take(slots.take(early).argsort(kind="stable"))
            rows = newest.rows(start, len(newest))[early].tolist() if len(early) else []
            for slot, row in zip(slots[early].tolist(), rows, strict=True):
                watched.setdefault(self.names[slot], []).append(tuple(row))
        self.window.seal_if_full(len(self.names))
        return watched

    def add(self, columns: QuoteColumns) -> int:
        """Only stores them among the newest, and returns their checksum."""
        self._changed()
        catalog, rows = columns.catalog, np.ascontiguousarray(columns.rows, np.int64)
        codes, total = np.ascontiguousarray(columns.series, np.int32), 0
        for is_first in (True, False):
            known = self._series.by_code(catalog), self._source_codes(catalog), self.quoted
            count, more = self.window.newest.add_coded(codes, rows, *known)
            self.window.added(count)
            codes, rows, total = codes[count:], rows[count:], total + more
            if not len(codes):
                return total
            if is_first:
                self._meet(catalog, codes, rows)
        raise IndexError("a quote's series or source is not in its catalog")

    def trim(self, now: int) -> None:
        self._changed()
        for segment in self.window.expire(now):
            self.remains.fold(segment, self.sources.any_venue)

    def age(self, now: int) -> None:
        """Drop nothing, but stop counting on the input for quotes that `now` has left behind."""
        self.window.age(now)

    def end_step(self, step: int) -> None:
        """Note which of the engine's steps has brought the quotes since the last call."""
        if self._arrived:
            self.add_arrival(Arrival(step, self._arrived, self._checksum & _WORD))
            self._arrived = self._checksum = 0
        held = self.window.count - sum(map(len, self.window.older))
        while self.arrivals and self._in_arrivals - self.arrivals[0].size >= held:
            self._in_arrivals -= self.arrivals.popleft().size

    def add_arrival(self, arrival: Arrival) -> None:
        self.arrivals.append(arrival)
        self._in_arrivals += arrival.size

    def forget(self, until: int) -> None:
        """Drop everything, because some quotes up to that time cannot be had."""
        numbered = self.window.numbered
        self.window, self.remains = Window(self.retention), Remains()
        self.window.numbered, self.lost_until = numbered, max(self.lost_until, until)
        self.remains.series.grow(len(self.names))
        self.arrivals.clear()
        self._in_arrivals = 0
        self._changed()

    def export(self) -> Iterator[tuple[str, int, bytearray]]:
        """Each series with its `since` and its rows, as `load` takes them."""
        for slot, series in enumerate(self.names):
            quotes = self._quotes(slot)
            yield series, quotes.since, quotes.rows

    def load(self, series: str, since: int, rows: bytearray) -> None:
        self.load_all([(series, since, rows)])

    def load_all(self, exported: list[tuple[str, int, bytearray]]) -> None:
        names, since, packed = zip(*exported, strict=True) if exported else ((), (), ())
        own = np.array(self.add_series(list(names)), np.int64)
        self.remains.series["since"][own] = since
        self.remains.series.changed(own)
        self.remains.loaded()
        rows = np.frombuffer(b"".join(packed), np.int64).reshape(-1, 4)
        slots = np.repeat(own, [len(each) // WIDTH for each in packed])
        self.appended += len(rows)
        self.sources.any_consolidated = True
        self.quoted[own] = True
        self.window.load(slots, rows)
        self._changed()

    def add_series(self, names: list[str]) -> Sequence[int]:
        """The slots of these names, which must all be different."""
        slots = self._series.add(names)
        self._grow()
        return slots

    def slots_of(self, catalog: Catalog, codes: NDArray) -> NDArray[np.int32]:
        slots = self._series.of(catalog, codes)
        self._grow()
        return slots

    def translate(self, columns: QuoteColumns) -> tuple[NDArray, Table]:
        """From the reader's numbering of series and sources to ours. There must be a quote."""
        catalog, rows = columns.catalog, columns.rows.astype(np.int64)
        slots = self._meet(catalog, columns.series, rows)
        rows[:, SOURCE] = self._source_codes(catalog)[rows[:, SOURCE]]
        return slots, rows

    def _meet(self, catalog: Catalog, codes: NDArray, rows: Table) -> NDArray[np.int32]:
        """Series and sources are numbered as they are met, so that no catalog's history shows."""
        code_of, sources = self._source_codes(catalog), rows[:, SOURCE]
        for code in dict.fromkeys(sources[code_of.take(sources) < 0].tolist()):
            code_of[code] = self.sources.code(catalog.sources[code])
            self.sources.any_consolidated |= catalog.sources[code].venue is None
        return self.slots_of(catalog, codes)

    def _source_codes(self, catalog: Catalog) -> NDArray[np.int64]:
        """Ours for each of the catalog's, and -1 for those not met."""
        code_of = self._codes.get(catalog, _NO_CODES)
        if len(code_of) < len(catalog.sources):
            code_of = self._codes[catalog] = padded(code_of, len(catalog.sources), -1)
        return code_of

    def _changed(self) -> None:
        self._read.clear()
        self._found = None

    def _since(self, slot: int) -> int:
        return max(self.remains.series["since"].item(slot), self.lost_until)

    def _grow(self) -> None:
        self.remains.series.grow(count := len(self.names))
        self.watches.grow(count)
        if count > len(self.quoted):
            self.quoted = padded(self.quoted, 2 * count)

    def _slot(self, series: str) -> int:
        slot = self.slots.get(series)
        return self.add_series([series])[0] if slot is None else slot

    def _quotes(self, slot: int) -> Quotes:
        since = self._since(slot)
        if not self.quoted.item(slot):
            return Quotes(bytearray(), since, self.sources)
        parts, in_order = self.window.parts_of(slot)
        lead, tail = self.remains.of(slot), self.window.newest.rows_of(slot)
        if lead and (later := parts[0] if parts else tail):
            in_order = in_order and ROW.unpack_from(lead, -WIDTH)[TS] <= later[TS]
        if parts and tail:
            in_order = in_order and parts[-1][-2] <= tail[TS]
        if in_order and sum(map(len, parts)) > _WORTH_SPLICING:
            parts[:0] = [words_of(lead)] if lead else []
            parts += [words_of(tail)] if tail else []
            return Spliced(parts, since, self.sources)
        rows = bytearray().join((lead, joined(parts) if parts else b"", tail or b""))
        quotes = Quotes(rows, since, self.sources)
        if not in_order:
            quotes.sort()
        return quotes


def checksum(rows: Table) -> int:
    """The checksum of several tables is the sum of theirs, in 64 bits."""
    return int(rows.sum()) & _WORD


@Loop
def _watched(slots: Ints32, rows: Table, until: Ints, positions: Out[Ints]) -> int:
    count = 0
    for n in range(len(slots)):
        if rows[n, TS] <= until[np.uint32(slots[n])]:
            positions[count] = n
            count += 1
    return count
