"""The newest quotes, in the order that they came, until there are enough for a segment."""

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import TS
from ....models.compiled import Ints32, Loop, Out, Table
from ..arrays import padded
from .segment import Segment


class Newest:
    """Each quote is linked to its series' one before. A link is a position plus 1, and 0 none."""

    def __init__(self) -> None:
        self.count = 0
        self.heads = np.zeros(0, np.int32)  # by slot: the link to its last quote
        self._links = np.empty(0, np.int32)
        self._slots = np.empty(0, np.int32)
        self._rows = np.empty((0, 4), np.int64)

    def __len__(self) -> int:
        return self.count

    @property
    def slots(self) -> NDArray[np.int32]:
        return self._slots[: self.count]

    @property
    def links(self) -> NDArray[np.int32]:
        return self._links[: self.count]

    @property
    def rows(self) -> Table:
        return self._rows[: self.count]

    @property
    def mark(self) -> int:
        return self._rows.item(self.count // 2, TS)

    @property
    def span(self) -> int:
        """About how long these quotes took."""
        return 2 * (self.mark - self._rows.item(0, TS))

    def room(self, count: int) -> tuple[NDArray[np.int32], Table]:
        """Where to write the next quotes' slots and rows, before calling `take`."""
        start, end = self.count, self.count + count
        if end > len(self._slots):
            self._links, self._slots = padded(self.links, 2 * end), padded(self.slots, 2 * end)
            self._rows = padded(self.rows, 2 * end)
        return self._slots[start:end], self._rows[start:end]

    def take(self, count: int) -> None:
        start, end = self.count, self.count + count
        slots = self._slots[start:end]
        if (most := int(slots.view(np.uint32).max())) >= len(self.heads):
            self.heads = padded(self.heads, most * 5 // 4 + 1)
        _link(slots, self._links[start:end], self.heads, start)
        self.count = end

    def seal(self) -> Segment:
        segment, self.count = Segment(self.slots, self.rows), 0
        self.heads.fill(0)
        return segment

    def rows_of(self, slot: int) -> memoryview | None:
        """The series' rows in time order, as words."""
        if slot >= len(self.heads) or not (link := self.heads.item(slot)):
            return None
        room = np.empty((64, 4), np.int64)
        while (count := _follow(room, link, self._links, self._rows)) == len(room):
            room = np.empty((16 * len(room), 4), np.int64)
        rows = room[-abs(count) :]
        if count < 0:
            rows = rows.take(rows[:, TS].argsort(kind="stable"), 0)
        return rows.reshape(-1).data


@Loop
def _link(slots: Ints32, links: Out[Ints32], heads: Out[Ints32], start: int) -> None:
    for n in range(len(slots)):
        slot = np.uint32(slots[n])
        links[n], heads[slot] = heads[slot], start + n + 1


@Loop
def _follow(room: Out[Table], link: int, links: Ints32, rows: Table) -> int:
    """Fills `room` from its end. Returns how many, and if their times go back, as a negative."""
    at, way = len(room), 1
    while link:
        at -= 1
        if not at:
            return len(room)
        for column in range(4):
            room[at, column] = rows[link - 1, column]
        if at + 1 < len(room) and room[at, TS] > room[at + 1, TS]:
            way = -1
        link = int(links[link - 1])
    return way * (len(room) - at)
