"""When one partition's transactions go: an alert at once, and other output a little at a time."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf

_FAR_BEHIND = 1.0  # seconds, as all here are
_CATCHING_UP = 0.25  # between transactions while far behind
_MARKERS = 0.003  # until it has ended a transaction, the broker puts off the next
_RIGHT_OF_WAY = 0.02  # for which input may wait for an alert to be committed
_PUT_OFF = 0.3  # the longest that a checkpoint waits for a burst to pass
LATELY = 0.01  # over which a load is measured
_BUSY = 0.75  # of that time, above which the load is high
_TURNS = 10  # of the event loop: enough for one of the broker's answers to lead to the next request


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
        self._waiting, self._sent = asyncio.Event(), asyncio.Event()  # of alerts
        self._sent.set()
        self._right_of_way = 0.0  # until when
        self._load, self._put_off = Load(), inf  # since when

    @property
    def behind(self) -> bool:
        return time.monotonic() - self._caught_up > _FAR_BEHIND

    def caught_up(self) -> None:
        self._caught_up = time.monotonic()

    def alerts_wait(self) -> None:
        self._waiting.set()
        if self._sent.is_set() and not self.behind:
            self._sent.clear()
            self._right_of_way = time.monotonic() + _RIGHT_OF_WAY

    def alerts_taken(self) -> None:
        self._waiting.clear()

    def alerts_sent(self) -> None:
        self._sent.set()

    def lets_checkpoint(self, wanted: bool) -> bool:
        """Whether one may begin or go on; to be asked after each poll. Either is a pause, so it
        waits a little for a moment with no burst and no alert."""
        pressed, now = self._load.is_high() or self._waiting.is_set(), time.monotonic()
        self._put_off = min(self._put_off, now) if wanted and pressed else inf
        return wanted and (not pressed or now - self._put_off >= _PUT_OFF)

    async def give_way(self, work: Callable[[], bool] = bool) -> None:
        """Between polls. A transaction takes several turns of the event loop, and in a burst each
        would otherwise wait for a whole poll to be judged. While the broker is being waited for,
        `work` does a little, and returns whether it found any to do."""
        while self._holds_input():
            for _ in range(_TURNS):
                await asyncio.sleep(0)
            if not (self._holds_input() and work()):
                break
        await _wait(self._sent, self._right_of_way)

    async def rest(self, began: float) -> None:
        """After a transaction. An alert cuts it short, unless the partition is far behind."""
        if self.behind:
            await asyncio.sleep(began + max(self._gap, _CATCHING_UP) - time.monotonic())
        else:
            await asyncio.sleep(_MARKERS)
            await _wait(self._waiting, began + self._gap)

    def _holds_input(self) -> bool:
        return not self._sent.is_set() and time.monotonic() < self._right_of_way


async def _wait(event: asyncio.Event, until: float) -> None:
    if not event.is_set() and (left := until - time.monotonic()) > 0:
        with suppress(TimeoutError):
            async with asyncio.timeout(left):
                await event.wait()
