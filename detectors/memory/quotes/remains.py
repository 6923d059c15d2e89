"""What stays of the quotes that have been dropped: each venue's last in each series, and the
series' last narrow quote with those that stood beside it, which an estimate may need."""

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import SOURCE, TS
from ....models.compiled import Ints, Ints32, Loop, Out, Table, helper, prefetch
from ...rule.raw_amounts import WIDE_FROM
from ..arrays import PAGE_BITS, Arrays
from .packing import copy_row, terms_at
from .segment import Segment
from .series import ROW, Row

_AHEAD = 48  # slots
_THEMSELVES = np.empty(0, np.int64)  # in place of keys, where each lane is its series


class Remains:
    """A lane is one venue's quotes in one series. Its `beside` is the quote that stood in it at
    the series' last narrow quote, if its `last` is later than that. (If the narrow quote came
    late, `beside` may be an earlier one.) A time of 0 is no quote."""

    def __init__(self) -> None:
        # By slot, with the lane of the NBBO itself:
        self.series = Arrays(since=1, newest=1, narrow=4, last=4, beside=4)
        self.venues = Arrays(key=1, last=4, beside=4)  # by lane; a key is slot << 32 | venue
        self.count = 0  # of lanes that have a quote
        self.latest = 0  # no series' `since` is later
        self._keys = np.empty(0, np.int64)  # sorted
        self._lanes = np.empty(0, np.int64)  # of those keys

    def fold(self, segment: Segment, any_venue: bool) -> None:
        series = self.series
        noted = series["since"], series["newest"], series["narrow"], series.versions
        latest = _note(segment.packed, segment.index, *noted, WIDE_FROM)
        self.latest = max(self.latest, int(latest))
        if not any_venue:
            self._advance(series, segment, _THEMSELVES)
            return
        rows, owners = segment.rows(), segment.slots().astype(np.int64)
        venues = rows[:, SOURCE] >> 32
        if len(plain := np.flatnonzero(venues == 0)):
            self._advance(series, Segment.of(owners.take(plain), rows.take(plain, 0)), _THEMSELVES)
        if len(named := np.flatnonzero(venues)):
            lanes = self._lanes_of(owners.take(named) << 32 | venues.take(named))
            self._advance(self.venues, Segment.of(lanes, rows.take(named, 0)), self.venues["key"])
            self.venues.changed(lanes)

    def of(self, slot: int) -> bytes:
        """The series' rows, oldest first."""
        series = self.series
        if not series["newest"].item(slot):
            return b""
        narrow, last = series["narrow"][slot].tobytes(), series["last"][slot].tobytes()
        if narrow == last and not len(self._keys):
            return last
        first, end = self._keys.searchsorted([slot << 32, slot + 1 << 32])
        lanes, good = self._lanes[first:end], ROW.unpack(narrow)
        lasts = [ROW.unpack(last), *map(tuple, self.venues["last"][lanes].tolist())]
        besides = [series["beside"][slot].tolist(), *self.venues["beside"][lanes].tolist()]
        stood = [tuple(b) for b, row in zip(besides, lasts, strict=True) if row[TS] > good[TS] > 0]
        rows: list[Row] = [row for row in dict.fromkeys([good, *stood, *lasts]) if row[TS]]
        return b"".join(ROW.pack(*row) for row in sorted(rows, key=lambda row: row[TS]))

    def loaded(self) -> None:
        """To be called once the arrays' pages are loaded."""
        keys = self.venues["key"][: self.venues.count]
        self._lanes, self.latest = np.argsort(keys), int(self.series["since"].max(initial=0))
        self._keys = keys.take(self._lanes)
        self.count = len(keys) + int(np.count_nonzero(self.series["last"][:, TS]))

    def _advance(self, table: Arrays, by_lane: Segment, keys: NDArray) -> None:
        """`by_lane` has the lanes of `table` for slots."""
        kept = self.series["narrow"], table["last"], table["beside"]
        self.count += int(_move_on(by_lane.packed, by_lane.index, keys, *kept))

    def _lanes_of(self, keys: NDArray) -> NDArray:
        places = self._keys.searchsorted(keys)
        known = self._keys.take(places, mode="clip") == keys if len(self._keys) else keys < 0
        if not known.all():
            new, first = np.unique(keys[~known]), self.venues.count
            self.venues.grow(first + len(new))
            self.venues["key"][first : first + len(new)] = new
            at = self._keys.searchsorted(new)
            self._keys = np.insert(self._keys, at, new)
            self._lanes = np.insert(self._lanes, at, np.arange(first, first + len(new)))
            places = self._keys.searchsorted(keys)
        return self._lanes.take(places)


@helper
def _is_narrow(rows: Table, at: int, wide_from: Table) -> bool:
    """As `raw_amounts.is_narrow`."""
    bid, ask, _ = terms_at(rows, at)
    for tier in range(len(wide_from)):
        if bid >= wide_from[tier, 0] and ask - bid < wide_from[tier, 1]:
            return ask > 0 and ask >= bid
    return False


@helper
def _send_for(rows: Table, edges: Ints32, slot: int, kept: Table) -> None:
    prefetch(rows, edges[min(slot + _AHEAD, len(edges) - 1)] - 2)
    prefetch(kept, 4 * (slot + _AHEAD))


@Loop
def _note(
    rows: Table,
    edges: Ints32,
    since: Out[Ints],
    newest: Out[Ints],
    narrow: Out[Table],
    versions: Out[Ints],
    wide_from: Table,
) -> int:
    """What is kept by series. Returns the latest `newest`."""
    latest = 0
    for slot in range(len(edges) - 1):
        start, at = edges[slot] >> 1, (edges[slot + 1] >> 1) - 1
        _send_for(rows, edges, slot, narrow)
        if at < start:
            continue
        several = newest[slot] > 0 or at > start  # a first quote hides no other
        newest[slot] = max(newest[slot], rows[at, TS])
        latest = max(latest, newest[slot])
        if several:
            since[slot] = max(since[slot], newest[slot])
        while at >= start and not _is_narrow(rows, at, wide_from):
            at -= 1
        if at >= start and rows[at, TS] >= narrow[slot, TS]:
            copy_row(narrow, slot, rows, at)
        versions[slot >> PAGE_BITS] += 1
    return int(latest)


@Loop
def _move_on(
    rows: Table, edges: Ints32, keys: Ints, narrow: Table, last: Out[Table], beside: Out[Table]
) -> int:
    """What is kept by lane. Returns how many lanes had no quote before."""
    opened = 0
    for lane in range(len(edges) - 1):
        start, final = edges[lane] >> 1, (edges[lane + 1] >> 1) - 1
        _send_for(rows, edges, lane, last)
        prefetch(narrow, 4 * (lane + _AHEAD))
        if final < start:
            continue
        good_at = narrow[keys[lane] >> 32 if len(keys) else lane, TS]
        opened += last[lane, TS] == 0
        if max(rows[final, TS], last[lane, TS]) > good_at > 0:
            if beside[lane, TS] <= last[lane, TS] <= good_at:
                copy_row(beside, lane, last, lane)
            at = final
            while at >= start and rows[at, TS] > good_at:
                at -= 1
            if at >= start and rows[at, TS] >= beside[lane, TS]:
                copy_row(beside, lane, rows, at)
        if rows[final, TS] >= last[lane, TS]:
            copy_row(last, lane, rows, final)
    return opened
