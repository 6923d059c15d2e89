"""The quotes that are held whole, from arrival until they are dropped a segment at a time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import TS
from ....models.compiled import Table
from ....models.times import SECOND
from ...settings import Retention
from .newest import Newest
from .segment import Segment

SEGMENT = 1 << 18  # quotes, at least; more cost less each, and make sealing a longer pause
_MOST_SEGMENTS = 256  # beyond which they are made larger, since a look-up visits each
_PARTS = 8  # of `quote_seconds` or `spare_quotes`, the most that one segment should cover
_DROPPED_AT_ONCE = 1 << 19  # quotes, beyond twice those that have just come


class Window:
    """In the order of arrival: `older`, `recent` and `newest`. The last two are within
    `quote_seconds`, so a checkpoint can leave them in the input. `older` are the spare quotes,
    and any that are stamped ahead of those that they came with."""

    def __init__(self, retention: Retention) -> None:
        self._period = retention.quote_seconds * SECOND
        self._spare = retention.spare_quotes
        self.older: list[Segment] = []
        self.recent: list[Segment] = []
        self.newest = Newest()
        self.count = 0
        self.numbered = 0  # segments
        self.elsewhere_since: int | None = None  # when time went back, to another tape
        self.gained = 0  # quotes, since the last `expire`
        # For look-ups, until the segments change:
        self._listed: list[Segment] = []
        self._spans = np.empty((0, 2), np.int64)
        self._index: list[tuple[int, memoryview, memoryview]] = []
        self._apart = True

    def add(self, slots: NDArray, rows: Table) -> None:
        if len(slots):
            self.newest.add(slots, rows)
            self.added(len(slots))

    def added(self, count: int) -> None:
        """So many quotes have been added to `newest`."""
        self.count += count
        self.gained += count

    def seal_if_full(self, series: int) -> None:
        """Each segment has an index of all the series, so it should have more quotes than that."""
        if len(self.newest) >= max(SEGMENT, series, self.count // _MOST_SEGMENTS):
            self.seal()

    def load(self, slots: NDArray, rows: Table) -> None:
        """Quotes that no input holds."""
        order = np.argsort(rows[:, TS], kind="stable")
        size = min(SEGMENT, len(order) // _PARTS + 64)
        for start in range(0, len(order), size):
            part = order[start : start + size]
            self.older.append(self._numbered(Segment.of(slots.take(part), rows.take(part, 0))))
        self.count += len(order)

    def seal(self) -> None:
        self.recent.append(self._numbered(self.newest.seal()))

    def listed(self) -> tuple[list[Segment], Table]:
        """The segments, and each one's earliest and latest time."""
        segments = [*self.older, *self.recent]
        if segments != self._listed:
            self._listed = segments
            spans = [(each.earliest, each.latest) for each in segments]
            self._spans = np.array(spans, np.int64).reshape(-1, 2)
            self._index = [(len(each.edges), each.edges, each.words) for each in segments]
            self._apart = all(a.latest <= b.earliest for a, b in pairwise(segments))
        return segments, self._spans

    def parts_of(self, slot: int) -> tuple[list[memoryview], bool]:
        """A series' part of each segment, and whether those follow each other in time."""
        after = slot + 1
        self.listed()
        parts = [
            words[start:end]
            for count, edges, words in self._index
            if after < count and (start := edges[slot]) < (end := edges[after])
        ]
        return parts, self._apart or all(a[-2] <= b[0] for a, b in pairwise(parts))

    def expire(self, now: int) -> Iterator[Segment]:
        """Removes and gives the quotes that are no longer to be held, oldest first."""
        cutoff, most, self.gained = now - self._period, _DROPPED_AT_ONCE + 2 * self.gained, 0
        if self.newest and self.newest.span >= self._period // _PARTS:
            self.seal()
        aged = self._age(now, most)
        if due := self._due(cutoff, most):
            # Earlier segments are cut at the same time, so that equal stamps keep their order.
            halves = [segment.split(cutoff) for segment in self.older[:due]]
            self.older[:due] = [self._numbered(late) for _, late in halves if late]
            self._listed, self._index, self._spans = [], [], self._spans[:0]
            for early in filter(None, (early for early, _ in halves)):
                self.count -= len(early)
                yield early
        if aged:
            self._join_small()

    def age(self, now: int) -> None:
        if self._age(now, _DROPPED_AT_ONCE):
            self._join_small()

    def _age(self, now: int, most: int) -> bool:
        """Moves what is past `quote_seconds` to `older`."""
        moved = 0
        while moved < most and (front := self.recent[0] if self.recent else self.newest):
            if now >= front.mark - self._period:
                self.elsewhere_since = None
                if front.mark >= now - self._period:
                    break
            else:
                self.elsewhere_since = min(now, self.elsewhere_since or now)
                if now - self.elsewhere_since <= self._period:
                    break
            if not self.recent:
                self.seal()
            self.older.append(self.recent.pop(0))
            moved += len(self.older[-1])
        return moved > 0

    def _due(self, cutoff: int, most: int) -> int:
        """How many of `older` to cut."""
        left, due = self.count, 0
        for n, segment in enumerate(self.older, 1):
            if segment.mark < cutoff:
                if left - len(segment) < self._spare or self.count - left >= most:
                    break
                left, due = left - len(segment), n
        return due

    def _join_small(self) -> None:
        """Like carries in counting, so that a thin feed's day makes few segments."""
        largest, joined = min(SEGMENT, max(self._spare // _PARTS, 64)), []
        for segment in self.older:
            while joined and len(joined[-1]) <= min(2 * len(segment), largest - len(segment)):
                segment = self._numbered(joined.pop().joined(segment))
            joined.append(segment)
        self.older = joined

    def _numbered(self, segment: Segment) -> Segment:
        if not segment.number:
            self.numbered += 1
            segment.number = self.numbered
        return segment
