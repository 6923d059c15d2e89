"""What Databento says about the feed itself: heartbeats, warnings, and records that were lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.batch import Placed
from ....models.errors import quoted
from ....models.events import Clock, QuoteGap
from ....models.times import EARLIEST, SECOND, Time
from ...reader import Reader

ERROR, SYSTEM = 21, 23  # record types
HEARTBEAT, SLOW_READER = 0, 2  # system codes
SKIPPED = 7  # an error code
REPORTED = "the feed reported an error"
_LOST = "so verdicts that rest on quotes from then are provisional"


class Notice(NamedTuple):
    number: int  # its line, or its count in DBN
    rtype: int
    ts: int
    code: int
    text: str

    def is_(self, rtype: int, *codes: int) -> bool:
        return self.rtype == rtype and self.code in codes


class Continuity:
    """Turns notices into events. A loss began after the last market record that came before it."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.last = 0  # the time of the last market record
        self._flagged_second = 0

    def events(
        self, notices: Sequence[Notice], numbers: Sequence[int], times: NDArray, flagged: NDArray
    ) -> list[Placed]:
        """`numbers`, `times` and `flagged` are those of the market records among the notices."""

        def before(n: int) -> int:
            return times.item(n - 1) if n else self.last

        found: list[tuple[int, Clock | QuoteGap | None]] = []
        for notice in notices:
            last = before(int(np.searchsorted(numbers, notice.number)))
            found.append((notice.number, self._event(notice, last)))
        for n in self._first_of_each_second(times, flagged):
            self._reader.warn(f"the vendor flagged a gap that it could not recover, {_LOST}")
            self._reader.account.read += 1  # the gap is an event besides the record's own
            found.append((numbers[n], self._gap(before(n), times.item(n))))
        self.last = before(len(times))
        name = self._reader.source.name
        return [Placed(event, f"{name}:{number}") for number, event in found if event]

    def _event(self, notice: Notice, last: int) -> Clock | QuoteGap | None:
        warn = self._reader.warn
        if notice.is_(SYSTEM, HEARTBEAT) and self._is_time(notice.ts):
            return Clock(Time(notice.ts))
        if notice.is_(ERROR, SKIPPED):
            warn(f"the gateway dropped records because they were read too slowly, {_LOST}")
            if self._is_time(end := notice.ts) or self._is_time(end := last):
                return self._gap(last, end)
        elif notice.is_(SYSTEM, SLOW_READER):
            warn("the gateway warned of a slow reader: records came late, though none was dropped")
        elif notice.rtype == ERROR:
            warn(f"{REPORTED}: {quoted(notice.text, 200)}")
        self._reader.account.skip("other_record_type")
        return None

    def _first_of_each_second(self, times: NDArray, flagged: NDArray) -> list[int]:
        """The flag can stay on for a long while, and a gap for each record would be too many."""
        which = np.flatnonzero(flagged)
        which = which[(times[which] >= EARLIEST) & (times[which] < self._reader.context.latest)]
        if not len(which):
            return []
        seconds = times[which] // SECOND
        changed = np.diff(seconds, prepend=self._flagged_second) != 0
        self._flagged_second = seconds.item(-1)
        return which[changed].tolist()

    def _gap(self, last: int, ts: int) -> QuoteGap:
        start, end = sorted((last if self._is_time(last) else ts, ts))
        return QuoteGap(Time(end), Time(start), Time(end))

    def _is_time(self, ts: int) -> bool:
        return EARLIEST <= ts < self._reader.context.latest
