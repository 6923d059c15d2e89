"""The quotes just before many trades, found in one pass over the store. It is for a history in
which every quote is the NBBO, and gives what `Excerpt.refresh` would from each whole series.

Quotes are offered from the last to arrive to the first, so that of two with one timestamp the one
offered first stands. Nothing else about their order is assumed.
"""

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike

from ....models.columnar.quotes import TS
from ....models.compiled import Ints32, Loop, Out, Table, helper, prefetch
from .kept_by_trade import KEPT_QUOTES, SAMPLES_HEAD, TRAIL, Excerpt
from .packing import copy_row
from .remains import Remains
from .series import ROW, WIDTH, Quotes, Sources
from .window import Window

# `found` has these rows for each trade: the quote that stood at each time of the trail, or zeros;
# and then room for its last quotes, filled from the end. `asked` has a row for each trade.
_SAMPLES = len(TRAIL)
_LAST = KEPT_QUOTES + 2  # the one that stood before those, and one to tell if it hides another
_ROWS = _SAMPLES + _LAST
_SLOT, _TIME, _COUNT, _START, _END, _TRAIL = range(6)
_HOPS_FOR_A_SORT = 2  # what following links and sealing cost, for each row


class JustBefore(Struct, gc=False):
    """A trade is known by its place among those asked for. It is stored."""

    rows: memoryview  # of bytes
    counts: list[int]
    since: list[int]  # of each one's series

    @classmethod
    def find(
        cls, slots: ArrayLike, times: ArrayLike, since: list[int], window: Window, remains: Remains
    ) -> "JustBefore":
        asked = np.zeros((len(since), _TRAIL + _SAMPLES), np.int64)
        asked[:, _SLOT], asked[:, _TIME] = slots, times
        asked[:, _TRAIL:] = asked[:, _TIME, None] - TRAIL
        found = np.empty((len(asked) * _ROWS, 4), np.int64)
        (segments, spans), newest = window.listed(), window.newest
        most = _HOPS_FOR_A_SORT * len(newest)
        _clear(found, asked)
        if not _from_links(found, asked, newest.packed, newest.heads, newest.links, most):
            _clear(found, asked)
            whole = newest.sorted()
            span = np.array([[whole.earliest, whole.latest]])
            _from_segment(found, asked, whole.packed, whole.index, span, 0)
        at = _first_wanted(found, asked, spans)
        while at >= 0:
            at = _from_segment(found, asked, segments[at].packed, segments[at].index, spans, at)
        last = remains.series
        _from_remains(found, asked, last["narrow"], last["beside"], last["last"])
        return cls(found.view(np.uint8).reshape(-1).data, asked[:, _COUNT].tolist(), since)

    def tidy(self) -> "JustBefore":
        """A copy with zeros in the room that is not used."""
        found = np.frombuffer(self.rows, np.int64).reshape(-1, _ROWS, 4).copy()
        unused = np.arange(_LAST) < _LAST - np.array(self.counts)[:, None]
        found[:, _SAMPLES:][unused] = 0
        return JustBefore(found.view(np.uint8).reshape(-1).data, self.counts, self.since)

    def excerpt(self, n: int, ts: int, sources: Sources) -> Excerpt:
        """For the trade in that place."""
        count, since, start = self.counts[n], self.since[n], n * _ROWS * WIDTH
        end, kept_since = start + _ROWS * WIDTH, since
        rows = bytearray(self.rows[end - min(count, _LAST - 1) * WIDTH : end])
        if count == _LAST:
            kept_since = max(since, ROW.unpack_from(rows)[TS])
        samples = b""
        if ts - TRAIL[0] <= kept_since:
            samples = SAMPLES_HEAD.pack(ts, since) + self.rows[start : start + _SAMPLES * WIDTH]
        return Excerpt(Quotes(rows, kept_since, sources), samples=samples)


@helper
def _keep(found: Table, asked: Table, n: int, rows: Table, at: int) -> bool:
    """Puts a quote among the trade's last, unless there are enough that are no earlier."""
    end, count = (n + 1) * _ROWS, asked[n, _COUNT]
    to = end - count
    if count < _LAST:
        to -= 1
        asked[n, _COUNT] += 1
    elif rows[at, TS] <= found[to, TS]:
        return False
    while to + 1 < end and found[to + 1, TS] < rows[at, TS]:
        copy_row(found, to, found, to + 1)
        to += 1
    copy_row(found, to, rows, at)
    return True


@helper
def _offer(found: Table, asked: Table, n: int, rows: Table, at: int) -> None:
    if 0 < rows[at, TS] < asked[n, _TIME]:
        _keep(found, asked, n, rows, at)
        for sample in range(_SAMPLES):
            if found[n * _ROWS + sample, TS] < rows[at, TS] < asked[n, _TRAIL + sample]:
                copy_row(found, n * _ROWS + sample, rows, at)


@helper
def _wants_last(found: Table, asked: Table, n: int, earliest: int, latest: int) -> bool:
    """Whether quotes from that period could be among the trade's last."""
    room = (asked[n, _COUNT] < _LAST) | (latest > found[n * _ROWS + _SAMPLES, TS])
    return room & (earliest < asked[n, _TIME])


@helper
def _wants_sample(
    found: Table, asked: Table, n: int, sample: int, earliest: int, latest: int
) -> bool:
    return (earliest < asked[n, _TRAIL + sample]) & (latest > found[n * _ROWS + sample, TS])


@helper
def _wants_any(found: Table, asked: Table, n: int, earliest: int, latest: int) -> bool:
    wanted = _wants_last(found, asked, n, earliest, latest)
    for sample in range(_SAMPLES):
        wanted |= _wants_sample(found, asked, n, sample, earliest, latest)
    return wanted


@helper
def _position(rows: Table, start: int, end: int, ts: int) -> int:
    """Of the first row that is not before `ts`."""
    if start < end and rows[end - 1, TS] < ts:
        return end
    while start < end:
        middle = (start + end) >> 1
        if rows[middle, TS] < ts:
            start = middle + 1
        else:
            end = middle
    return start


@helper
def _same(one: Table, other: Table, at: int) -> bool:
    unlike = 0
    for column in range(4):
        unlike |= one[at, column] ^ other[at, column]
    return not unlike


@Loop
def _clear(found: Out[Table], asked: Out[Table]) -> None:
    for n in range(len(asked)):
        asked[n, _COUNT] = 0
        for sample in range(_SAMPLES):
            for column in range(4):
                found[n * _ROWS + sample, column] = 0


@Loop
def _from_links(
    found: Out[Table], asked: Out[Table], rows: Table, heads: Ints32, links: Ints32, most: int
) -> bool:
    """Gives up after `most` links, as when one series has all the quotes and many trades."""
    for n in range(len(asked)):
        link = int(heads[asked[n, _SLOT]]) if asked[n, _SLOT] < len(heads) else 0
        while link:
            _offer(found, asked, n, rows, link - 1)
            link, most = int(links[link - 1]), most - 1
        if most < 0:
            return False
    return True


@helper
def _next_wanted(found: Table, asked: Table, spans: Table, before: int) -> int:
    """The last segment before that one which some trade could use, or -1. A live step has few
    trades, and a call for each of hundreds of segments would cost more than the search."""
    for at in range(before - 1, -1, -1):
        for n in range(len(asked)):
            if _wants_any(found, asked, n, spans[at, 0], spans[at, 1]):
                return at
    return -1


@Loop
def _first_wanted(found: Table, asked: Table, spans: Table) -> int:
    return _next_wanted(found, asked, spans, len(spans))


@Loop
def _from_segment(
    found: Out[Table], asked: Out[Table], rows: Table, edges: Ints32, spans: Table, number: int
) -> int:
    """Returns `_next_wanted`. The first pass sends for what the second will need."""
    earliest, latest = spans[number, 0], spans[number, 1]
    for n in range(len(asked)):
        slot, wanted = asked[n, _SLOT], _wants_any(found, asked, n, earliest, latest)
        wanted &= slot + 1 < len(edges)
        asked[n, _START] = edges[slot * wanted] >> 1
        asked[n, _END] = edges[(slot + 1) * wanted] >> 1
        for at in (asked[n, _START], asked[n, _START] + asked[n, _END] >> 1, asked[n, _END] - 1):
            prefetch(rows, 2 * at)
    for n in range(len(asked)):
        start, end, first = asked[n, _START], asked[n, _END], n * _ROWS
        if start == end:
            continue
        if _wants_last(found, asked, n, earliest, latest):
            at = _position(rows, start, end, asked[n, _TIME]) - 1
            while at >= start and _keep(found, asked, n, rows, at):
                at -= 1
        for sample in range(_SAMPLES):
            if _wants_sample(found, asked, n, sample, earliest, latest):
                at = _position(rows, start, end, asked[n, _TRAIL + sample]) - 1
                if at >= start and rows[at, TS] > found[first + sample, TS]:
                    copy_row(found, first + sample, rows, at)
    return _next_wanted(found, asked, spans, number)


@Loop
def _from_remains(
    found: Out[Table], asked: Out[Table], narrow: Table, beside: Table, last: Table
) -> None:
    """The rows of `Remains.of`."""
    for n in range(len(asked)):
        slot = asked[n, _SLOT]
        stood = last[slot, TS] > narrow[slot, TS] > 0
        if not (_same(last, narrow, slot) or (stood and _same(last, beside, slot))):
            _offer(found, asked, n, last, slot)
        if stood and not _same(beside, narrow, slot):
            _offer(found, asked, n, beside, slot)
        _offer(found, asked, n, narrow, slot)
