"""Many series' quotes from some time on, read from the store in one pass, and then as they come.

A series is known by its place among those asked for, and a lane is one venue's quotes in it.
"""

import numpy as np

from ....models.columnar.quotes import TS
from ....models.compiled import Ints, Ints32, Loop, Out, Table, helper
from ....models.times import LATEST
from .history import QuoteHistory
from .packing import copy_row, terms_at
from .segment import Segment
from .series import ROW, Row

# A row is a quote's own four words, its series' place, and two zeros for the caller's use.
PLACE, WORDS = 4, 7
_ROOM = 16  # rows for each series, at the first try


def rows_of(standing: dict[int, list[Row]]) -> Table:
    """From each place's quotes."""
    rows = [(*row, place, 0, 0) for place, own in standing.items() for row in own]
    return np.array(rows, np.int64).reshape(-1, WORDS)


class ManySeries:
    """It gives the quotes from `start` on, those that stood then, and some earlier ones. Of a
    lane's quotes with one timestamp, the later to arrive comes later."""

    def __init__(self, history: QuoteHistory, slots: Ints, start: int) -> None:
        """`slots` are by place, and negative where there is no series."""
        self._history, self._slots, self.start = history, slots, start
        self._shape = self._present_shape()
        self._seen = 0  # of the newest quotes

    @property
    def can_go_on(self) -> bool:
        """Whether `more` would give all that has come since the last reading."""
        return self._shape == self._present_shape()

    def all(self) -> Table:
        window, remains = self._history.window, self._history.remains
        rows = self._read([*window.older, *window.recent])
        if not remains.count:
            return rows
        slots = enumerate(self._slots.tolist())
        last = {
            place: list(ROW.iter_unpack(remains.of(slot))) for place, slot in slots if slot >= 0
        }
        return np.concatenate([rows_of(last), rows])

    def more(self) -> Table:
        return self._read([])

    def _present_shape(self) -> object:
        window = self._history.window
        return window.newest, window.numbered, len(window.recent), self._history.sources.venue_count

    def _read(self, segments: list[Segment]) -> Table:
        """The loops start from the last to arrive, and count what they have no room for."""
        sources, newest = self._history.sources, self._history.window.newest
        room = _ROOM * len(self._slots)
        while True:
            found = np.zeros((room, WORDS), np.int64)
            stood = np.zeros((len(self._slots), sources.venue_count), np.int64)
            asked = self._slots, self.start, stood, found
            count = _from_links(*asked, newest.packed, newest.heads, newest.links, self._seen)
            first_lane = int(sources.any_venue and not sources.any_consolidated)
            for each in reversed(segments):
                count = _from_segment(*asked, count, each.packed, each.index, first_lane)
            if count <= room:
                self._seen = len(newest)
                return found[:count][::-1]
            room = count


@helper
def _offer(
    found: Table, count: int, place: int, start: int, stood: Table, rows: Table, at: int
) -> int:
    """`stood` has the time of each lane's latest quote before `start`. Returns the new count."""
    if rows[at, TS] < start:
        lane = terms_at(rows, at)[2] >> 32
        if rows[at, TS] <= stood[place, lane]:
            return count
        stood[place, lane] = rows[at, TS]
    if count < len(found):
        copy_row(found, count, rows, at)
        found[count, PLACE] = place
    return count + 1


@Loop
def _from_links(
    slots: Ints,
    start: int,
    stood: Out[Table],
    found: Out[Table],
    rows: Table,
    heads: Ints32,
    links: Ints32,
    seen: int,
) -> int:
    count = 0
    for place in range(len(slots)):
        link = int(heads[slots[place]]) if 0 <= slots[place] < len(heads) else 0
        while link > seen:
            count = _offer(found, count, place, start, stood, rows, link - 1)
            link = int(links[link - 1])
    return count


@Loop
def _from_segment(
    slots: Ints,
    start: int,
    stood: Out[Table],
    found: Out[Table],
    count: int,
    rows: Table,
    edges: Ints32,
    first_lane: int,
) -> int:
    for place in range(len(slots)):
        slot = slots[place]
        if not 0 <= slot < len(edges) - 1:
            continue
        at, counted, oldest = (int(edges[slot + 1]) >> 1) - 1, -1, 0
        while at >= int(edges[slot]) >> 1:
            if counted != count:
                counted, oldest = count, LATEST
                for lane in range(first_lane, stood.shape[1]):
                    oldest = min(oldest, stood[place, lane])
            if rows[at, TS] <= oldest:  # every lane has a later one
                break
            count = _offer(found, count, place, start, stood, rows, at)
            at -= 1
    return count
