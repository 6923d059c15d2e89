"""When one partition's transactions go: an alert at once, and other output a little at a time."""

import asyncio
import time
from contextlib import suppress
from math import inf

_FAR_BEHIND = 1.0  # seconds, as all here are
_CATCHING_UP = 0.25  # between transactions while far behind
_MARKERS = 0.003  # until it has ended a transaction, the broker puts off the next
_PUT_OFF = 0.3  # the longest that a checkpoint waits for a burst to pass
LATELY = 0.01  # over which a load is measured
_BUSY = 0.75  # of that time, above which the load is high


class Load:
    """Whether this thread has lately had next to no rest. It is as recent as it is often asked."""

    def __init__(self) -> None:
        self._since, self._worked, self._high = time.monotonic(), time.thread_time(), False

    def is_high(self) -> bool:
        if (seconds := (now := time.monotonic()) - self._since) >= LATELY:
            worked = time.thread_time()
            self._high = worked - self._worked > _BUSY * seconds
            self._since, self._worked = now, worked
        return self._high


class Pace:
    def __init__(self, gap: float) -> None:
        self._gap, self._caught_up = gap, time.monotonic()
        self.committing = False
        self._waiting = asyncio.Event()  # of alerts
        self._load, self._put_off = Load(), inf  # since when

    @property
    def behind(self) -> bool:
        return time.monotonic() - self._caught_up > _FAR_BEHIND

    @property
    def is_sending(self) -> bool:
        """Whether other work should give way. Far behind, it is better to catch up."""
        return (self.committing or self._waiting.is_set()) and not self.behind

    def caught_up(self) -> None:
        self._caught_up = time.monotonic()

    def alerts_wait(self) -> None:
        self._waiting.set()

    def alerts_taken(self) -> None:
        self._waiting.clear()

    def lets_checkpoint(self, wanted: bool) -> bool:
        """Whether one may begin or go on; to be asked after each poll. Either is a pause, so it
        waits a little for a moment with no burst and no alert."""
        pressed, now = self._load.is_high() or self._waiting.is_set(), time.monotonic()
        self._put_off = min(self._put_off, now) if wanted and pressed else inf
        return wanted and (not pressed or now - self._put_off >= _PUT_OFF)

    async def rest(self, began: float) -> None:
        """After a transaction. An alert cuts it short, unless the partition is far behind."""
        if self.behind:
            await asyncio.sleep(began + max(self._gap, _CATCHING_UP) - time.monotonic())
        else:
            await asyncio.sleep(_MARKERS)
            await _wait(self._waiting, began + self._gap)


async def _wait(event: asyncio.Event, until: float) -> None:
    if not event.is_set() and (left := until - time.monotonic()) > 0:
        with suppress(TimeoutError):
            async with asyncio.timeout(left):
                await event.wait()
