"""Many series' quotes, sorted once by series and time, and never changed afterwards.

A series is known by its slot, a small number that the history gives it.
"""

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import TS
from ....models.compiled import Ints, Ints32, Loop, Out, Table, prefetch
from ....models.times import SECOND
from .packing import pack, unpack

_STRAY = 15 * SECOND  # past a segment's median time
_SAMPLE = 64
_LAST = 2**63 - 1
_MOST_MOVES = 8  # for each row, to put late ones in their places; beyond that a sort is quicker
_AHEAD = 48  # quotes


class Segment:
    """Of two quotes with one timestamp, the later to arrive comes later."""

    __slots__ = ("earliest", "edges", "index", "latest", "mark", "number", "packed", "words")

    def __init__(self, slots: NDArray, packed: Table, extra: int) -> None:
        """From quotes in the order that they came, and so many extra rows. There must be one."""
        slots, count = np.ascontiguousarray(slots, np.int32), len(slots)
        if count + extra > len(packed):
            raise ValueError("there must be a row for each slot")
        self.packed = np.empty((count + extra, 2), np.int64)
        self.packed[count:] = packed[len(packed) - extra :]
        self.index, span = _by_slot(slots, packed, self.packed, _MOST_MOVES * count)
        if span is None:
            order = np.argsort(packed[:count, TS], kind="stable")
            self.index, span = _by_slot(slots.take(order), packed.take(order, 0), self.packed, 0)
        assert span
        self.earliest, self.latest = span
        # Its age goes by `mark`, so that a stray timestamp cannot keep it.
        sample = np.sort(self.packed[: count : count // _SAMPLE + 1, TS])
        self.mark = min(self.latest, sample.item(len(sample) // 2) + _STRAY)
        self.number = 0  # the history's name for it
        # A slot's rows are words[edges[slot] : edges[slot + 1]]. Views are quick to index singly.
        self.edges = self.index.data
        self.words = self.packed.reshape(-1).data

    @classmethod
    def of(cls, slots: NDArray, rows: Table) -> "Segment":
        """From whole rows."""
        return cls(slots, *pack(rows))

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
        return Segment.of(slots[early], rows[early]), Segment.of(slots[~early], rows[~early])

    def joined(self, later: "Segment") -> "Segment":
        slots = np.concatenate([self.slots(), later.slots()])
        return Segment.of(slots, np.concatenate([self.rows(), later.rows()]))


def _by_slot(
    slots: Ints32, given: Table, packed: Table, moves: int
) -> tuple[Ints32, tuple[int, int] | None]:
    """Fills `packed`, and returns the index, and the earliest and latest time. In place of those it
    gives None if some series are not in time order, as that would take more than `moves`."""
    edges = np.zeros(int(slots.view(np.uint32).max(initial=0)) + 2, np.int32)
    earliest, latest, in_order = _sort(slots, given.reshape(-1), edges, packed.reshape(-1))
    in_order = in_order or _put_in_order(edges, packed, moves)
    return edges, (int(earliest), int(latest)) if in_order else None


@Loop
def _sort(
    slots: Ints32, given: Ints, edges: Out[Ints32], words: Out[Ints]
) -> tuple[int, int, bool]:
    """A counting sort. Returns the span of the times, and whether they came in order."""
    for n in range(len(slots)):
        edges[np.uint32(slots[n] + 1)] += 2
    start = 0
    for slot in range(1, len(edges)):
        edges[slot], start = start, start + edges[slot]
    earliest, latest, in_order = _LAST, -_LAST, True
    for n in range(len(slots)):
        prefetch(words, edges[np.uint32(slots[np.uint64(min(n + _AHEAD, len(slots) - 1))] + 1)])
        after, ts = np.uint32(slots[n] + 1), given[np.uint64(2 * n)]
        to = edges[after]
        words[np.uint32(to)], words[np.uint32(to + 1)] = ts, given[np.uint64(2 * n + 1)]
        edges[after] = to + 2
        in_order &= ts >= latest
        earliest, latest = min(earliest, ts), max(latest, ts)
    return earliest, latest, in_order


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
