"""One series' quotes in time order, packed 32 bytes to a quote."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate
from operator import itemgetter
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import SOURCE, TS, Source
from .packing import joined, row_in

Row = tuple[int, int, int, int]  # time, bid and ask in billionths, and a code from `Sources`
ROW = Struct("=4q")
WIDTH = ROW.size

_SEARCHED_FIRST = 256  # quotes, for each venue's last
_first = itemgetter(TS)
_time_at = Struct("=q").unpack_from


class Sources:
    """Codes for a day's sources. The high half of a code is the venue, 0 for the NBBO itself."""

    def __init__(self) -> None:
        self.by_code: dict[int, Source] = {0: Source()}
        self.any_venue = False
        self.any_consolidated = False  # the history has had a quote with no venue
        self.all_nbbos = True  # every quote has been the NBBO itself, and has named no party
        self._codes: dict[Source, int] = {Source(): 0}
        self._venues: dict[str | None, int] = {None: 0}

    @property
    def venue_count(self) -> int:
        return len(self._venues)

    def code(self, source: Source) -> int:
        if source not in self._codes:
            venue = self._venues.setdefault(source.venue, len(self._venues))
            self._codes[source] = code = venue << 32 | len(self._codes)
            self.by_code[code] = source
            self.any_venue |= venue > 0
            self.all_nbbos &= not (venue or source.bid_party or source.ask_party)
        return self._codes[source]

    def check(self, rows: bytes | bytearray | memoryview | NDArray[np.int64]) -> None:
        """For rows that were stored. Compiled loops use a code as an index, unchecked."""
        if not np.isin(np.frombuffer(rows, np.int64)[SOURCE::4], list(self.by_code)).all():  # pyright: ignore
            raise ValueError("a quote has a source that is not known")


class Quotes:
    """Quotes older than `since` may have been dropped, except each venue's last."""

    __slots__ = ("rows", "since", "sources")

    def __init__(self, rows: bytearray, since: int, sources: Sources) -> None:
        self.rows = rows
        self.since = since
        self.sources = sources

    def __len__(self) -> int:
        return len(self.rows) // WIDTH

    def knows(self, ts: int) -> bool:
        """Whether `standing(ts)`, and everything later, is whole."""
        return ts > self.since

    def position(self, ts: int) -> int:
        """How many quotes are strictly before `ts`."""
        rows = self.rows
        if not rows or _time_at(rows, -WIDTH)[0] < ts:
            return len(rows) // WIDTH
        if _time_at(rows)[0] >= ts:
            return 0
        return bisect_left(memoryview(rows).cast("q")[::4], ts)

    def row(self, position: int) -> Row:
        return ROW.unpack_from(self.rows, position * WIDTH)

    def packed(self, first: int, last: int) -> bytearray:
        """A copy of positions `first` up to `last`."""
        return self.rows[first * WIDTH : last * WIDTH]

    def table(self, first: int, last: int) -> NDArray[np.int64]:
        """`packed`, as an array with a row for each quote."""
        return np.frombuffer(self.packed(first, last), np.int64).reshape(-1, 4)

    def standing(self, ts: int) -> list[Row]:
        """Each venue's last quote strictly before `ts`, oldest first."""
        count = self.position(ts)
        if not self.sources.any_venue:
            return [self.row(count - 1)] if count else []
        return [self.row(position) for position in self._standing(count)]

    def between(self, start: int, end: int) -> list[Row]:
        """From `start`, up to but not including `end`."""
        return list(self.at(self.position(start), self.position(end)))

    def at(self, first: int, last: int) -> Iterator[Row]:
        """Positions `first` up to `last`."""
        return ROW.iter_unpack(self.packed(first, last))

    def cut(self, first: int, last: int) -> "Quotes":
        """A copy of positions `first` up to `last`, led by the quotes that stood at `first`."""
        if first and self.sources.any_venue:
            rows = self._lead(first) + self.packed(first, last)
        else:
            rows = self.packed(max(first - 1, 0), last)
        return Quotes(rows, self._since(first), self.sources)

    def drop_before(self, first: int) -> None:
        self.since = self._since(first)
        self.rows[: first * WIDTH] = self._lead(first)

    def insert(self, row: Row) -> None:
        at = self.position(row[TS] + 1) * WIDTH
        self.rows[at:at] = ROW.pack(*row)

    def sort(self) -> None:
        """Stable, so that of two quotes with one timestamp the later to arrive stands."""
        table = np.frombuffer(bytes(self.rows), np.int64).reshape(-1, 4)
        self.rows[:] = table[np.argsort(table[:, TS], kind="stable")].tobytes()

    def _since(self, first: int) -> int:
        return max(self.since, self.row(first - 1)[TS]) if first > 1 else self.since

    def _lead(self, first: int) -> bytearray:
        return bytearray().join([self.packed(at, at + 1) for at in self._standing(first)])

    def _standing(self, count: int) -> list[int]:
        if count <= 1 or not self.sources.any_venue:
            return [count - 1] if count else []
        last, end, step = np.full(self.sources.venue_count, -1), count, _SEARCHED_FIRST
        while end and (last[not self.sources.any_consolidated :] < 0).any():
            start = max(0, end - step)
            np.maximum.at(last, self.table(start, end)[:, SOURCE] >> 32, np.arange(start, end))
            end, step = start, step * 16
        return sorted(last[last >= 0].tolist())


class Spliced(Quotes):
    """A busy series' quotes, read where they lie in the history's segments. It cannot be changed.

    Each part is as `packing.py` has it, and starts no earlier than the last one ends."""

    __slots__ = ("_parts", "_starts")

    def __init__(self, parts: list[memoryview], since: int, sources: Sources) -> None:
        self.since, self.sources, self._parts = since, sources, parts
        self._starts = [0, *accumulate(map(len, parts))]  # in words

    def __getattr__(self, name: str) -> bytearray:
        if name != "rows":
            raise AttributeError(name)
        self.rows = joined(self._parts)
        return self.rows

    def __len__(self) -> int:
        return self._starts[-1] >> 1

    def position(self, ts: int) -> int:
        n = bisect_left(self._parts, ts, key=_first) - 1
        return (self._starts[n] >> 1) + bisect_left(self._parts[n][::2], ts) if n >= 0 else 0

    def row(self, position: int) -> Row:
        n = bisect_right(self._starts, position * 2) - 1
        return row_in(self._parts[n], position * 2 - self._starts[n])

    def packed(self, first: int, last: int) -> bytearray:
        starts, first, last = self._starts, first * 2, min(last * 2, self._starts[-1])
        if first >= last:
            return bytearray()
        low, high = bisect_right(starts, first) - 1, bisect_left(starts, last)
        parts = self._parts[low:high]
        parts[-1] = parts[-1][: last - starts[high - 1]]
        parts[0] = parts[0][first - starts[low] :]
        return joined(parts)
