"""Many series' quotes, sorted once by series and time, and never changed afterwards.

A series is known by its slot, a small number that the history gives it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import TS
from ....models.compiled import Ints, Ints32, Loop, Out, Table, helper
from ....models.times import SECOND

_STRAY = 15 * SECOND  # past a segment's median time
_SAMPLE = 64
_LAST = 2**63 - 1
_MOST_MOVES = 8  # for each row, to put late ones in their places; beyond that a sort is quicker


class Runs(NamedTuple):
    """Rows gathered by series, each series' in the order that they came."""

    rows: Table
    slots: NDArray[np.int64]  # this and the rest have an entry for each series
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @classmethod
    def of(cls, slots: NDArray, rows: Table) -> "Runs":
        sorted_rows, edges, _ = _by_slot(slots, rows, 0)
        return _runs(sorted_rows, edges)


class Segment:
    """Of two quotes with one timestamp, the later to arrive comes later."""

    __slots__ = ("earliest", "edges", "index", "latest", "mark", "number", "rows", "words")

    def __init__(self, slots: NDArray, rows: Table) -> None:
        """There must be a row."""
        self.rows, self.index, span = _by_slot(slots, rows, _MOST_MOVES * len(rows))
        if span is None:
            order = np.argsort(rows[:, TS], kind="stable")
            self.rows, self.index, span = _by_slot(slots.take(order), rows.take(order, 0), 0)
        assert span
        self.earliest, self.latest = span
        # Its age goes by `mark`, so that a stray timestamp cannot keep it.
        sample = np.sort(self.rows[:: len(rows) // _SAMPLE + 1, TS])
        self.mark = min(self.latest, sample.item(len(sample) // 2) + _STRAY)
        self.number = 0  # the history's name for it
        # A slot's rows are words[edges[slot] : edges[slot + 1]]. Views are quick to index singly.
        self.edges = self.index.data
        self.words = self.rows.reshape(-1).data

    def __len__(self) -> int:
        return len(self.rows)

    def runs(self) -> Runs:
        return _runs(self.rows, self.index)

    def slots(self, first: int = 0, last: int | None = None) -> NDArray[np.int32]:
        """The slot of each row from `first` up to `last`."""
        edges = (self.index >> 2).clip(first, last)
        return np.repeat(np.arange(len(edges) - 1, dtype=np.int32), np.diff(edges))

    def split(self, ts: int) -> tuple["Segment | None", "Segment | None"]:
        """The quotes before `ts`, and the rest."""
        if self.latest < ts:
            return self, None
        if self.earliest >= ts:
            return None, self
        slots, early = self.slots(), self.rows[:, TS] < ts
        return Segment(slots[early], self.rows[early]), Segment(slots[~early], self.rows[~early])

    def joined(self, later: "Segment") -> "Segment":
        slots = np.concatenate([self.slots(), later.slots()])
        return Segment(slots, np.concatenate([self.rows, later.rows]))


def _by_slot(
    slots: NDArray, rows: Table, moves: int
) -> tuple[Table, Ints32, tuple[int, int] | None]:
    """The rows, the index, and the earliest and latest time. In place of the times it gives None
    if some series are not in time order, as putting them so would take more than `moves`."""
    slots, rows = np.ascontiguousarray(slots, np.int32), np.ascontiguousarray(rows, np.int64)
    if rows.shape != (len(slots), 4):
        raise ValueError("there must be a slot for each row of four words")
    edges = np.zeros(int(slots.view(np.uint32).max(initial=0)) + 2, np.int32)
    order, sorted_rows = np.empty(len(slots), np.int32), np.empty_like(rows)
    earliest, latest, in_order = _sort(slots, rows.ravel(), edges, order, sorted_rows.ravel())
    in_order = in_order or _put_in_order(edges, sorted_rows, moves)
    return sorted_rows, edges, (int(earliest), int(latest)) if in_order else None


def _runs(rows: Table, edges: Ints32) -> Runs:
    slots, starts = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
    count = _occupied(edges, slots, starts)
    return Runs(rows, slots[:count], starts[:count], starts[1 : count + 1])


@helper
def copy_row(table: Table, to: int, rows: Table, at: int) -> None:
    for column in range(4):
        table[np.uint64(to), column] = rows[np.uint64(at), column]


@Loop
def _sort(
    slots: Ints32, words: Ints, edges: Out[Ints32], order: Out[Ints32], sorted_words: Out[Ints]
) -> tuple[int, int, bool]:
    """A counting sort. Returns the span of the times, and whether they came in order. Rows are
    written in sequence, since they go to memory that is not in the cache."""
    ranks = sorted_words  # within its series; the room is free until the last pass
    for n in range(len(slots)):
        after = np.uint32(slots[n] + 1)
        ranks[n] = edges[after]
        edges[after] += 4
    for slot in range(1, len(edges)):
        edges[slot] += edges[slot - 1]
    earliest, latest, in_order = _LAST, -_LAST, True
    for n in range(len(slots)):
        order[np.uint64(ranks[n] + edges[np.uint32(slots[n])] >> 2)] = 4 * n
        in_order &= words[4 * n + TS] >= latest
        earliest, latest = min(earliest, words[4 * n + TS]), max(latest, words[4 * n + TS])
    for n in range(len(slots)):
        for column in range(4):
            sorted_words[4 * n + column] = words[np.uint32(order[n] + column)]
    return earliest, latest, in_order


@Loop
def _put_in_order(edges: Ints32, rows: Out[Table], moves: int) -> bool:
    """Each series' rows by time, unless that takes too many moves."""
    for slot in range(len(edges) - 1):
        start = edges[slot] >> 2
        for at in range(start + 1, edges[slot + 1] >> 2):
            while at > start and rows[at - 1, TS] > rows[at, TS]:
                if not moves:
                    return False
                for column in range(4):
                    rows[at - 1, column], rows[at, column] = rows[at, column], rows[at - 1, column]
                at, moves = at - 1, moves - 1
    return True


@Loop
def _occupied(edges: Ints32, slots: Out[Ints], starts: Out[Ints]) -> int:
    count = 0
    for slot in range(len(edges) - 1):
        slots[count], starts[count] = slot, edges[slot] >> 2
        count += edges[slot + 1] > edges[slot]
    starts[count] = edges[-1] >> 2
    return count
