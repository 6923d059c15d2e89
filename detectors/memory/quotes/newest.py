"""The newest quotes, in the order that they came, until there are enough for a segment."""

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import ASK, BID, SOURCE, TS
from ....models.compiled import Flags, Ints, Ints32, Loop, Out, Table, helper, prefetch
from ..arrays import padded
from .packing import copy_row, pack_row, unpack
from .segment import Segment

_AHEAD = 48  # quotes


class Newest:
    """Each quote is linked to its series' one before. A link is a position plus 1, and 0 none."""

    def __init__(self) -> None:
        self.count = 0
        self.heads = np.zeros(0, np.int32)  # by slot: the link to its last quote
        self.packed = np.empty((0, 2), np.int64)  # with room to spare, as the next two have
        self.links = np.empty(0, np.int32)
        self._slots = np.empty(0, np.int32)
        self._extra = 0  # rows at the end of `packed`

    def __len__(self) -> int:
        return self.count

    @property
    def slots(self) -> NDArray[np.int32]:
        return self._slots[: self.count]

    @property
    def times(self) -> NDArray[np.int64]:
        return self.packed[: self.count, TS]

    @property
    def mark(self) -> int:
        return self.packed.item(self.count // 2, TS)

    @property
    def span(self) -> int:
        """About how long these quotes took."""
        return 2 * (self.mark - self.packed.item(0, TS))

    def rows(self, first: int, last: int) -> Table:
        """A copy, whole, of those from `first` up to `last`."""
        return unpack(self.packed, first, last)

    def add(self, slots: NDArray, rows: Table) -> None:
        """There must be a row."""
        slots, rows = np.ascontiguousarray(slots, np.int32), np.ascontiguousarray(rows, np.int64)
        room = self._room(slots, rows, int(slots.view(np.uint32).max()) + 1)
        self._extra = _add(slots, rows, *room, self.count, self._extra)
        self.count += len(slots)

    def add_coded(
        self, codes: Ints32, rows: Table, slot_of: Ints32, code_of: Ints, quoted: Flags
    ) -> tuple[int, int]:
        """Quotes in a reader's numbering, up to the first whose series or source has no number of
        ours. Marks their slots in `quoted`, and returns how many there were and their checksum."""
        room, known = self._room(codes, rows, len(quoted)), (slot_of, code_of, quoted)
        count, self._extra, total = _add_coded(codes, rows, *known, *room, self.count, self._extra)
        self.count += count
        return count, total

    def sorted(self) -> Segment:
        return Segment(self.slots, self.packed, self._extra)

    def seal(self) -> Segment:
        segment, self.count, self._extra = self.sorted(), 0, 0
        self.heads.fill(0)
        return segment

    def rows_of(self, slot: int) -> memoryview | None:
        """The series' whole rows in time order, as words."""
        if slot >= len(self.heads) or not (link := self.heads.item(slot)):
            return None
        room = np.empty((64, 4), np.int64)
        while (count := _follow(room, link, self.links, self.packed)) == len(room):
            room = np.empty((16 * len(room), 4), np.int64)
        rows = room[-abs(count) :]
        if count < 0:
            rows = rows.take(rows[:, TS].argsort(kind="stable"), 0)
        return rows.reshape(-1).data

    def _room(
        self, slots: NDArray, rows: Table, series: int
    ) -> tuple[Ints32, Ints32, Ints32, Table]:
        if rows.shape != (len(slots), 4):
            raise ValueError("there must be a series for each row of four words")
        if series > len(self.heads):
            self.heads = padded(self.heads, series)
        if (most := self.count + self._extra + 3 * len(rows)) > len(self.packed):
            extra = self.packed[len(self.packed) - self._extra :]
            self.links, self._slots, self.packed = (
                padded(each[: self.count], 2 * most)
                for each in (self.links, self._slots, self.packed)
            )
            self.packed[len(self.packed) - self._extra :] = extra
        return self._slots, self.links, self.heads, self.packed


@helper
def _link(at: int, slot: int, links: Ints32, heads: Ints32) -> None:
    links[np.uint64(at)], heads[np.uint32(slot)] = heads[np.uint32(slot)], at + 1


@Loop
def _add(
    given: Ints32,
    rows: Table,
    slots: Out[Ints32],
    links: Out[Ints32],
    heads: Out[Ints32],
    packed: Out[Table],
    start: int,
    extra: int,
) -> int:
    for n in range(len(given)):
        slots[start + n] = given[n]
        _link(start + n, given[n], links, heads)
        extra = pack_row(packed, start + n, extra, rows, n, rows[n, SOURCE])
    return extra


@Loop
def _add_coded(
    codes: Ints32,
    rows: Table,
    slot_of: Ints32,
    code_of: Ints,
    quoted: Out[Flags],
    slots: Out[Ints32],
    links: Out[Ints32],
    heads: Out[Ints32],
    packed: Out[Table],
    start: int,
    extra: int,
) -> tuple[int, int, int]:
    total, count = np.uint64(0), 0
    for n in range(len(codes)):
        code, source = np.uint32(codes[n]), np.uint64(rows[n, SOURCE])
        prefetch(rows, 4 * (n + _AHEAD))
        prefetch(packed, 2 * (start + n + _AHEAD))
        prefetch(slot_of, codes[np.uint64(min(n + _AHEAD, len(codes) - 1))])
        if code >= len(slot_of) or source >= np.uint64(len(code_of)):
            break
        slot, own = slot_of[code], code_of[source]
        if slot < 0 or own < 0:
            break
        slots[np.uint64(start + n)] = slot
        prefetch(heads, slot)
        extra = pack_row(packed, start + n, extra, rows, n, own)
        total += np.uint64(rows[n, TS] + rows[n, BID] + rows[n, ASK] + own)
        count += 1
    for at in range(start, start + count):
        quoted[np.uint32(slots[np.uint64(at)])] = True
        _link(at, slots[np.uint64(at)], links, heads)
    return count, extra, np.int64(total)  # pyright: ignore


@Loop
def _follow(room: Out[Table], link: int, links: Ints32, packed: Table) -> int:
    """Fills `room` from its end. Returns how many, and if their times go back, as a negative."""
    at, way = len(room), 1
    while link:
        at -= 1
        if not at:
            return len(room)
        copy_row(room, at, packed, link - 1)
        if at + 1 < len(room) and room[at, TS] > room[at + 1, TS]:
            way = -1
        link = int(links[link - 1])
    return way * (len(room) - at)
