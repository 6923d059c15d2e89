"""What stays of the quotes that have been dropped: each venue's last in each series, and the
series' last narrow quote with those that stood beside it, which an estimate may need."""

import numpy as np
from numpy.typing import NDArray

from ....models.columnar.quotes import ASK, BID, SOURCE, TS
from ....models.compiled import Ints, Loop, Out, Table, helper
from ...rule.raw_amounts import WIDE_FROM
from ..arrays import Arrays
from .segment import Runs, copy_row
from .series import ROW, Row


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

    def fold(self, runs: Runs, any_venue: bool) -> None:
        """Each run must be in time order."""
        series, slots = self.series, runs.slots
        noted = series["since"], series["newest"], series["narrow"]
        self.latest = max(self.latest, int(_note(*runs, *noted, WIDE_FROM)))
        series.changed(slots)
        if not any_venue:
            self._advance(series, slots, runs)
            return
        owners, venues = np.repeat(slots, runs.ends - runs.starts), runs.rows[:, SOURCE] >> 32
        if len(plain := np.flatnonzero(venues == 0)):
            by_lane = Runs.of(owners.take(plain), runs.rows.take(plain, 0))
            self._advance(series, by_lane.slots, by_lane)
        if len(named := np.flatnonzero(venues)):
            lanes = self._lanes_of(owners.take(named) << 32 | venues.take(named))
            by_lane = Runs.of(lanes, runs.rows.take(named, 0))
            self._advance(self.venues, self.venues["key"].take(by_lane.slots) >> 32, by_lane)
            self.venues.changed(by_lane.slots)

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

    def _advance(self, table: Arrays, owners: NDArray, runs: Runs) -> None:
        """`runs` are by lane of `table`, and `owners` are the lanes' series."""
        narrow = self.series["narrow"]
        self.count += int(_move_on(*runs, owners, narrow, table["last"], table["beside"]))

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
def _is_narrow(bid: int, ask: int, wide_from: Table) -> bool:
    """As `raw_amounts.is_narrow`."""
    for tier in range(len(wide_from)):
        if bid >= wide_from[tier, 0] and ask - bid < wide_from[tier, 1]:
            return ask > 0 and ask >= bid
    return False


@Loop
def _note(
    rows: Table,
    slots: Ints,
    starts: Ints,
    ends: Ints,
    since: Out[Ints],
    newest: Out[Ints],
    narrow: Out[Table],
    wide_from: Table,
) -> int:
    """What is kept by series. Returns the latest `newest`."""
    latest = 0
    for n in range(len(slots)):
        slot, at = slots[n], ends[n] - 1
        several = newest[slot] > 0 or at > starts[n]  # a first quote hides no other
        newest[slot] = max(newest[slot], rows[at, TS])
        latest = max(latest, newest[slot])
        if several:
            since[slot] = max(since[slot], newest[slot])
        while at >= starts[n] and not _is_narrow(rows[at, BID], rows[at, ASK], wide_from):
            at -= 1
        if at >= starts[n] and rows[at, TS] >= narrow[slot, TS]:
            copy_row(narrow, slot, rows, at)
    return int(latest)


@Loop
def _move_on(
    rows: Table,
    lanes: Ints,
    starts: Ints,
    ends: Ints,
    owners: Ints,
    narrow: Table,
    last: Out[Table],
    beside: Out[Table],
) -> int:
    """What is kept by lane. Returns how many lanes had no quote before."""
    opened = 0
    for n in range(len(lanes)):
        lane, final, good_at = lanes[n], ends[n] - 1, narrow[owners[n], TS]
        opened += last[lane, TS] == 0
        if max(rows[final, TS], last[lane, TS]) > good_at > 0:
            if beside[lane, TS] <= last[lane, TS] <= good_at:
                copy_row(beside, lane, last, lane)
            at = final
            while at >= starts[n] and rows[at, TS] > good_at:
                at -= 1
            if at >= starts[n] and rows[at, TS] >= beside[lane, TS]:
                copy_row(beside, lane, rows, at)
        if rows[final, TS] >= last[lane, TS]:
            copy_row(last, lane, rows, final)
    return opened
