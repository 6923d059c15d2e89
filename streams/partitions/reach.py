"""How far a day's quotes have come. An error later than that is provisional, since the quote that
clears it may still be with its producer."""

from datetime import date

from msgspec import Struct, field

from ...models.batch import Batch
from ...models.columnar.quotes import QuoteColumns
from ...models.events import Clock, Execution
from ...models.times import MINUTE, day_span
from ..records import TIME_COPY
from .inbox import Inbox
from .ordering import DISORDER

_TAIL = 64  # quotes
_JUMP = 30 * MINUTE  # a quote this far ahead of the others, and of the trades, has a wrong clock
_DAYS_KEPT = 16


class _Day(Struct):
    quotes: list[int] = field(default_factory=list)  # the times of the last few
    traded: int = 0
    told: int = 0  # by a clock event


class Reach(Struct):
    """Part of a checkpoint."""

    days: dict[date, _Day] = field(default_factory=dict)

    def note(self, when: date, taken: Batch) -> None:
        day = self.days[when] = self.days.pop(when, None) or _Day()
        if len(self.days) > _DAYS_KEPT:
            del self.days[next(iter(self.days))]
        for columns in taken.quotes:
            day.quotes = _tail(day.quotes, columns)
        for event, place in taken.events:
            if isinstance(event, Execution):
                day.traded = int(event.ts)
            elif isinstance(event, Clock) and not place.endswith(TIME_COPY):
                day.told = int(event.ts)

    def through(self, when: date, quotes: Inbox) -> int:
        day = self.days.get(when) or _Day()
        waiting = [
            chunk.parts[when].first for chunk in quotes.chunks.values() if when in chunk.parts
        ]
        times = day.quotes + waiting
        if not times and not quotes.uncommitted:  # trades bring their own markets
            return day_span(when)[1] - 1
        credible = max(min(times, default=0), day.traded) + _JUMP
        reached = max((ts for ts in times if ts <= credible), default=0)
        if not quotes.uncommitted:
            reached = max(reached, day.told)
        return min([reached, *waiting])


def _tail(before: list[int], columns: QuoteColumns) -> list[int]:
    """The last few, after any earlier one that batching by underlying has put ahead of them."""
    times = columns.ts
    tail = (before + times[-_TAIL:].tolist())[-_TAIL:]
    last = max(tail, default=0)
    limit = last + DISORDER
    if (ahead := columns.span()[1] if len(times) else 0) > limit:
        ahead = int(times.max(initial=0, where=times <= limit))
    ahead = max(ahead, max(filter(limit.__ge__, before), default=0))
    return [ahead, *tail] if ahead > last else tail
