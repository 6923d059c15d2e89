"""Our own venue's totals, interval by interval, as peers are told them."""

from collections.abc import Iterator

from ...models.sme import OTHER_CLASSES, SmeTotals, TotalsPart
from ...models.times import SECOND, Time
from .shares import leading
from .sources import Sources
from .statistics import statistics

INTERVAL = 10  # seconds
CLASSES_IN_A_SECOND = 100


class OwnTotals:
    def __init__(self, sources: Sources, longest_gap: int, reported_until: int = 0) -> None:
        self.reported_until = reported_until  # the end of the last whole interval, in seconds
        self._sources = sources
        self._longest_gap = longest_gap

    def due(self, clock: int) -> Iterator[SmeTotals]:
        """The intervals that changed, and those that have ended by `clock`, our feed's time.

        An interval with no errors is reported too: that zero replaces a peer's estimate of us.
        Each `ts` is left for the sender to stamp.
        """
        starts = {second - second % INTERVAL for second in self._sources.own_changes}
        self._sources.own_changes.clear()
        now = clock // SECOND
        if (ended := now - now % INTERVAL) > self.reported_until:
            if ended - self.reported_until <= self._longest_gap:  # else we were not watching
                starts.update(range(self.reported_until, ended, INTERVAL))
            self.reported_until = ended
        if venue := self._sources.own_venue:
            yield from (self._totals(venue, start) for start in sorted(starts))

    def _totals(self, venue: str, start: int) -> SmeTotals:
        parts, amount = [], 0
        for second, classes in self._sources.own(start, start + INTERVAL - 1):
            amount += sum(classes.values())
            parts += (
                TotalsPart(
                    **statistics(part),
                    second=Time(second * SECOND),
                    underlying=None if name == OTHER_CLASSES else name,
                )
                for name, part in leading(classes, CLASSES_IN_A_SECOND)
            )
        first, end = Time(start * SECOND), Time((start + INTERVAL) * SECOND)
        if parts and start + INTERVAL > self.reported_until:  # still in progress
            end = Time(parts[-1].second + SECOND)
        return SmeTotals(
            **statistics(amount), ts=end, venue=venue, start=first, end=end, parts=tuple(parts)
        )
