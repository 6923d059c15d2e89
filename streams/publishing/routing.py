"""Turns a batch into records: each event to its topic and partition, many events to a record."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from ...models import events as kinds
from ...models import wire
from ...models.batch import Batch, Placed
from ...models.columnar.quotes import QuoteColumns
from ...models.decoding.arrow.writer import encode_quotes
from ...models.errors import Rejection
from ...models.times import Time, day_span
from ..partitions.inbox import by_day
from ..partitions.ordering import DISORDER
from ..partitions.underlyings import Underlyings, route
from ..records import BROADCAST_HEADER, BY_PRODUCER, MAX_RECORD, TIME_ONLY, Outgoing
from ..topic_names import CONTROL, QUOTES, TRADES, partition_of
from .quote_lines import quote_lines

RECORD_TARGET = 128 << 10  # bytes
_ARROW_ROWS = 16_000  # at up to 55 bytes each, they fit a record
# Grouping by underlying puts a partition out of time order, by less than this.
_SLICE = DISORDER * 2 // 3
_SLICES_A_STAGE = 2

Timed = tuple[int, Outgoing]  # with the time of its last event


class Router:
    """A clock tells the daemon that the quotes have come that far. Only a sender of quotes can
    say so: at its end, or all along if its sources are merged `in_order` of time."""

    def __init__(
        self,
        partitions: int,
        partitioner: str,
        roots: Mapping[str, str],
        *,
        arrow: bool = False,
        in_order: bool = False,
    ) -> None:
        self.partitions, self.partitioner, self.roots = partitions, partitioner, roots
        self.arrow, self.in_order = arrow, in_order
        self.rejections: list[Rejection] = []
        self._keys: dict[str, tuple[int, bytes]] = {}
        self._underlyings = Underlyings(roots)
        self._homes = np.empty(0, np.int64)  # each of their partitions
        self._counts: Counter[date] = Counter()
        self._latest: dict[date, int] = {}
        self._told: dict[date, tuple[int, bool]] = {}  # and whether that spoke for the quotes
        self._quoted: dict[date, dict[int, int]] = {}  # the last quote's time, by partition

    def stages(self, batch: Batch) -> list[list[Outgoing]]:
        """The broker must have all of one stage before the next is sent. Evidence then comes
        before its trades, and never so long before that the daemon has dropped it."""
        stages: list[list[Outgoing]] = []
        for day, events in by_day(batch):
            self._counts[day] += len(events)
            first, last = events.span() or (0, 0)
            self._latest[day] = max(self._latest.get(day, 0), last)
            if self._counts[day] > 1 and day not in self._told:
                stages.append(self._clock(day, first, False))  # a new day, not a stray timestamp
            sliced = [record for columns in events.quotes for record in self._quotes(day, columns)]
            sliced += self._others(events.events)
            sliced.sort(key=lambda item: (item[0] // _SLICE // _SLICES_A_STAGE, _is_trade(item)))
            for trades, run in groupby(sliced, _is_trade):
                timed = list(run)
                stages.append([record for _, record in timed])
                if trades and self.in_order and day in self._quoted:
                    stages[-1] += self._quotes_have_come(day, timed)
        return stages

    def clocks(self, at_end: bool = True) -> list[Outgoing]:
        """Tells every partition how far each day has come, so that quiet ones settle too."""
        # A clock would vouch for a stray timestamp, so a day of one event among others gets none.
        days = (
            sorted(day for day, count in self._counts.items() if count > 1) or [*self._counts][:1]
        )
        records = []
        for day in days:
            ts = self._latest[day] if day == days[-1] else day_span(day)[1] - 1
            for_quotes = day in self._quoted and (at_end or self.in_order)
            if (ts, for_quotes) > self._told.get(day, (0, False)):
                records += self._clock(day, ts, for_quotes)
        return records

    def _clock(self, day: date, ts: int, for_quotes: bool) -> list[Outgoing]:
        self._told[day] = ts, for_quotes
        sender = BY_PRODUCER if for_quotes else TIME_ONLY
        return [_clock_for(n, ts, sender) for n in range(self.partitions)]

    def _quotes_have_come(self, day: date, trades: list[Timed]) -> list[Outgoing]:
        """Clocks for the partitions where no later quote would show it."""
        latest = {record.partition: ts for ts, record in sorted(trades, key=itemgetter(0))}
        quoted = self._quoted[day]
        return [_clock_for(n, ts, BY_PRODUCER) for n, ts in latest.items() if quoted.get(n, 0) < ts]

    def _addressed(self, topic: str, key: str | None, value: bytes) -> list[Outgoing]:
        if key is None:
            header = ((BROADCAST_HEADER, BY_PRODUCER),)
            return [Outgoing(topic, n, None, value, header) for n in range(self.partitions)]
        return [Outgoing(topic, *self._address(key), value)]

    def _address(self, underlying: str) -> tuple[int, bytes]:
        if underlying not in self._keys:
            key = underlying.encode()
            self._keys[underlying] = partition_of(key, self.partitions, self.partitioner), key
        return self._keys[underlying]

    def _others(self, events: list[Placed]) -> Iterator[Timed]:
        lines: dict[tuple[int, str, str | None], list[bytes]] = {}
        latest = {}
        for event, place in sorted(events, key=lambda placed: placed.event.ts):
            if len(line := wire.encode(event)) <= MAX_RECORD:
                group = (event.ts // _SLICE, *route(event, self.roots))
                lines.setdefault(group, []).append(line)
                latest[group] = event.ts
            else:
                reason = f"the event is larger than a Kafka record, {MAX_RECORD:,} bytes"
                self.rejections.append(Rejection(place, "", reason, "too_large"))
        for group, held in sorted(lines.items(), key=lambda item: item[0][0]):
            for value in _split(b"\n".join(held)):
                yield from ((latest[group], r) for r in self._addressed(*group[1:], value))

    def _quotes(self, day: date, columns: QuoteColumns) -> Iterator[Timed]:
        """JSON has one underlying in a record, and Arrow all of a partition's."""
        numbers, names = self._underlyings.of(columns), self._underlyings.names
        if new := names[len(self._homes) :]:
            self._homes = np.append(self._homes, [self._address(name)[0] for name in new])
        groups = columns.ts // _SLICE << 32 | (self._homes[numbers] if self.arrow else numbers)
        order = np.argsort(groups, kind="stable")
        columns, quoted = columns.take(order), self._quoted.setdefault(day, {})
        lines = [] if self.arrow else quote_lines(columns)
        starts = np.unique(groups[order], return_index=True)[1]
        for start, end in pairwise([*starts.tolist(), len(columns)]):
            partition, key = self._address(names[numbers[order[start]]])
            last = columns.ts.item(end - 1)
            quoted[partition] = max(last, quoted.get(partition, 0))
            if self.arrow:
                values = _as_arrow(columns.take(slice(start, end)))
            else:
                values = _split("\n".join(lines[start:end]).encode())
            yield from ((last, Outgoing(QUOTES, partition, key, value)) for value in values)


def _is_trade(timed: Timed) -> bool:
    return timed[1].topic == TRADES


def _clock_for(partition: int, ts: int, sender: bytes) -> Outgoing:
    value = wire.encode(kinds.Clock(Time(ts)))
    return Outgoing(CONTROL, partition, None, value, ((BROADCAST_HEADER, sender),))


def _as_arrow(columns: QuoteColumns, rows: int = _ARROW_ROWS) -> Iterator[bytes]:
    for start in range(0, len(columns), rows):
        some = columns.take(slice(start, start + rows))
        if len(value := encode_quotes(some)) <= MAX_RECORD:
            yield value
        else:  # many parties with long names
            yield from _as_arrow(some, rows // 2)


def _split(block: bytes) -> Iterator[bytes]:
    """Whole lines, in pieces of at most `RECORD_TARGET` bytes unless one line is longer."""
    start = 0
    while len(block) - start > RECORD_TARGET:
        end = block.rfind(b"\n", start, start + RECORD_TARGET)
        if end < 0 and (end := block.find(b"\n", start)) < 0:
            break
        yield block[start:end]
        start = end + 1
    yield block[start:]
