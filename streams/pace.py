"""When one partition's transactions go: an alert at once, and other output a little at a time."""

import asyncio
import time
from contextlib import suppress

_FAR_BEHIND = 1.0  # seconds, as all here are
_CATCHING_UP = 0.25  # between transactions while far behind
_MARKERS = 0.003  # until it has ended a transaction, the broker puts off the next
_RIGHT_OF_WAY = 0.02  # for which input may wait for an alert to be committed


class Pace:
    def __init__(self, gap: float) -> None:
        self._gap, self._caught_up = gap, time.monotonic()
        self._waiting, self._sent = asyncio.Event(), asyncio.Event()  # of alerts
        self._sent.set()
        self._right_of_way = 0.0  # until when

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

    async def give_way(self) -> None:
        """Between polls. A transaction takes several turns of the event loop, and in a burst each
        would otherwise wait for a whole poll to be judged."""
        await _wait(self._sent, self._right_of_way)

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
