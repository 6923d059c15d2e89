"""The unit that readers produce and the engine consumes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .columns import Catalog, QuoteColumns
from .errors import Rejection
from .events import Event, Quote


class Placed(NamedTuple):
    event: Event
    place: str  # "file:line" or "topic[partition]@offset"


@dataclass(slots=True)
class Batch:
    """A stretch of input. Order within it matters only among events with one timestamp."""

    quotes: list[QuoteColumns] = field(default_factory=list)
    events: list[Placed] = field(default_factory=list)  # all but the option quotes
    rejections: list[Rejection] = field(default_factory=list)

    @classmethod
    def of(cls, events: Iterable[Event], catalog: Catalog | None = None) -> "Batch":
        """From event objects, for programs that make their own."""
        events = list(events)
        quotes = QuoteColumns.of((e for e in events if isinstance(e, Quote)), catalog or Catalog())
        others = [Placed(e, "") for e in events if not isinstance(e, Quote)]
        return cls([quotes] if len(quotes) else [], others)

    def __len__(self) -> int:
        """The number of events, quotes included and rejections not."""
        return len(self.events) + sum(map(len, self.quotes))

    def extend(self, other: "Batch") -> None:
        self.quotes += other.quotes
        self.events += other.events
        self.rejections += other.rejections

    def span(self) -> tuple[int, int] | None:
        """The earliest and the latest timestamp."""
        times: list[int] = [placed.event.ts for placed in self.events]
        for columns in self.quotes:
            if len(columns):
                times += int(columns.ts.min()), int(columns.ts.max())
        return (min(times), max(times)) if times else None

    def split(self, ts: int) -> tuple["Batch", "Batch"]:
        """What is at or before `ts`, with the rejections, and what is after."""
        early, late = Batch(rejections=self.rejections), Batch()
        for columns in self.quotes:
            after = columns.ts > ts
            if not after.any():
                early.quotes.append(columns)
            elif after.all():
                late.quotes.append(columns)
            else:
                early.quotes.append(columns.take(~after))
                late.quotes.append(columns.take(after))
        for placed in self.events:
            (late if placed.event.ts > ts else early).events.append(placed)
        return early, late
