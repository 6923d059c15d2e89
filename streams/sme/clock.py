"""How far our own feed has come in event time, from what the workers have judged. No I/O."""

from collections import deque

from ...models.times import LATEST, MINUTE, SECOND

IDLE = 5.0  # seconds without a verdict, after which a partition holds nothing back

_AHEAD = 5 * MINUTE


class FeedClock:
    """`now` is always seconds on a steady clock."""

    def __init__(self) -> None:
        self._partitions: dict[int, tuple[int, float]] = {}  # the last verdict's time, and when
        self._told: deque[tuple[int, float]] = deque(maxlen=10_000)
        self._furthest = 0

    def judged(self, partition: int, ts: int, now: float) -> None:
        reached = self._partitions.get(partition, (0, now))[0]
        self._partitions[partition] = max(reached, ts), now
        self._furthest = max(self._furthest, ts)

    def told(self, ts: int, now: float) -> None:
        """A `clock` event. It is input, so the workers may not have come that far yet."""
        self._told.append((ts, now))

    def time(self, now: float) -> int:
        """That of the slowest partition at work; with none at work, the furthest known."""
        while self._told and now - self._told[0][1] >= IDLE:
            self._furthest = max(self._furthest, self._told.popleft()[0])
        working = [ts for ts, when in self._partitions.values() if now - when < IDLE]
        return min(working, default=self._furthest)


def latest_credible(cursor: int, wall: int) -> int:
    """A stray timestamp must not carry the window off to a time that has not come.

    A tape that begins in the future, as a drill's may, is taken as it is.
    """
    return wall + _AHEAD if 0 < cursor * SECOND <= wall + _AHEAD else LATEST
