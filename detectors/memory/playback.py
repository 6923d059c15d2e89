"""Many series' quotes in one time order, so that those which stand can be moved from one trade's
time to the next at the cost of the quotes between, in either direction.

A series is known by its place, and a lane is one venue's quotes in it.
"""

import numpy as np

from ...models.columnar.quotes import SOURCE, TS
from ...models.compiled import Ints, Loop, Out, Table
from .arrays import padded
from .quotes.many_series import PLACE, WORDS
from .quotes.series import ROW, Row

# A row's last two words: the row that stood in its lane before it; and 0 until it has stood at a
# time asked for, then `_STOOD`, and `_TAKEN` once `take_stood` has given it.
_REPLACED, _STATE = PLACE + 1, PLACE + 2
_STOOD, _TAKEN = 1, 2
NO_ROW = -1


class Playback:
    def __init__(self, places: int, lanes: int, rows: Table) -> None:
        self.rows = np.empty((0, WORDS), np.int64)  # with room to spare
        self.standing = np.full((places, lanes), NO_ROW, np.int64)
        self.moves = 1  # the number of the next
        self.moved_in = np.ones(places, np.int64)  # by place: the last move that changed it
        self.untaken = False
        self._count = self._passed = 0  # rows in all, and before the present time
        self.add(rows)

    def add(self, rows: Table) -> None:
        """Of a lane's quotes with one timestamp, the last to be given stands."""
        if not len(rows):
            return
        at, end = self._count, self._count + len(rows)
        earliest = int(rows[:, TS].min())
        if at and earliest < self.rows.item(at - 1, TS):
            at = int(self.rows[:at, TS].searchsorted(earliest, "right"))
            if at < self._passed:
                self._move(earliest + 1, False)
            rows = np.concatenate([self.rows[at : self._count], rows])
        if end > len(self.rows):
            self.rows = padded(self.rows[:at], end + end // 2)
        self.rows[at:end] = rows.take(rows[:, TS].argsort(kind="stable"), 0)
        self._count = end

    def move_to(self, ts: int) -> bool:
        """To just before that time. True if a quote stands that had not yet at a time asked for."""
        stood = self._move(ts, True)
        self.moves += 1
        self.untaken |= stood
        return stood

    def at(self, place: int) -> list[Row]:
        """Each venue's standing quote, oldest first."""
        rows = sorted(n for n in self.standing[place].tolist() if n != NO_ROW)
        return [ROW.unpack_from(self.rows[n].data) for n in rows]

    def take_stood(self) -> Table:
        """The quotes that have stood at a time asked for, each once, by place and then time."""
        new = (self.rows[: self._count, _STATE] == _STOOD).nonzero()[0]
        self.rows[new, _STATE], self.untaken = _TAKEN, False
        return self.rows.take(new.take(self.rows[new, PLACE].argsort(kind="stable")), 0)

    def _move(self, ts: int, asked: bool) -> bool:
        self._passed, stood = _move(
            self.moved_in,
            self.standing,
            self.rows,
            self._count,
            self._passed,
            ts,
            self.moves,
            asked,
        )
        return stood


@Loop
def _move(
    moved_in: Out[Ints],
    standing: Out[Table],
    rows: Out[Table],
    count: int,
    passed: int,
    ts: int,
    move: int,
    asked: bool,
) -> tuple[int, bool]:
    while passed and rows[passed - 1, TS] >= ts:
        passed -= 1
        place, lane = rows[passed, PLACE], rows[passed, SOURCE] >> 32
        standing[place, lane], moved_in[place] = rows[passed, _REPLACED], move
    while passed < count and rows[passed, TS] < ts:
        place, lane = rows[passed, PLACE], rows[passed, SOURCE] >> 32
        rows[passed, _REPLACED] = standing[place, lane]
        standing[place, lane], moved_in[place] = passed, move
        passed += 1
    stood = False
    for place in range(len(moved_in) if asked else 0):
        if moved_in[place] == move:
            for lane in range(standing.shape[1]):
                if standing[place, lane] != NO_ROW and not rows[standing[place, lane], _STATE]:
                    rows[standing[place, lane], _STATE], stood = _STOOD, True
    return passed, stood
