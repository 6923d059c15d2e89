"""Many series' quotes, sorted once by series and time, and never changed afterwards.

A series is known by its slot, a small number that the history gives it.
"""

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import TS
from ....models.compiled import Ints32, Loop, Out, Table
from ....models.times import SECOND
from .packing import pack_row, unpack

_STRAY = 15 * SECOND  # past a segment's median time
_SAMPLE = 64
_LAST = 2**63 - 1
_MOST_MOVES = 8  # for each row, to put late ones in their places; beyond that a sort is quicker
_ROOM = 64  # quotes for each spare row, at the first try


class Segment:
    """Of two quotes with one timestamp, the later to arrive comes later."""

    __slots__ = ("earliest", "edges", "index", "latest", "mark", "number", "packed", "words")

    def __init__(self, slots: NDArray, rows: Table) -> None:
        """There must be a row."""
        self.packed, self.index, span = _by_slot(slots, rows, _MOST_MOVES * len(rows))
        if span is None:
            order = np.argsort(rows[:, TS], kind="stable")
            self.packed, self.index, span = _by_slot(slots.take(order), rows.take(order, 0), 0)
        assert span
        self.earliest, self.latest = span
        # Its age goes by `mark`, so that a stray timestamp cannot keep it.
        sample = np.sort(self.packed[: len(rows) : len(rows) // _SAMPLE + 1, TS])
        self.mark = min(self.latest, sample.item(len(sample) // 2) + _STRAY)
        self.number = 0  # the history's name for it
        # A slot's rows are words[edges[slot] : edges[slot + 1]]. Views are quick to index singly.
        self.edges = self.index.data
        self.words = self.packed.reshape(-1).data

    def __len__(self) -> int:
        return self.edges[-1] >> 1

    def rows(self, first: int = 0, last: int | None = None) -> Table:
        """A copy, whole, of those from `first` up to `last`."""
        return unpack(self.packed, first, len(self) if last is None else last)

    def slots(self, first: int = 0, last: int | None = None) -> NDArray[np.int32]:
        """The slot of each of those rows."""
        edges = (self.index >> 1).clip(first, last)
        return np.repeat(np.arange(len(edges) - 1, dtype=np.int32), np.diff(edges))

    def split(self, ts: int) -> tuple["Segment | None", "Segment | None"]:
        """The quotes before `ts`, and the rest."""
        if self.latest < ts:
            return self, None
        if self.earliest >= ts:
            return None, self
        slots, rows = self.slots(), self.rows()
        early = rows[:, TS] < ts
        return Segment(slots[early], rows[early]), Segment(slots[~early], rows[~early])

    def joined(self, later: "Segment") -> "Segment":
        slots = np.concatenate([self.slots(), later.slots()])
        return Segment(slots, np.concatenate([self.rows(), later.rows()]))


def _by_slot(
    slots: NDArray, rows: Table, moves: int
) -> tuple[Table, Ints32, tuple[int, int] | None]:
    """The packed rows, the index, and the earliest and latest time. In place of the times it gives
    None if some series are not in time order, as putting them so would take more than `moves`."""
    slots, rows = np.ascontiguousarray(slots, np.int32), np.ascontiguousarray(rows, np.int64)
    if rows.shape != (len(slots), 4):
        raise ValueError("there must be a slot for each row of four words")
    series, room = int(slots.view(np.uint32).max(initial=0)) + 1, len(rows) + len(rows) // _ROOM
    while True:
        edges, packed = np.zeros(series + 1, np.int32), np.empty((room, 2), np.int64)
        room, earliest, latest, in_order = _sort(slots, rows, edges, packed)
        if room <= len(packed):
            break
    in_order = in_order or _put_in_order(edges, packed, moves)
    return packed, edges, (int(earliest), int(latest)) if in_order else None


@Loop
def _sort(
    slots: Ints32, rows: Table, edges: Out[Ints32], packed: Out[Table]
) -> tuple[int, int, int, bool]:
    """A counting sort. Returns the rows that `packed` needs, the span of the times, and whether
    they came in order."""
    for n in range(len(slots)):
        edges[np.uint32(slots[n] + 1)] += 2
    start = 0
    for slot in range(1, len(edges)):
        edges[slot], start = start, start + edges[slot]
    spare, earliest, latest, in_order = len(slots), _LAST, -_LAST, True
    for n in range(len(slots)):
        after = np.uint32(slots[n] + 1)
        spare = pack_row(packed, edges[after] >> 1, spare, rows, n)
        edges[after] += 2
        in_order &= rows[n, TS] >= latest
        earliest, latest = min(earliest, rows[n, TS]), max(latest, rows[n, TS])
    return spare, earliest, latest, in_order


@Loop
def _put_in_order(edges: Ints32, packed: Out[Table], moves: int) -> bool:
    """Each series' rows by time, unless that takes too many moves."""
    for slot in range(len(edges) - 1):
        start = edges[slot] >> 1
        for at in range(start + 1, edges[slot + 1] >> 1):
            while at > start and packed[at - 1, TS] > packed[at, TS]:
                if not moves:
                    return False
                for n in range(2):
                    packed[at - 1, n], packed[at, n] = packed[at, n], packed[at - 1, n]
                at, moves = at - 1, moves - 1
    return True
